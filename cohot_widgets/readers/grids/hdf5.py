"""HDF5 files. Those with named dimensions are NetCDF-4, and go to that reader."""

from functools import partial
from typing import Any

import numpy as np

from ...core.errors import Fault, check_count, library_errors, require
from ...data.decoding import PACKING, unpacked
from ...data.images import Labelled, Raster
from ...data.tables import names
from ..formats import refuse_foreign_hdf5
from ..interface import Loader, Loaders, Log, Options, Source
from ..tables import h5ad
from . import netcdf_files, radar
from .stacks import Stored, array_loaders, chosen_variables, holds_points, record_loaders, table_of

# Files borrow ODIM's names for CF's without declaring it.
_BORROWED = {"gain": "scale_factor", "offset": "add_offset"}
_BORROWED |= {"nodata": "_FillValue", "undetect": "missing_value"}


def frames(source: Source, options: Options, log: Log) -> Loaders:
    h5py = require("h5py", "h5py", "grids")
    with source.seekable(in_part=options.frames is not None) as file:
        with library_errors("HDF5 file"):
            root = h5py.File(file, "r")
        with root:
            with library_errors("HDF5 file"):
                sets = datasets(root, h5py)
                named = any("_Netcdf4Dimid" in item.attrs for item in sets.values())
                convention = radar.convention(root)
            if convention:
                yield from radar.loaders(root, sets, convention, options, log)
            elif root.attrs.get("encoding-type") == "anndata" or {"obs", "var", "X"} <= root.keys():
                yield from h5ad.loaders(root, source, options, log)
            elif named or "_NCProperties" in root.attrs:
                yield from netcdf_files.frames(source, options, log)
            else:
                yield from _loaders(sets, source, options, log)


def datasets(root: Any, h5py: Any) -> dict[str, Any]:
    """Every array by its path. A file must not make us read other files."""
    links: dict[str, Any] = {}
    root.visititems_links(lambda name, link: links.update({name: link}))
    items = {name: root[name] for name, link in links.items() if isinstance(link, h5py.HardLink)}
    sets = {name: item for name, item in items.items() if isinstance(item, h5py.Dataset)}
    if any(isinstance(link, h5py.ExternalLink) for link in links.values()) or any(
        item.external or item.is_virtual for item in sets.values()
    ):
        raise Fault.UNSUPPORTED("it points to data in other files. Save it with its data inside.")
    return {name: item for name, item in sets.items() if item.shape}


def _loaders(sets: dict[str, Any], source: Source, options: Options, log: Log) -> Loaders:
    refuse_foreign_hdf5(sets, options.variable)
    arrays = {name: Stored(v.shape, v.dtype, partial(_values, v)) for name, v in sets.items()}
    if (table := table_of(arrays, source, options)) is not None:
        yield from record_loaders(table, source.alone, options, log)
        return
    wide = [name for name, item in sets.items() if item.ndim >= 2 or item.dtype.names]
    likely = [name for name in wide if names.axis_of(name.rpartition("/")[2]) is None] or wide
    chosen = chosen_variables(list(sets), likely, options, log)
    for name in chosen:
        item = sets[name]
        loaders = array_loaders(arrays[name], source, options, log, len(chosen) == 1)
        bare = item.dtype.names or item.ndim == 4 or options.axes or options.x is not None
        bare = bare or holds_points(item.shape, item.dtype, options)
        coordinates = {} if bare else _coordinates(name, sets)
        for t, loader in enumerate(loaders):
            yield partial(_placed, loader, name, coordinates, t, log) if coordinates else loader


def _values(item: Any, index: Any) -> Any:
    with library_errors("HDF5 file"):
        if item.chunks:
            check_count(int(np.prod(item.chunks)), "values in a chunk", 200_000_000)
        raw = item[index]
        if raw.dtype.kind not in "iuf":
            return raw
        facts = dict(item.attrs)
        for group in (item.parent, item.parent.parent):
            facts = {**(group["what"].attrs if "what" in group else {}), **facts}
        facts = {_BORROWED[key]: facts[key] for key in _BORROWED if key in facts} | facts
        return unpacked(raw, facts) if facts.keys() & PACKING else raw


def _coordinates(name: str, sets: dict[str, Any]) -> dict[str, Any]:
    """Arrays beside the image, or at the top, that are called x, y, lon, lat or time, and fit."""
    shape, found = sets[name].shape, {}
    for other, item in sets.items():
        group, _, label = other.rpartition("/")
        if other == name or group not in ("", name.rpartition("/")[0]):
            continue
        axis = names.axis_of(label)
        if axis in (0, 1) and item.shape in ((shape[-1 - axis],), shape[-2:]):
            dims = ("row", "column") if item.ndim == 2 else ("column", "row")[axis]
            with library_errors("HDF5 file"):
                unit = item.attrs.get("units", "")
            unit = unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)
            found[label] = (dims, _values(item, ...), {"units": unit})
        elif names.key(label) in names.TIME and len(shape) == 3 and item.shape == shape[:1]:
            check_count(shape[0], "times")
            found["time"] = _values(item, ...)
    return found


def _placed(loader: Loader, name: str, coordinates: dict[str, Any], t: int, log: Log) -> Raster:
    xarray = require("xarray", "xarray", "grids")
    bare = loader() if callable(loader) else None
    assert isinstance(bare, Raster)
    at_time = {key: value[t] if key == "time" else value for key, value in coordinates.items()}
    image = xarray.DataArray(bare.values, at_time, ("row", "column"), name)
    flat = {value[0]: key for key, value in coordinates.items() if key != "time"}
    flat.pop(("row", "column"), None)
    series = Labelled(image.swap_dims(flat))
    return series.raster(series.image(0), log)
