"""Zarr stores: CF data sets through xarray, bare arrays, and OME-Zarr 0.4 and 0.5."""

import json
import math
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import Fault, check_count, library_errors, one_of, require
from ...core.notes import Offer, Phrase, listing, quoted
from ...core.units import metres
from ..interface import STACK, Loaders, Log, Options, Source
from . import cf
from .image_stacks import Stack, stack_loaders
from .stacks import Stored, array_loaders, chosen_variables

_MARKS = {"ome", "multiscales", "plate", "well", "bioformats2raw.layout"}
_ROLES = {"time": "t", "channel": "c"}
_SYMBOLS = {"nanometer": "nm", "micrometer": "µm", "millimeter": "mm", "meter": "m"}


def frames(source: Source, options: Options, log: Log) -> Loaders:
    root, arrays = _opened(source.path)
    if not _MARKS.isdisjoint(root.attrs):
        yield from loaders(root, source, options, log)
        return
    if hasattr(root, "arrays") and any(
        "_ARRAY_DIMENSIONS" in a.attrs or getattr(a.metadata, "dimension_names", None)
        for a in arrays.values()
    ):
        yield from cf.loaders({"/": dataset(source.path)}, source, options, log)
        return
    if "geff" in root.attrs:
        advice = "Make a table of its nodes with geff's convert-to-csv or geff_to_dataframes."
        raise Fault.UNSUPPORTED("it is a GEFF graph of tracks, which is not read.", advice)
    if root.attrs.get("encoding-type") == "anndata":
        advice = "Open it with anndata, and use from_anndata."
        raise Fault.UNSUPPORTED("it is AnnData in Zarr.", advice)
    likely = [name for name, array in arrays.items() if array.ndim >= 2]
    for name in chosen_variables(list(arrays), likely, options, log):
        array = Stored((one := arrays[name]).shape, np.dtype(one.dtype), partial(_fetch, one))
        yield from array_loaders(array, source, options, log, False)


def _opened(path: Path) -> tuple[Any, dict[str, Any]]:
    zarr = require("zarr", "zarr", "grids")
    headers = (file for name in (".zarray", ".zmetadata", "zarr.json") for file in path.rglob(name))
    with library_errors("Zarr store"):
        for file in headers:
            # Read as JSON, since its text could spell the name with escapes.
            if '"pickle"' in json.dumps(json.loads(file.read_bytes())).replace("numcodecs.", ""):
                raise Fault.UNSUPPORTED("it holds pickled Python objects, which are unsafe.")
        root = zarr.open(zarr.storage.LocalStore(path, read_only=True), mode="r")
        return root, dict(root.arrays()) if hasattr(root, "arrays") else {path.name: root}


def dataset(path: Path) -> Any:
    xarray = require("xarray", "xarray", "grids")
    store = _opened(path)[0].store
    with library_errors("Zarr store"):
        settings = {"decode_cf": False, "consolidated": False}
        return cf.decoded(xarray, xarray.open_zarr(store, chunks=None, **settings))


class _OmeAxis(NamedTuple):
    size: int = 1
    step: float = 1.0
    start: float = 0.0
    unit: str = ""

    def in_unit(self, unit: str) -> "_OmeAxis":
        ratio = own / wanted if (own := metres(self.unit)) and (wanted := metres(unit)) else 1
        return self._replace(step=self.step * ratio, start=self.start * ratio)


def loaders(root: Any, source: Source, options: Options, log: Log) -> Loaders:
    options.allow(STACK | {"variable"}, "an OME-Zarr image", log)
    with library_errors("OME-Zarr image"):
        image = _image(root)
        level = _level(image["datasets"], options, log)
        array = root[level["path"]]
        axes = _axes(image, level, array.shape)
    time, x = axes.get("t", _OmeAxis()), axes["x"]
    y, z = (axes.get(role, _OmeAxis()).in_unit(x.unit) for role in "yz")
    check_count(math.prod(array.chunks), "values in a chunk", 200_000_000)
    check_count(time.size, "times")
    log.clock = {"name": "its axis of time", "units": time.unit}
    if z.size > 1 and (x.start or y.start or z.start):
        log.note("origin", "Positions count from the first voxel, without the file's translation.")
    times = {t: time.start + t * time.step for t in range(time.size)} if time.size > 1 else None
    place = (x.step, y.step, z.step), (x.start, y.start), _SYMBOLS.get(x.unit, x.unit)
    stack = Stack(array.shape, "".join(axes).upper(), partial(_fetch, array), *place, times, True)
    return stack_loaders(stack, source, options, log)


def _fetch(array: Any, index: Any) -> Any:
    with library_errors("Zarr store"):
        return array[index]


def _image(root: Any) -> Any:
    facts = root.attrs.get("ome", root.attrs)
    if "multiscales" not in facts:
        finding = "it is a plate or a collection of OME-Zarr images, which are not times."
        raise Fault.UNSUPPORTED(finding, "Read the folder of one image in it, such as 0 or A/1/0.")
    image = facts["multiscales"][0]
    if not all(isinstance(axis, dict) for axis in image.get("axes", [None])):
        raise Fault.UNSUPPORTED("its OME-Zarr version is not 0.4 or 0.5. Export it as OME-TIFF.")
    return image


def _level(levels: list[Any], options: Options, log: Log) -> Any:
    """The finest comes first."""
    paths = [str(level["path"]) for level in levels]
    wanted = paths[0] if options.variable is None else str(options.variable)
    log.offers["variable"] = Offer(tuple(paths), wanted if wanted in paths else None)
    if wanted not in paths:
        raise Fault.NOT_FOUND(f"it has no level {quoted(wanted)}.", one_of(paths, "variable"))
    if len(paths) > 1:
        finding = f"Took level {quoted(wanted)} of the pyramid; "
        log.note("variable", finding + Phrase("{variable=} chooses another."))
    return levels[paths.index(wanted)]


def _axes(image: Any, level: Any, shape: tuple[int, ...]) -> dict[str, _OmeAxis]:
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
        raise Fault.UNSUPPORTED(f"its OME-Zarr axes are {listing(roles)}. Save it with TCZYX.")
    units = [str(axis.get("unit") or "") for axis in image["axes"]]
    return dict(zip(roles, map(_OmeAxis, shape, steps, starts, units), strict=True))
