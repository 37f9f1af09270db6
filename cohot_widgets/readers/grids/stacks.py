"""Bare arrays, as NumPy and HDF5 files hold them: which to take, and as points or images."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...snapshots.checks import numbers
from ...snapshots.frame import Frame, Space
from ...snapshots.raster import Raster
from ...snapshots.tables import as_pandas
from ...support.log import Log, Offer, listing, quoted
from ...tables import names
from ..errors import check_count
from ..formats import Loader
from ..options import RASTER, TABLE, Options
from ..tables.layout import table_loaders
from .rasters import picture

ARRAY = frozenset({"variable", "kind"})
#: Gives the part of a stored array at an index: a frame's number, or `...` for all of it.
Fetch = Callable[[Any], Any]


def chosen_variables(
    available: list[str], likely: list[str], options: Options, log: Log
) -> list[str]:
    """The one array that is likely the data, or a numbered series such as frame0, frame1."""
    log.offers["variable"] = Offer(tuple(likely or available))
    if options.variable is not None:
        given = options.variable
        wanted = given if isinstance(given, list | tuple) and given else [given]
        chosen = [str(name).removeprefix("/") for name in wanted]
        if unknown := [name for name in chosen if name not in available]:
            raise ValueError(
                f"it has no variable {quoted(unknown[0])}. "
                f"Pass one of {listing(available)} as variable=."
            )
    elif len({re.sub(r"[0-9]+", "0", name) for name in likely}) == 1:
        chosen = sorted(likely, key=names.natural)
    elif available:
        raise ValueError(
            f"cannot tell which array to take. It has {listing(likely or available)}. "
            "Pass one as variable=, or a list if each is a frame."
        )
    else:
        raise ValueError("it holds no arrays of numbers. Choose another file.")
    log.offers["variable"] = Offer(
        tuple(likely or available), chosen[0] if chosen[1:] == [] else None
    )
    log.note(f"Took the variable(s) {listing(chosen, 6)}.")
    return chosen


def is_table(shapes: Mapping[str, tuple[int, ...]], options: Options) -> bool:
    """Whether the arrays are the columns of one table, with an x and a y among them."""
    axes = {names.axis_of(name) for name in shapes}
    equal = len(set(shapes.values())) == 1 and all(len(shape) == 1 for shape in shapes.values())
    return equal and options.variable is None and ({0, 1} <= axes or options.x is not None)


def record_loaders(columns: Any, alone: bool, options: Options, log: Log) -> Iterator[Loader]:
    options.allow(TABLE | ARRAY, "a table", log)
    return table_loaders(as_pandas(columns), alone, options, log)


def holds_points(shape: tuple[int, ...], kind: np.dtype[Any], options: Options) -> bool:
    if not 1 <= len(shape) <= 3 or kind.kind not in "biuf":
        raise ValueError(
            f"its array has the shape {shape} and the type {kind}. Save real numbers with the "
            "shape (frames, points, dimensions) or (frames, rows, columns), or one such frame."
        )
    if options.kind or len(shape) == 1:
        return options.kind == "points" or len(shape) == 1
    narrow = shape[-1] <= 10 and shape[-2] > 10 * shape[-1]
    if (shape[-1] > 3 and narrow) or (shape[-1] <= 3 and kind.itemsize == 1):
        raise ValueError(
            f"an array of the shape {shape} may hold points or images (a colour image must be "
            'made grey first). Pass kind="points" or kind="images".'
        )
    return shape[-1] <= 3


def array_loaders(
    shape: tuple[int, ...], kind: np.dtype[Any], fetch: Fetch, options: Options, log: Log
) -> Iterator[Loader]:
    points = holds_points(shape, kind, options)
    options.allow(ARRAY | ({"sphere"} if points else RASTER), "points" if points else "images", log)
    check_count(int(np.prod(shape[-2:], dtype=object)), "values in a frame")
    what = "points, a row each" if points else "images"
    log.note(f"Read the array as {what}; kind= overrides that.")

    def load(index: Any) -> Frame | Raster:
        if not points:
            return picture(fetch(index), options, log)
        rows = numbers(fetch(index), "the array")
        rows = rows[:, None] if rows.ndim == 1 else rows
        if options.sphere:
            return Frame(rows, Space(("longitude", "latitude"), "km", sphere=True))
        d = rows.shape[1]
        axes = ("x", "y", "z")[:d] if d <= 3 else tuple(f"x{k + 1}" for k in range(d))
        return Frame(rows, Space(axes, spare_z=True))

    return (partial(load, index) for index in (range(shape[0]) if len(shape) == 3 else [...]))
