"""MATLAB's .mat files: through SciPy, and version 7.3 through h5py."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np
from scipy.io import loadmat, whosmat

from ...core.errors import Fault, library_errors, require
from ...core.notes import Phrase, listing
from ..interface import Loaders, Log, Options, Source
from .hdf5 import datasets
from .stacks import MOST_COORDINATES, is_table, memory_loaders

_Arrays = dict[str, Any]
_Shapes = dict[str, tuple[int, ...]]


def frames(source: Source, options: Options, log: Log) -> Loaders:
    arrays, cells, shapes = contents(source, options, log)
    if members := [name for name, owner in cells.items() if owner == options.variable]:
        options = replace(options, variable=members)

    def arranged(name: str) -> tuple[Any, Options]:
        array = arrays[name]
        if options.axes:
            return array, options
        if _has_colours(shapes.get(name, array.shape), array.dtype, name in cells, options, log):
            if array.ndim == 4:
                log.note("time-axis", Phrase('The axes were taken to be {axes="YXST"}.'))
            return array, replace(options, axes="YXST"[: array.ndim])
        if array.ndim > 4 or (array.ndim == 4 and array.shape[1] <= 4):
            raise Fault.UNSUPPORTED(
                f"its array has the shape {array.shape}. Save it as points × dimensions, or as "
                "rows × columns with or without colours or planes, and then time."
            )
        if array.ndim > 2:
            log.note("time-axis", "The last axis of a MATLAB array was taken as time.")
        return array.transpose(*range(array.ndim - 1, 1, -1), *range(array.ndim)[:2]), options

    return memory_loaders(arrays, source, options, log, arranged)


def contents(source: Source, options: Options, log: Log) -> tuple[_Arrays, dict[str, str], _Shapes]:
    """Its arrays, the cell array that each is in if any, and their shapes as they are stored."""
    with source.seekable() as file, library_errors("MATLAB file"):
        if source.head.startswith(b"MATLAB 7.3"):
            found, shapes = _from_hdf5(file, source, options, log)
        else:
            shapes = {name: shape for name, shape, _ in whosmat(file)}
            source.check_size(sum(8 * math.prod(shape) for shape in shapes.values()))
            found = loadmat(file, simplify_cells=True)
    listed = list(_arrays({k: v for k, v in found.items() if not k.startswith("__")}))
    cells = {name: owner for name, _, owner in listed if owner}
    return {name: array for name, array, _ in listed}, cells, shapes


def _from_hdf5(
    file: IO[bytes], source: Source, options: Options, log: Log
) -> tuple[dict[str, Any], _Shapes]:
    """Arrays are stored by columns, and a cell array as references to its cells."""
    h5py = require("h5py", "h5py", "grids")
    size = 0

    def values(item: Any) -> Any:
        nonlocal size
        size += item.nbytes
        source.check_size(size)
        return item[()].T

    def cell(item: Any) -> Any:
        if not isinstance(item, h5py.Dataset) or h5py.check_ref_dtype(item.dtype):
            finding = "it is a MATLAB 7.3 file with cells or structs inside cells."
            raise Fault.UNSUPPORTED(finding, "Save it again with: save(name, '-v7')")
        return values(item) if _is_numeric(item) else None

    with h5py.File(file, "r") as root:
        sets = {k: v for k, v in datasets(root, h5py).items() if not k.startswith("#")}
        cells = [name for name, item in sets.items() if h5py.check_ref_dtype(item.dtype)]
        found = {k: values(v) for k, v in sets.items() if k not in cells and _is_numeric(v)}
        shapes = {name: array.shape for name, array in found.items()}
        plain = {name: array.shape for name, array, _ in _arrays(found)}
        if options.variable is not None:
            wanted = tuple(map(str, np.ravel(options.variable)))
            cells = [name for name in cells if any(one.startswith(name) for one in wanted)]
        elif cells and (is_table(plain, options) or any(len(own) > 1 for own in plain.values())):
            finding = f"Left out the cell array(s) {listing(cells, 6)}; "
            log.note("skipped-arrays", finding + Phrase("{variable=} takes one."))
            cells = []
        for name in cells:
            found[name] = [cell(root[link]) for link in values(sets[name]).ravel("F")]
    return found, shapes


def _is_numeric(item: Any) -> bool:
    """Text is stored as numbers too, and an empty array as its shape."""
    return item.attrs.get("MATLAB_class") != b"char" and "MATLAB_empty" not in item.attrs


def _arrays(values: _Arrays, prefix: str = "", owner: str = "") -> Iterator[tuple[str, Any, str]]:
    """Each with its name, and that of the cell array that it is in, if any.

    The fields of a lone struct go by their own names, and the cells of an array by number.
    """
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{prefix}{name}." if len(values) > 1 else prefix, owner)
        elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
            numbered = {f"{name}{k + 1}": cell for k, cell in enumerate(value)}
            yield from _arrays(numbered, prefix, prefix + name)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.size > 1:
            yield prefix + name, value.squeeze(), owner


def _has_colours(
    shape: tuple[int, ...], kind: np.dtype[Any], in_cell: bool, options: Options, log: Log
) -> bool:
    """Rows × columns × 3 may be one colour image or three grey ones."""
    if shape[2:3] != (3,) or len(shape) > 4 or min(shape[:2]) < 2 or options.kind == "points":
        return False
    if len(shape) == 4 or options.channel is not None:
        return True
    if options.kind or min(shape[:2]) <= MOST_COORDINATES:
        return False
    if kind == np.uint8 or in_cell:
        finding = Phrase('The third axis was taken as colours; {kind="images"} makes it time.')
        log.note("colours", finding)
        return True
    advice = Phrase('If these are colours, {~pass} {channel=0}, or another; else {kind="images"}.')
    log.warn("maybe-colours", f"its {shape[0]} × {shape[1]} × 3 array was read as 3 times.", advice)
    return False
