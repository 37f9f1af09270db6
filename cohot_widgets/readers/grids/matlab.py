"""MATLAB's .mat files: through SciPy, and version 7.3 through h5py."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat

from ...support.log import Log
from ..errors import library_errors, require
from ..formats import Loader
from ..options import Options
from ..source import Source
from .hdf5 import datasets
from .stacks import memory_loaders


def frames(source: Source, options: Options, log: Log) -> Iterator[Loader]:
    with source.seekable() as file, library_errors("MATLAB file"):
        if source.head.startswith(b"MATLAB 7.3"):
            h5py = require("h5py", "h5py", "grids")
            with h5py.File(file, "r") as root:
                sets = {k: v for k, v in datasets(root, h5py).items() if not k.startswith("#")}
                source.check_size(sum(item.nbytes for item in sets.values()))
                found = {name: item[()].T for name, item in sets.items()}  # stored by columns
        else:
            source.check_size(sum(8 * math.prod(shape) for _, shape, _ in whosmat(file)))
            found = loadmat(file, simplify_cells=True)
    arrays = dict(_arrays({k: v for k, v in found.items() if not k.startswith("__")}))
    if any(array.ndim > 2 for array in arrays.values()):
        log.note("The last axis of a MATLAB array was taken as time.")
    return memory_loaders(arrays, source, options, log)


def _arrays(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The fields of a lone struct go by their own names, and the cells of an array by number."""
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _arrays(value, f"{prefix}{name}." if len(values) > 1 else prefix)
        elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
            yield from _arrays({f"{name}{k + 1}": cell for k, cell in enumerate(value)}, prefix)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.size > 1:
            array = value.squeeze()
            array = np.moveaxis(array, 2, 0) if array.ndim == 4 and array.shape[2] != 3 else array
            yield prefix + name, np.moveaxis(array, -1, 0) if array.ndim > 2 else array
