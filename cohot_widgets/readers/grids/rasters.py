"""The options for images and grids, applied in one order whatever the format."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ...core.errors import Fault, must
from ...core.notes import Log, Phrase, keyword
from ...data.checks import numbers
from ...data.frame import Frame, Space
from ...data.grid import Affine, Backdrop, Lattice
from ...data.images import EmptyFrameError, Raster, Volume, check_channel, pixel_grid
from ...geometry.distances import cell_areas, degrees, directions
from ..options import Options
from .weighting import as_mass, doubt

WHICH_CHANNEL = Phrase("{~Pass} {channel=0}, or another.")
_LUMA = np.array([299, 587, 114])
_WHITES = {"uint8": 255.0, "bool": 1.0}


def picture(pixels: NDArray[Any], options: Options, log: Log) -> Raster:
    """Rows from the top, and colours along a third axis if there is one."""
    white = _WHITES.get(pixels.dtype.name)
    values = numbers(pixels, "the image")
    if values.ndim == 3:
        by_brightness = options.channel, options.threshold, options.below, options.background
        objects = options.labels and options.particles and not options.invert
        objects = objects and {*by_brightness} == {None}
        # Two objects' colours may be equally bright.
        if objects and values.shape[2] > 2 and np.diff(values[..., :3]).any():
            values = values[..., :3] @ [1, 2**8, 2**16]
        else:
            values = _grey(values, options.channel, log)
    return Raster(values, Space(grid=pixel_grid(values.shape)), white=white)


def _grey(layers: Floats, channel: int | None, log: Log) -> Floats:
    count = layers.shape[2]
    if channel is not None:
        check_channel(channel, count)
        grey = layers[..., channel]
    elif count > 4:
        raise Fault.AMBIGUOUS(f"it has {count} channels.", WHICH_CHANNEL)
    elif count < 3:
        grey = layers[..., 0]
    else:
        log.note("colours", Phrase("Colours became brightness; {channel=} takes one of them."))
        grey = layers[..., :3] @ _LUMA / 1000
    opacity = count in (2, 4) and channel is None
    return np.where(layers[..., -1] == 0, np.nan, grey) if opacity else grey


def frame_of(image: Raster | Volume, t: int, options: Options, log: Log) -> Frame:
    """Frame t of a `prepared` image: a point for each pixel that has mass, or for each spot."""
    if not options.particles:
        if options.background and not (image.values > 0).any():
            finding = f"frame {t} has nothing that rises above its background."
            advice = Phrase("Lower {background=}, or {~pass} {particles=True} to find faint spots.")
            raise Fault.EMPTY(finding, advice, EmptyFrameError)
        return image.frame(t)
    from .spots import find_objects, find_spots

    ids = None
    if options.labels:
        tracked = options.takes_ids("label", log)
        places, labels = find_objects(image.values, tracked)
        log.note("particles", "Each numbered object is a point, at its centre.")
        if tracked:
            ids = labels.astype(np.int64) if (labels % 1 == 0).all() else labels
            log.note("particles", "The objects' numbers are their ids.")
        elif options.id is None:
            advice = Phrase('If an object keeps its number, {id="label"} makes that its id.')
            log.note("maybe-tracks", advice)
    else:
        diameter = None if options.particles is True else float(options.particles)
        places = find_spots(image.values, diameter)
        advice = Phrase("{particles=} takes their diameter in pixels.")
        log.note("particles", "Each bright spot is a point.", advice)
    if not len(places):
        finding = f"frame {t} has no spots that stand out from its noise."
        advice = Phrase("Give their diameter as {particles=}; for dark ones {~pass} {invert=True}.")
        raise Fault.EMPTY(finding, advice, EmptyFrameError)
    return replace(image.points_at(places), ids=ids, complete=bool(options.labels))


def prepared(image: Raster | Volume, options: Options, log: Log, first: bool) -> Raster | Volume:
    """After `as_mass`, spacing, the sphere, area weights and coarsening."""
    if options.labels and options.particles:  # Sums of object numbers would be other objects.
        options = replace(options, coarsen=None)
    if isinstance(image, Raster):
        image = replace(image, unseen=image.blind(options.nodata))
    values, quantity = as_mass(image.values, image.space.quantity, image.white, options, log)
    if first and "dbz" not in quantity.lower():
        doubt(values, quantity, options, log)
    image = replace(image, values=values, space=replace(image.space, quantity=quantity))
    return _volume(image, options, log) if isinstance(image, Volume) else _flat(image, options, log)


def backdrop_of(image: Raster | Volume, options: Options) -> Backdrop | None:
    """The image as it came, if the options make something else of it."""
    changes = options.particles, options.background, options.invert, options.labels
    changed = any(changes) or {options.threshold, options.below} != {None}
    if isinstance(image, Volume) or not changed:
        return None
    if (grid := _placed(image, options, Log()).space.grid) is None:
        return None
    values = np.clip(image.values, -3e38, 3e38).astype(np.float32)
    if options.nodata is not None:
        values[values == np.float32(options.nodata)] = np.nan
    return Backdrop(values, grid)


def _volume(stack: Volume, options: Options, log: Log) -> Volume:
    if options.spacing is not None:
        steps = numbers(options.spacing, "spacing")
        if steps.shape not in ((), (3,)) or not (np.isfinite(steps) & (steps > 0)).all():
            raise must("spacing", "a positive number, or one each for x, y and z", options.spacing)
        space = replace(stack.space, unit="")
        stack = replace(stack, spacing=tuple(np.broadcast_to(steps, 3)), space=space)
    if (factor := options.coarsen or 1) > 1:
        log.note("coarsened", f"Summed blocks of {factor} × {factor} pixels in each plane.")
        flat = Space(grid=pixel_grid(stack.values.shape[1:]))
        planes = [_coarsened(Raster(plane, flat), factor).values for plane in stack.values]
        spacing = tuple(np.multiply(stack.spacing, [factor, factor, 1]))
        stack = replace(stack, values=np.array(planes), spacing=spacing)
    return stack


def _flat(raster: Raster, options: Options, log: Log) -> Raster:
    raster = _placed(raster, options, log)
    if raster.space.grid is None:
        raster = _by_area(raster, bool(options.density), log)
    if options.coarsen and options.coarsen > 1:
        log.note("coarsened", f"Summed blocks of {options.coarsen} × {options.coarsen} pixels.")
        raster = _coarsened(raster, int(options.coarsen))
    return raster


def _placed(raster: Raster, options: Options, log: Log) -> Raster:
    space = raster.space
    if options.spacing is not None:
        origin = space.grid.origin if space.grid else "lower"
        grid = pixel_grid(raster.values.shape, options.spacing, origin)
        return replace(raster, space=Space(quantity=space.quantity, grid=grid), mesh=None)
    if not space.sphere and (space.unit == "degrees" if options.sphere is None else options.sphere):
        return raster.on_sphere(log)
    return raster


def on_map(raster: Raster, affine: Affine, crs: str | None, unit: str, log: Log) -> Raster:
    """A picture's rows and columns, placed as GDAL's geotransform says. It may be in "degrees"."""
    (dx, shear_x, x, shear_y, dy, y), (height, width) = affine, raster.values.shape
    lattice, angular = Lattice.of_affine((height, width), affine, crs), unit == "degrees"
    space = Space(unit=unit, quantity=raster.space.quantity, lattice=lattice)
    space = replace(space, placement=None if angular else lattice.placement)
    if shear_x or shear_y:
        log.note("uneven-grid", "The grid is turned against its map, so each cell is a point.")
        rows, columns = np.indices((height, width)) + 0.5
        mesh = np.dstack([x + dx * columns + shear_x * rows, y + shear_y * columns + dy * rows])
        return replace(raster, space=space, mesh=mesh)
    corner = min(x + dx / 2, x + dx * (width - 0.5)), min(y + dy / 2, y + dy * (height - 0.5))
    grid = pixel_grid((height, width), (abs(dx), abs(dy)), "lower", corner)
    turn = np.s_[:: int(np.sign(dy)), :: int(np.sign(dx))]
    space = replace(space, grid=grid, lattice=lattice.turned(dx < 0, dy < 0))
    unseen = None if raster.unseen is None else raster.unseen[turn]
    return replace(raster, values=raster.values[turn], unseen=unseen, space=space)


def _by_area(raster: Raster, density: bool, log: Log) -> Raster:
    if min(raster.values.shape) < 2:
        return raster
    step = 1 if density else 1 + min(raster.values.shape) // 200  # A sample does for the note.
    areas = cell_areas(raster.positions()[::step, ::step], raster.space.sphere)
    known = areas[np.isfinite(areas)]
    if not known.any():
        return raster
    if density:
        log.note("density", "Each value was weighted by its cell's area over the mean area.")
        footprint = replace(raster.footprint, by_area=True)
        return replace(raster, values=raster.values * areas / known.mean(), footprint=footprint)
    if known.max() > 1.1 * known.min():
        finding = "The cells differ in area, and each value counts as its cell's whole mass."
        advice = Phrase("If the values are per area, as rain depth is, {~pass} {density=True}.")
        log.note("maybe-density", finding, advice)
    return raster


def _coarsened(raster: Raster, factor: int) -> Raster:
    if factor >= max(raster.values.shape):
        finding = keyword("coarsen", factor) + f" leaves one pixel of {raster.values.shape}."
        raise Fault.BAD_ARGUMENT(finding, "Choose a smaller one.")

    def summed(layer: Floats) -> Floats:
        for axis in (0, 1):
            layer = np.add.reduceat(layer, np.arange(0, layer.shape[axis], factor), axis)
        return layer

    # A negative pixel must not hide in a positive sum: the frame refuses it.
    present = np.where(np.isnan(raster.values), 0, raster.values)
    values = np.where(summed(np.minimum(present, 0)) < 0, -1, summed(present))
    raster = replace(
        raster,
        unseen=summed(raster.blind().astype(float)) > factor**2 / 2,
        filled=summed((present > 0).astype(float)) / factor**2,
        footprint=replace(raster.footprint, summed=factor**2),
    )
    if lattice := raster.space.lattice:
        raster = replace(raster, space=replace(raster.space, lattice=lattice.coarsened(factor)))
    if grid := raster.space.grid:
        spacing = np.array(grid.spacing)
        centre = grid.offset + spacing * (factor - 1) / 2
        coarse = pixel_grid(values.shape, spacing * factor, grid.origin, centre)
        return replace(raster, values=values, space=replace(raster.space, grid=coarse))
    if raster.space.sphere:
        return replace(raster, values=values, mesh=degrees(summed(directions(raster.positions()))))
    counts = summed(np.ones_like(present))[..., None]
    return replace(raster, values=values, mesh=summed(raster.positions()) / counts)
