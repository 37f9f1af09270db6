"""NumPy's .npy and .npz files. Nothing in them is ever unpickled."""

import math
import zipfile
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ...support.log import Log
from ..errors import ReadError, library_errors
from ..formats import Loader
from ..options import Options
from ..source import Source
from .stacks import array_loaders, chosen_variables, is_table, record_loaders


def frames(source: Source, options: Options, log: Log) -> Iterator[Loader]:
    with source.seekable() as file:
        if source.head.startswith(b"\x93NUMPY"):
            chosen = [_array(file, source)]
        else:
            arrays = _archive(file, source)
            if is_table({name: array.shape for name, array in arrays.items()}, options):
                yield from record_loaders(arrays, source.alone, options, log)
                return
            likely = [
                name for name, array in arrays.items() if array.ndim >= 2 or array.dtype.names
            ]
            chosen = [arrays[name] for name in chosen_variables(list(arrays), likely, options, log)]
    for array in chosen:
        if array.dtype.names and array.ndim == 1:
            yield from record_loaders(array, source.alone and len(chosen) == 1, options, log)
        else:
            yield from array_loaders(array.shape, array.dtype, array.__getitem__, options, log)


def _archive(file: IO[bytes], source: Source) -> dict[str, NDArray[Any]]:
    arrays = {}
    with library_errors("npz file"), zipfile.ZipFile(file) as archive:
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as member:
                    arrays[name.removesuffix(".npy")] = _array(member, source)
    if "singular_values" in arrays:
        raise ValueError("it is a saved result, not data. Open it with cw.load.")
    return arrays


def _array(file: IO[bytes], source: Source) -> NDArray[Any]:
    with library_errors("NumPy file"):
        first = npy.read_magic(file) == (1, 0)
        shape, _, kind = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
        if kind.hasobject:
            raise ReadError(
                "it holds pickled Python objects, which are not safe to load. Save each frame as "
                "an array of its own: np.savez(path, *frames)."
            )
        source.check_size(math.prod(shape) * kind.itemsize)
        file.seek(0)
        return np.asarray(npy.read_array(file, allow_pickle=False))
