"""The options for images and grids, applied in one order whatever the format."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...geometry.sphere import cell_areas, degrees, directions
from ...snapshots.backdrop import Backdrop
from ...snapshots.checks import numbers
from ...snapshots.frame import Frame, Space
from ...snapshots.raster import EmptyFrameError, Raster, Volume, pixel_grid
from ...support.arrays import Floats
from ...support.log import Log
from ..options import Options
from .mass import as_mass, doubt

_LUMA = np.array([299, 587, 114])
_WHITES = {"uint8": 255.0, "bool": 1.0}


def picture(pixels: NDArray[Any], options: Options, log: Log) -> Raster:
    """Rows from the top, and colours along a third axis if there is one."""
    white = _WHITES.get(pixels.dtype.name)
    values = numbers(pixels, "the image")
    if values.ndim == 3:
        values = _grey(values, options.channel, log)
    return Raster(values, Space(grid=pixel_grid(values.shape)), white=white)


def _grey(layers: Floats, channel: int | None, log: Log) -> Floats:
    count = layers.shape[2]
    if channel is not None:
        check_channel(channel, count)
        grey = layers[..., channel]
    elif count > 4:
        raise ValueError(f"it has {count} channels. Pass channel=0, or another.")
    elif count < 3:
        grey = layers[..., 0]
    else:
        log.note("Colours were turned into brightness; channel= takes one of them instead.")
        grey = layers[..., :3] @ _LUMA / 1000
    opacity = count in (2, 4) and channel is None
    return np.where(layers[..., -1] == 0, np.nan, grey) if opacity else grey


def check_channel(channel: int, count: int) -> None:
    if channel >= count:
        raise ValueError(f"there is no channel {channel}: they are numbered 0 to {count - 1}.")


def volume(voxels: NDArray[Any], spacing: tuple[float, ...], unit: str, log: Log) -> Volume:
    log.note("Each time's stack of planes became weighted points in 3D, one for each voxel.")
    white = _WHITES.get(voxels.dtype.name)
    return Volume(numbers(voxels, "the stack"), Space(("x", "y", "z"), unit), spacing, white=white)


def frame_of(image: Raster | Volume, t: int, options: Options, log: Log) -> Frame:
    """Frame t of a `prepared` image: a point for each pixel that has mass, or for each spot."""
    if not options.particles:
        if options.background and not (image.values > 0).any():
            raise EmptyFrameError(
                f"frame {t} has nothing that rises above its background. Give the background's "
                "level as a lower number, or pass particles=True to find faint spots."
            )
        return image.frame(t)
    from .spots import find_objects, find_spots  # SciPy is slow to import

    ids = None
    if options.labels:
        tracked = options.takes_ids("label", log)
        places, labels = find_objects(image.values, tracked)
        log.note("Each numbered object is a point, at its centre.")
        if tracked:
            ids = labels.astype(np.int64) if (labels % 1 == 0).all() else labels
            log.note("The objects' numbers are their ids.")
        elif options.id is None:
            log.note(
                'If an object keeps its number through the frames, id="label" makes it its id.'
            )
    else:
        places = find_spots(
            image.values, None if options.particles is True else float(options.particles)
        )
        log.note(
            "Each bright spot is a point; a number for particles= sets their diameter in pixels."
        )
    if not len(places):
        raise EmptyFrameError(
            f"frame {t} has no spots that stand out from its noise. Give their diameter in pixels "
            "with particles=, or pass invert=True if they are dark."
        )
    return replace(image.points_at(places), ids=ids)


def prepared(image: Raster | Volume, options: Options, log: Log, first: bool) -> Raster | Volume:
    """After `as_mass`, spacing, the sphere, area weights and coarsening."""
    if options.labels and options.particles:  # Sums of object numbers would be other objects.
        options = replace(options, coarsen=None)
    values, quantity = as_mass(image.values, image.space.quantity, image.white, options, log)
    if first and "dbz" not in quantity.lower():
        doubt(values, options, log)
    image = replace(image, values=values, space=replace(image.space, quantity=quantity))
    return _volume(image, options, log) if isinstance(image, Volume) else _flat(image, options, log)


def backdrop_of(image: Raster | Volume, options: Options) -> Backdrop | None:
    """The image as it came, if the options make something else of it."""
    changes = options.particles, options.background, options.invert, options.labels
    if isinstance(image, Volume) or not (any(changes) or options.threshold is not None):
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
            raise ValueError("spacing must be a positive number, or one each for x, y and z.")
        stack = replace(
            stack, spacing=tuple(np.broadcast_to(steps, 3)), space=replace(stack.space, unit="")
        )
    if (factor := options.coarsen or 1) > 1:
        log.note(f"Summed blocks of {factor} × {factor} pixels in each plane.")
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
        log.note(f"Summed blocks of {options.coarsen} × {options.coarsen} pixels.")
        raster = _coarsened(raster, int(options.coarsen))
    return raster


def _placed(raster: Raster, options: Options, log: Log) -> Raster:
    space = raster.space
    if options.spacing is not None:
        origin = space.grid.origin if space.grid else "lower"
        grid = pixel_grid(raster.values.shape, options.spacing, origin)
        return replace(raster, space=Space(quantity=space.quantity, grid=grid), mesh=None)
    if options.sphere and not space.sphere:
        return raster.on_sphere(log)
    return raster


def _by_area(raster: Raster, density: bool, log: Log) -> Raster:
    if min(raster.values.shape) < 2:
        return raster
    areas = cell_areas(raster.positions(), raster.space.sphere)
    known = areas[np.isfinite(areas)]
    if not known.any():
        return raster
    if density:
        log.note("Each value was weighted by its cell's area, relative to the mean area.")
        return replace(raster, values=raster.values * areas / known.mean())
    if known.max() > 1.1 * known.min():
        log.note(
            "The cells differ in area, and each value counts as its cell's whole mass. "
            "If the values are per area, as rain depth is, pass density=True."
        )
    return raster


def _coarsened(raster: Raster, factor: int) -> Raster:
    if factor >= max(raster.values.shape):
        raise ValueError(
            f"coarsen={factor} leaves one pixel of {raster.values.shape}. Choose a smaller one."
        )

    def summed(layer: Floats) -> Floats:
        for axis in (0, 1):
            layer = np.add.reduceat(layer, np.arange(0, layer.shape[axis], factor), axis)
        return layer

    # A negative pixel must not hide in a positive sum: the frame refuses it.
    present = np.where(np.isnan(raster.values), 0, raster.values)
    values = np.where(summed(np.minimum(present, 0)) < 0, -1, summed(present))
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
