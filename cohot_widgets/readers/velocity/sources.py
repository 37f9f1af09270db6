"""What may be given as a velocity field: paths, folders, globs, `Dataset`s, and lists of them."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

from ...support import memory
from ...support.log import Log, listing, muted
from ..errors import ReadError, file_name, require
from ..formats import detect
from ..grids import netcdf, zarr_stores
from ..paths import expand
from ..source import Source
from . import piv
from .catalogue import Catalogue, Part
from .components import sea_level_name, velocity_names
from .times import time_of
from .vector_headers import names_velocity

_GRIDS = ("grids.netcdf", "grids.hdf5", "grids.zarr_stores")
_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}
_FILES_TO_TELL = 8


def parts_of(source: Any, log: Log) -> tuple[str, list[Part]]:
    """A name for the whole, and its parts in order."""
    items = list(source) if isinstance(source, list | tuple) else [source]
    if items and all(hasattr(item, "data_vars") or hasattr(item, "to_dataset") for item in items):
        opens = (partial(nullcontext, _unpacked(item)) for item in items)
        return "Tracers", [Part(f"Dataset {k}", each) for k, each in enumerate(opens, 1)]
    if not all(isinstance(item, str | os.PathLike) for item in items):
        raise ValueError(
            "velocity must be a file, a folder, a glob, an xarray Dataset, a list of those or a "
            f"function (t, points), not {type(source).__name__}."
        )
    files = expand(items, log)
    # Pictures and settings often lie beside the fields. What is named like a field must be one.
    samples = {file.suffix: file for file in reversed(files)}
    kinds = {suffix: _kind(file) for suffix, file in samples.items()}
    best = max(kinds.values())
    if skipped := [file_name(file) for file in files if kinds[file.suffix] != best]:
        log.note(f"Skipped {listing(skipped, 5)}, which hold no velocity.")
    files = [file for file in files if kinds[file.suffix] == best]
    first, last = file_name(files[0]), file_name(files[-1])
    name = first if len(files) == 1 else f"{first} … {last}"
    if best in (1, 2):
        tables = piv.Tables(log)
        return name, [Part(file_name(f), partial(tables.opened, f), True) for f in files]
    return name, [Part(file_name(file), partial(_opened, file)) for file in files]


def _kind(file: Path) -> int:
    """3 for a grid, 2 for a table that names a velocity, 1 for other text, 0 for the rest."""
    with suppress(ValueError, OSError):
        if (found := detect(Source(file))) in _GRIDS:
            return 3
        return 2 if names_velocity(file) else int(found == "tables.delimited")
    return 0


@contextmanager
def _opened(file: Path) -> Iterator[Any]:
    # Only a gzipped file has to fit, as it is unpacked whole.
    source = Source(file, memory.available() / 4e6)
    if detect(source) not in _GRIDS:
        raise ValueError("it is no NetCDF file, Zarr store or table of vectors.")
    if file.is_dir():
        yield zarr_stores.dataset(file)
        return
    with ExitStack() as stack:
        try:
            groups = stack.enter_context(netcdf.opened(source, in_part=True))
        except ReadError as error:
            if isinstance(error, ImportError) or not _is_sound_hdf5(file):
                raise
            raise ValueError(
                "it is HDF5, but not NetCDF, so nothing says what its axes and units are. Load its "
                "arrays with h5py, and pass them as an xarray Dataset."
            ) from None
        yield max(groups.values(), key=lambda group: len(group.data_vars))


def _is_sound_hdf5(file: Path) -> bool:
    with suppress(ImportError, OSError, RuntimeError, KeyError):
        import h5py

        with h5py.File(file) as root:
            return "_NCProperties" not in root.attrs and len(root) > 0
    return False


def _unpacked(data: Any) -> Any:
    """A `Dataset` that was opened without decoding still has its packing as attributes."""
    if not hasattr(data, "data_vars"):
        data = data.to_dataset(name=data.name or "values")
    packed = [name for name, v in data.variables.items() if _PACKING & v.attrs.keys()]
    if not packed:
        return data
    xarray = require("xarray", "xarray", "grids")
    data = data.copy()
    for name in packed:
        data.variables[name].encoding = {}
    with muted(xarray.SerializationWarning):
        return xarray.decode_cf(data, decode_times=False, decode_timedelta=False)


def holds_velocity(source: Any) -> bool:
    """By a few of the files. It raises if they cannot be read."""
    parts = parts_of(source, Log())[1]
    if parts[0].like_first:
        return piv.are_vectors(expand(source, Log()))
    # U and V may take turns, or each fill a part of the list.
    spread = parts[:: -(len(parts) // -_FILES_TO_TELL)]
    with Catalogue() as catalogue:
        catalogue.add(list(dict.fromkeys([*parts[:_FILES_TO_TELL], *spread, parts[-1]])))
        found = velocity_names(catalogue.arrays) or [sea_level_name(catalogue.arrays)]
        return found[0] is not None and _is_gridded(catalogue, found[0])


def _is_gridded(catalogue: Catalogue, name: Any) -> bool:
    """Drifters have a velocity too, but along tracks, where each fix has a time of its own."""
    array, beside = catalogue.arrays[name], catalogue.beside(name)
    if any(v.ndim > 1 and v.dims == array.dims and v.dtype.kind in "mM" for v in beside):
        return False
    if any(v.attrs.get("cf_role") == "trajectory_id" for v in beside):
        return False
    time = time_of(array, array.coords.to_dataset())[0]
    return sum(size > 1 for dim, size in array.sizes.items() if dim != time) >= 2
