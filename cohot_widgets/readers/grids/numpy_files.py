"""NumPy's .npy and .npz files. Nothing in them is ever unpickled."""

import math
import zipfile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ...core.errors import Fault, library_errors
from ..interface import Loaders, Log, Options, Source
from .stacks import array_loaders, memory_loaders


def frames(source: Source, options: Options, log: Log) -> Loaders:
    with source.seekable() as file:
        if source.head.startswith(b"\x93NUMPY"):
            return array_loaders(_array(file, source), source, options, log, True)
        return memory_loaders(archive(file, source), source, options, log)


def archive(file: IO[bytes], source: Source) -> dict[str, NDArray[Any]]:
    arrays = {}
    with library_errors("npz file"), zipfile.ZipFile(file) as zipped:
        for name in zipped.namelist():
            if name.endswith(".npy"):
                with zipped.open(name) as member:
                    arrays[name.removesuffix(".npy")] = _array(member, source)
    if "singular_values" in arrays:
        raise Fault.UNSUPPORTED("it is a saved result, not data. Open it with cw.load.")
    return arrays


def _array(file: IO[bytes], source: Source) -> NDArray[Any]:
    with library_errors("NumPy file"):
        first = npy.read_magic(file) == (1, 0)
        shape, _, kind = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
        if kind.hasobject:
            finding = "it holds pickled Python objects, which are not safe to load."
            raise Fault.UNSUPPORTED(finding, "Save the frames with np.savez(path, *frames).")
        source.check_size(math.prod(shape) * kind.itemsize)
        file.seek(0)
        return np.asarray(npy.read_array(file, allow_pickle=False))
