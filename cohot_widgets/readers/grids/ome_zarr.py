"""OME-Zarr images, versions 0.4 and 0.5: one level of the pyramid, in its physical units."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ...snapshots.frame import Space
from ...snapshots.raster import Raster, Volume, pixel_grid
from ...support.log import Log, Offer, listing, quoted
from ...tables.units import metres
from ..errors import ReadError, check_count, library_errors
from ..formats import Loader
from ..options import RASTER, Options
from ..source import Source
from .rasters import check_channel, picture, volume

_MARKS = {"ome", "multiscales", "plate", "well", "bioformats2raw.layout"}
_ROLES = {"time": "t", "channel": "c"}
_SYMBOLS = {"nanometer": "nm", "micrometer": "µm", "millimeter": "mm", "meter": "m"}


class _Axis(NamedTuple):
    size: int = 1
    step: float = 1.0
    start: float = 0.0
    unit: str = ""


def is_ome(root: Any) -> bool:
    return not _MARKS.isdisjoint(root.attrs)


def loaders(root: Any, source: Source, options: Options, log: Log) -> Iterator[Loader]:
    options.allow(RASTER | {"channel", "variable"}, "an OME-Zarr image", log)
    with library_errors("OME-Zarr image"):
        image = _image(root)
        level = _level(image["datasets"], options, log)
        array = root[level["path"]]
        axes = _axes(image, level, array.shape)
    time, depth, channels = (axes.get(role, _Axis()) for role in "tzc")
    if options.channel is None and channels.size > 1:
        raise ValueError(f"it has {channels.size} channels. Pass channel=0, or another.")
    check_channel(options.channel or 0, channels.size)
    x, y, z = axes["x"], _in_unit_of(axes["x"], axes["y"]), _in_unit_of(axes["x"], depth)
    check_count(x.size * y.size * z.size, "values in a frame")
    check_count(math.prod(array.chunks), "values in a chunk", 200_000_000)
    unit = _SYMBOLS.get(x.unit, x.unit)
    if time.unit:
        log.note(f"The unit of time is the file's: {quoted(time.unit)}.")
    if z.size > 1 and (x.start or y.start or z.start):
        log.note("Positions count from the first voxel, without the file's translation.")

    def load(t: int) -> Raster | Volume:
        at = {"t": t, "c": options.channel or 0, "z": slice(None) if z.size > 1 else 0}
        with library_errors("OME-Zarr image"):
            values = array[tuple(at.get(role, slice(None)) for role in axes)]
        spatial = [role for role in axes if role in ("zyx" if z.size > 1 else "yx")]
        values = values.transpose([spatial.index(role) for role in sorted(spatial, reverse=True)])
        when = time.start + t * time.step if time.size > 1 else None
        if z.size > 1:
            return replace(volume(values, (x.step, y.step, z.step), unit, log), time=when)
        grid = pixel_grid(values.shape, (x.step, y.step), offset=(x.start, y.start))
        return replace(picture(values, options, log), space=Space(unit=unit, grid=grid), time=when)

    source.declare(time.size)
    return (partial(load, t) for t in range(time.size))


def _image(root: Any) -> Any:
    facts = root.attrs.get("ome", root.attrs)
    if "multiscales" not in facts:
        raise ReadError(
            "it is a plate or a collection of OME-Zarr images, which are not times. "
            "Read the folder of one image inside it, such as 0 or A/1/0."
        )
    image = facts["multiscales"][0]
    if not all(isinstance(axis, dict) for axis in image.get("axes", [None])):
        raise ReadError(
            "it is an OME-Zarr image of another version than 0.4 or 0.5. Export it as OME-TIFF."
        )
    return image


def _level(levels: list[Any], options: Options, log: Log) -> Any:
    """The finest comes first."""
    paths = [str(level["path"]) for level in levels]
    wanted = paths[0] if options.variable is None else str(options.variable)
    log.offers["variable"] = Offer(tuple(paths), wanted if wanted in paths else None)
    if wanted not in paths:
        raise ReadError(
            f"it has no level {quoted(wanted)}. Pass one of {listing(paths)} as variable=."
        )
    if len(paths) > 1:
        log.note(f"Took level {quoted(wanted)} of the pyramid; variable= chooses another.")
    return levels[paths.index(wanted)]


def _axes(image: Any, level: Any, shape: tuple[int, ...]) -> dict[str, _Axis]:
    """By role, in the array's order. The level's transformations apply before the image's."""
    steps, starts = [1.0] * len(shape), [0.0] * len(shape)
    for owner in (level, image):
        for change in owner.get("coordinateTransformations") or ():
            scale = change["scale"] if change["type"] == "scale" else [1] * len(shape)
            shift = change["translation"] if change["type"] == "translation" else [0] * len(shape)
            steps = [step * factor for step, factor in zip(steps, scale, strict=True)]
            starts = [a * factor + b for a, factor, b in zip(starts, scale, shift, strict=True)]
    roles = [_ROLES.get(axis.get("type"), axis["name"].lower()) for axis in image["axes"]]
    if len(set(roles)) < len(roles) or not {*"xy"} <= {*roles} <= {*"tczyx"}:
        raise ReadError(
            f"it is an OME-Zarr image with the axes {listing(roles)}. Save it with the axes TCZYX."
        )
    units = [str(axis.get("unit") or "") for axis in image["axes"]]
    return dict(zip(roles, map(_Axis, shape, steps, starts, units), strict=True))


def _in_unit_of(model: _Axis, axis: _Axis) -> _Axis:
    own, wanted = metres(axis.unit), metres(model.unit)
    ratio = own / wanted if own and wanted else 1
    return axis._replace(step=axis.step * ratio, start=axis.start * ratio)
