"""NetCDF grids and drifter tracks. xarray applies scale, offset and fill value."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import numpy as np

from ...snapshots.labelled import Labelled
from ...snapshots.raster import Raster
from ...support.log import Log
from ...tables import names
from ..errors import check_count, library_errors, require
from ..formats import Loader
from ..options import RASTER, Options
from ..source import Source
from .stacks import chosen_variables, record_loaders

# What NetCDF writes into floats that were never set, when a variable names no fill value.
_DEFAULT_FILL = 9.96920996838687e36


def frames(source: Source, options: Options, log: Log) -> Iterator[Loader]:
    with ExitStack() as stack:
        classic = source.head.startswith(b"CDF")
        file = stack.enter_context(source.seekable(options.frames is not None and not classic))
        groups = open_groups(file, classic)
        for group in groups.values():
            stack.callback(group.close)
        if (tracks := _tracks(groups["/"], options)) is not None:
            source.check_size(8 * len(tracks.variables) * math.prod(tracks.sizes.values()))
            with library_errors("NetCDF file"):
                tracks = tracks.load()
            yield from record_loaders(tracks, source.alone, options, log)
            return
        options.allow(RASTER | {"variable"}, "a NetCDF grid", log)
        arrays = {
            f"{path}/{name}".lstrip("/"): _with_mesh(group)[name]
            for path, group in groups.items()
            for name in _with_mesh(group).data_vars
        }
        likely = [name for name, array in arrays.items() if _is_field(name, array)]
        for name in chosen_variables(list(arrays), likely, options, log):
            flat = options.sphere is False
            series = Labelled(arrays[name], options.spacing, flat=flat)
            check_count(math.prod(series.array.shape[-2:]), "pixels")
            for t in range(len(series)):
                yield partial(_raster, series, t, log)


def open_groups(file: IO[bytes], classic: bool) -> dict[str, Any]:
    xarray = require("xarray", "xarray", "grids")
    if not classic:
        require("h5netcdf", "h5netcdf", "grids")
    with library_errors("NetCDF file"):
        settings = {"decode_times": False, "decode_timedelta": False, "cache": False}
        if classic:
            groups = {"/": xarray.open_dataset(file, engine="scipy", **settings)}
        else:
            groups = xarray.open_groups(file, engine="h5netcdf", phony_dims="sort", **settings)
    for group in groups.values():
        for name, variable in list(group.variables.items()):
            if " since " in str(variable.attrs.get("units")):
                group[name] = _dated(xarray, variable)
    return groups


def _dated(xarray: Any, variable: Any) -> Any:
    """A model calendar, such as one of 360 days, has no dates; its numbers order frames as well."""
    try:
        coder = xarray.coders.CFDatetimeCoder(use_cftime=False, time_unit="s")
        return coder.decode(variable).load()
    except (ValueError, OverflowError):
        return variable


def _with_mesh(group: Any) -> Any:
    """Files often leave out the attribute that marks longitude and latitude as coordinates."""
    usual = (*names.LONGITUDE, *names.LATITUDE)
    return group.set_coords([name for name in group.data_vars if names.key(name) in usual])


def _is_field(name: str, array: Any) -> bool:
    planar = sum(size > 1 and names.key(dim) not in names.TIME for dim, size in array.sizes.items())
    return planar >= 2 and array.dtype.kind in "biuf" and not name.endswith(("_bnds", "_bounds"))


def _tracks(data: Any, options: Options) -> Any:
    """The data as a table, if x and y are measured at each time and are not a grid's axes."""
    if options.variable is not None:
        return None
    found = {names.axis_of(name): array for name, array in data.variables.items()}
    x, y = (
        data.variables.get(given) if isinstance(given, str) else found.get(axis)
        for axis, given in enumerate((options.x, options.y))
    )
    if x is None or y is None or x.dims != y.dims or not x.dims:
        return None
    kept = [name for name, array in data.variables.items() if set(array.dims) <= set(x.dims)]
    timed = any(names.key(name) in names.TIME and data[name].ndim for name in [*kept, *x.dims])
    return data[kept] if timed or x.ndim == 1 else None


def _raster(series: Labelled, t: int, log: Log) -> Raster:
    with library_errors("NetCDF file"):
        image = series.image(t).load()
    if image.dtype.kind == "f":
        image = image.copy(data=np.where(image.values == _DEFAULT_FILL, np.nan, image.values))
    return series.raster(image, log)
