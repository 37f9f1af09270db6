"""NetCDF files. netCDF4 gives the values as they are stored, and xarray decodes them."""

import mmap
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import library_errors, require
from ...data.decoding import PACKING, lazy
from ..interface import Loaders, Log, Options, Source
from ..trajectories.molecules import amber_loaders
from . import cf

# The NetCDF library crashes if two threads are in it, even for different files.
_LOCK = threading.RLock()


def frames(source: Source, options: Options, log: Log) -> Loaders:
    with opened(source, options.frames is not None) as groups:
        if "AMBER" in str(groups["/"].attrs.get("Conventions")):
            yield from amber_loaders(groups["/"], source, options, log)
        else:
            yield from cf.loaders(groups, source, options, log)


@contextmanager
def opened(source: Source, in_part: bool) -> Iterator[dict[str, Any]]:
    """An xarray `Dataset` for each group, by its path. Values are read when they are asked for."""
    netcdf, xarray = require("netCDF4", "netCDF4", "grids"), require("xarray", "xarray", "grids")
    with source.on_disk(in_part) as path:
        # From disk, the missing end of a classic file is read as zeros. From memory it is an error.
        whole = not source.head.startswith(b"CDF") or _is_whole(netcdf, path)
        with library_errors("NetCDF file"), _LOCK:
            try:
                root = netcdf.Dataset(str(path), memory=None if whole else source.read())
            except OSError as error:
                raise OSError(error.strerror) from None
        try:
            with library_errors("NetCDF file"), _LOCK:
                groups = {group.path: _dataset(netcdf, xarray, group) for group in _groups(root)}
            yield groups
        finally:
            with _LOCK:
                root.close()


def _is_whole(netcdf: Any, path: Path) -> bool:
    """By each variable's last value. The map is brief, as a file cut under it would kill Python."""
    with suppress(OSError, RuntimeError, ValueError, IndexError), _LOCK, path.open("rb") as file:
        content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        with netcdf.Dataset(str(path), memory=content) as root:
            root.set_auto_maskandscale(False)
            return all(v[(-1,) * v.ndim] is not None for v in root.variables.values() if v.size)
    return False


def _groups(group: Any) -> Iterator[Any]:
    yield group
    for inner in group.groups.values():
        yield from _groups(inner)


def _dataset(netcdf: Any, xarray: Any, group: Any) -> Any:
    def stored(variable: Any) -> Any:
        def read(key: Any) -> Any:
            with _LOCK:
                return np.asarray(variable[key], kind)

        kind, attrs = np.dtype(object if variable.dtype is str else variable.dtype), vars(variable)
        # Long whole numbers are times or ids, whose last digits a float would lose.
        whole = kind.kind in "iu" and (kind.itemsize == 8 or variable.ndim < 2)
        if kind.kind in "iuf" and (attrs.keys() & PACKING or not whole):
            unwritten = kind.type(netcdf.default_fillvals[kind.str[1:]])
            attrs = attrs if "_Unsigned" in attrs else {"_FillValue": unwritten} | attrs
        return lazy(variable.dimensions, variable.shape, kind, read, attrs)

    group.set_auto_maskandscale(False)
    group.set_auto_chartostring(False)
    variables = {name: stored(variable) for name, variable in group.variables.items()}
    return cf.decoded(xarray, xarray.Dataset(variables, attrs=vars(group)))
