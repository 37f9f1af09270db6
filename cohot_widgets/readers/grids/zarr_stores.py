"""Zarr stores: CF data sets through xarray, and bare arrays."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...support.log import Log
from ..errors import ReadError, library_errors, require
from ..formats import Loader
from ..options import Options
from ..source import Source
from . import cf, ome_zarr
from .stacks import array_loaders, chosen_variables


def frames(source: Source, options: Options, log: Log) -> Iterator[Loader]:
    root, arrays = _opened(source.path)
    if ome_zarr.is_ome(root):
        yield from ome_zarr.loaders(root, source, options, log)
        return
    if hasattr(root, "arrays") and any(
        "_ARRAY_DIMENSIONS" in a.attrs or getattr(a.metadata, "dimension_names", None)
        for a in arrays.values()
    ):
        yield from cf.loaders({"/": dataset(source.path)}, source, options, log)
        return
    if root.attrs.get("encoding-type") == "anndata":
        raise ValueError("it is AnnData in Zarr. Open it with anndata, and use from_anndata.")
    likely = [name for name, array in arrays.items() if array.ndim >= 2]
    for name in chosen_variables(list(arrays), likely, options, log):

        def fetch(index: Any, array: Any = arrays[name]) -> Any:
            with library_errors("Zarr store"):
                return array[index]

        yield from array_loaders(
            arrays[name].shape, np.dtype(arrays[name].dtype), fetch, source, options, log
        )


def _opened(path: Path) -> tuple[Any, dict[str, Any]]:
    zarr = require("zarr", "zarr", "grids")
    headers = (file for name in (".zarray", ".zmetadata", "zarr.json") for file in path.rglob(name))
    with library_errors("Zarr store"):
        for file in headers:
            # Read as JSON, since its text could spell the name with escapes.
            if '"pickle"' in json.dumps(json.loads(file.read_bytes())).replace("numcodecs.", ""):
                raise ReadError("it holds pickled Python objects, which are not safe to load.")
        root = zarr.open(zarr.storage.LocalStore(path, read_only=True), mode="r")
        return root, dict(root.arrays()) if hasattr(root, "arrays") else {path.name: root}


def dataset(path: Path) -> Any:
    xarray = require("xarray", "xarray", "grids")
    store = _opened(path)[0].store
    with library_errors("Zarr store"):
        settings = {"decode_times": False, "decode_timedelta": False, "consolidated": False}
        return cf.decoded(xarray, xarray.open_zarr(store, chunks=None, **settings))
