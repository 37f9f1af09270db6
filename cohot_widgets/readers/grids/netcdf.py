"""NetCDF files. netCDF4 masks and scales the values, and xarray holds them with their axes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...support.log import Log, muted
from ..errors import library_errors, require
from ..formats import Loader
from ..options import Options
from ..source import Source
from ..trajectories.molecules import amber_loaders
from . import cf

_APPLIED = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")


def frames(source: Source, options: Options, log: Log) -> Iterator[Loader]:
    with opened(source, options.frames is not None) as groups:
        if "AMBER" in str(groups["/"].attrs.get("Conventions")):
            yield from amber_loaders(groups["/"], source, options, log)
        else:
            yield from cf.loaders(groups, source, options, log)


@contextmanager
def opened(source: Source, in_part: bool) -> Iterator[dict[str, Any]]:
    """An xarray `Dataset` for each group, by its path. Values are read when they are asked for."""
    netcdf, xarray = require("netCDF4", "netCDF4", "grids"), require("xarray", "xarray", "grids")
    # From disk, the missing end of a classic file would be read as zeros.
    content = source.read() if source.head.startswith(b"CDF") else None
    with source.on_disk(in_part) as path:
        with library_errors("NetCDF file"):
            try:
                root = netcdf.Dataset(str(path), memory=content)
            except OSError as error:
                raise OSError(error.strerror) from None
        with root:
            with library_errors("NetCDF file"):
                groups = {group.path: _dataset(xarray, group) for group in _groups(root)}
            yield groups


def _groups(group: Any) -> Iterator[Any]:
    yield group
    for inner in group.groups.values():
        yield from _groups(inner)


def _dataset(xarray: Any, group: Any) -> Any:
    from xarray.backends import BackendArray
    from xarray.core import indexing

    class Masked(BackendArray):
        """Numbers come as floats, with NaN wherever netCDF4 masks them."""

        def __init__(self, variable: Any) -> None:
            self._variable, self.shape = variable, variable.shape
            self._numeric = getattr(variable.dtype, "kind", "O") in "iuf"
            self.dtype = np.dtype(object if variable.dtype is str else variable.dtype)
            variable.set_auto_chartostring(False)
            # Long whole numbers are times or ids, whose last digits a float would lose.
            plain = self.dtype.kind in "iu" and not set(_APPLIED) & set(variable.ncattrs())
            self._whole = plain and (self.dtype.itemsize == 8 or variable.ndim < 2)
            if (
                self._numeric
                and not self._whole
                and (self.dtype.kind != "f" or "scale_factor" in variable.ncattrs())
            ):
                self.dtype = np.dtype(float)

        def __getitem__(self, key: Any) -> Any:
            support = indexing.IndexingSupport.BASIC
            return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

        def _read(self, key: tuple[Any, ...]) -> Any:
            with muted(UserWarning):  # of attributes that do not fit the values' type
                values = np.ma.asarray(self._variable[key])
            if self._numeric and not self._whole:
                return np.ma.filled(values.astype(self.dtype), np.nan)
            return np.asarray(values.data, self.dtype)

    variables = {
        name: xarray.Variable(
            variable.dimensions,
            indexing.LazilyIndexedArray(Masked(variable)),
            {key: variable.getncattr(key) for key in variable.ncattrs() if key not in _APPLIED},
        )
        for name, variable in group.variables.items()
    }
    return cf.decoded(xarray, xarray.Dataset(variables, attrs=group.__dict__))
