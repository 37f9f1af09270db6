"""Bare arrays, as NumPy and HDF5 files hold them: which to take, and as points or images."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...core.errors import FOR_VELOCITY, Fault, VelocityFieldError, check_count, one_of
from ...core.notes import Offer, Phrase, joined, keyword, listing, quoted
from ...data.checks import numbers
from ...data.frame import Frame, Space, usual_axes
from ...data.tables import names
from ...data.tables.points import as_pandas, table_rows
from ..interface import STACK, TABLE, Loaders, Log, Options, Source
from .components import usual_names
from .image_stacks import Stack, stack_loaders

ARRAY = frozenset({"variable", "kind"})
#: An array with more columns is an image.
MOST_COORDINATES = 10
#: By name: an array in the usual order of axes, or with the options that name its axes.
Arranger = Callable[[str], tuple[Any, Options]] | None


@dataclass
class Stored:
    """An array that stays in its file until it is indexed. `...` gives all of it."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fetch: Callable[[Any], Any]

    def __getitem__(self, index: Any) -> Any:
        return self.fetch(index)


def chosen_variables(held: list[str], likely: list[str], options: Options, log: Log) -> list[str]:
    """The one array that is likely the data, or a numbered series such as frame0, frame1."""
    log.offers["variable"] = Offer(offered := tuple(likely or held))
    if (given := options.variable) is not None:
        wanted = given if isinstance(given, list | tuple) and given else [given]
        chosen = [str(name).removeprefix("/") for name in wanted]
        if unknown := [quoted(name) for name in chosen if name not in held]:
            raise Fault.NOT_FOUND(f"it has no variable {unknown[0]}.", one_of(held, "variable"))
    elif len({re.sub(r"[0-9]+", "0", name) for name in likely}) == 1:
        chosen = sorted(likely, key=names.natural)
    elif held:
        finding = f"cannot tell which array to take. It has {listing(offered)}."
        advice = Phrase("{~Pass} one as {variable=}, or a list if each is a frame.")
        raise Fault.AMBIGUOUS(finding, advice)
    else:
        raise Fault.EMPTY("it holds no arrays of numbers. Choose another file.")
    log.offers["variable"] = Offer(offered, None if chosen[1:] else chosen[0])
    log.note("variable", f"Took the variable(s) {listing(chosen, 6)}.")
    return chosen


def refuse_flow(flow: Sequence[Any], likely: list[str], options: Options, log: Log) -> None:
    """`flow` has the names of a velocity's components, if there is one."""
    if options.variable is None and flow and set(flow) <= set(likely):
        log.offers["variable"] = Offer(tuple(likely))
        other = Phrase(", or {~pass} one of {} as {variable=} to take it as mass.", listing(likely))
        finding = f"it is a velocity field ({listing(flow)}). "
        raise VelocityFieldError(finding + FOR_VELOCITY + other)


def is_table(shapes: Mapping[str, tuple[int, ...]], options: Options) -> bool:
    """Whether the arrays are the columns of one table, with an x and a y among them."""
    axes = {names.axis_of(name) for name in shapes}
    equal = len(set(shapes.values())) == 1 and all(len(shape) == 1 for shape in shapes.values())
    return equal and options.variable is None and ({0, 1} <= axes or options.x is not None)


def table_of(arrays: Mapping[str, Any], source: Source, options: Options) -> Any:
    """Columns; or tracks, whose x and y have a row or a column for each time. Else None."""
    shapes = {name: array.shape for name, array in arrays.items()}
    if is_table(shapes, options):
        source.check_size(sum(a.shape[0] * a.dtype.itemsize for a in arrays.values()))
        return {name: array[...] for name, array in arrays.items()}
    axes = {names.axis_of(name): name for name, shape in shapes.items() if len(shape) == 2}
    times = [name for name in shapes if names.key(name) in names.TIME]
    if options.variable is not None or not {0, 1} <= axes.keys() or len(times) != 1:
        return None
    shape, (time,) = shapes[axes[0]], times
    count = math.prod(shapes[time])
    fits = shapes[time] == shape or (count in shape and count == max(shapes[time], default=0))
    if shapes[axes[1]] != shape or not fits or any(len(other) > 2 for other in shapes.values()):
        return None
    check_count(math.prod(shape), "points")
    stamps = np.asarray(arrays[time][...])
    if shape[0] == shape[1] and stamps.ndim == 1:
        finding = f"its tracks are {count} × {count}, so either axis may be time."
        raise Fault.AMBIGUOUS(finding, f"Save {quoted(time)} as a row or a column.")
    if stamps.shape != shape and shape[0] != shape[1]:
        stamps = stamps.reshape((1, -1) if count == shape[1] else (-1, 1))
    stamps = np.broadcast_to(stamps, shape)
    # Time changes along each track, and far less from one track to the next.
    along_rows = len(np.unique(stamps[0])) >= len(np.unique(stamps[:, 0]))
    columns = {name: np.ravel(arrays[name][...]) for name, own in shapes.items() if own == shape}
    track = np.indices(shape)[0 if along_rows else 1].ravel()
    return {"track": track, **columns, time: stamps.ravel()}


def memory_loaders(
    arrays: Mapping[str, Any], source: Source, options: Options, log: Log, arranged: Arranger = None
) -> Loaders:
    """Named arrays: the columns of a table, tracks, or frames of points or of images."""
    if (table := table_of(arrays, source, options)) is not None:
        yield from record_loaders(table, source.alone, options, log)
        return
    likely = [name for name, array in arrays.items() if array.ndim >= 2 or array.dtype.names]
    refuse_flow(next(usual_names(likely), ()), likely, options, log)
    for name in (chosen := chosen_variables(list(arrays), likely, options, log)):
        array, own = arranged(name) if arranged else (arrays[name], options)
        yield from array_loaders(array, source, own, log, len(chosen) == 1)


def record_loaders(columns: Any, alone: bool, options: Options, log: Log) -> Loaders:
    options.allow(TABLE | ARRAY, "a table", log)
    yield table_rows(as_pandas(columns), options, alone, log)


def holds_points(shape: tuple[int, ...], kind: np.dtype[Any], options: Options) -> bool:
    if options.axes and kind.kind in "biuf":
        return False
    if len(shape) == 4 and shape[-1] > 4 and kind.kind in "biuf" and options.kind != "points":
        return False  # (frames, z, y, x)
    if not 1 <= len(shape) <= 3 or kind.kind not in "biuf":
        raise Fault.UNSUPPORTED(
            f"its array has the shape {shape} and the type {kind}. Save real numbers with the "
            "shape (frames, points, dimensions) or (frames, rows, columns), or one such frame.",
            Phrase('For other images, name the axes, as in {axes="TYXS"}.') if shape[3:] else "",
        )
    if options.kind or len(shape) == 1:
        return options.kind == "points" or len(shape) == 1
    narrow = shape[-1] <= MOST_COORDINATES and shape[-2] > 10 * shape[-1]
    if (shape[-1] > 3 and narrow) or (shape[-1] <= 3 and kind.itemsize == 1):
        finding = f"an array of the shape {shape} may hold points or images."
        advice = Phrase('{~Pass} {kind="points"} or {kind="images"}; first make colours grey.')
        raise Fault.AMBIGUOUS(finding, advice)
    return shape[-1] <= 3


def array_loaders(array: Any, source: Source, options: Options, log: Log, only: bool) -> Loaders:
    """Of an array in memory or a `Stored` one, which may be the `only` one that is chosen."""
    shape, kind, fetch = array.shape, array.dtype, array.__getitem__
    if kind.names and len(shape) == 1:
        check_count(shape[0], "rows")
        source.check_size(shape[0] * kind.itemsize)
        return record_loaders(fetch(...), source.alone and only, options, log)
    if len(shape) == 2 and shape[1] <= 50 and kind.kind in "iuf" and not options.axes:
        if any(getattr(options, role) not in (None, False) for role in ("x", "time", "columns")):
            return record_loaders(np.asarray(fetch(...)), source.alone, options, log)
        if source.alone and 3 <= shape[1] <= MOST_COORDINATES < shape[0] and not options.kind:
            check_count(shape[0], "rows")
            _ask_for_columns(fetch(...), log)
    points = holds_points(shape, kind, options)
    allowed = ARRAY | ({"sphere", "id"} if points else STACK)
    options.allow(allowed, "points" if points else "images", log)
    what = "points, a row each" if points else "images"
    log.note("array", Phrase("Read the array as {}; {kind=} overrides that.", what))
    if not points:
        if len(shape) == 4 and not options.axes:
            log.note("time-axis", Phrase('Its axes were taken to be {axes="TZYX"}.'))
        axes = "TZYX" if len(shape) == 4 else "YX".rjust(len(shape), "Q")
        return stack_loaders(Stack(shape, axes, fetch), source, options, log)
    tracks = options.takes_ids("row", log)
    check_count(int(math.prod(shape[-2:])), "values in a frame")
    source.declare(shape[0] if len(shape) == 3 else 1, shape[-2] if len(shape) > 1 else 0)
    if len(shape) == 3 and options.id is None:
        advice = Phrase('If each row follows one thing through time, {id="row"} makes it its id.')
        log.note("maybe-tracks", advice)

    def load(index: Any) -> Frame:
        rows = numbers(fetch(index), "the array")
        rows = rows[:, None] if rows.ndim == 1 else rows
        lost = ~np.isfinite(rows).all(axis=1)
        ids = np.flatnonzero(~lost) if tracks else None
        if lost.any():
            log.warn("dropped-rows", "dropped the points with a NaN or an infinite coordinate.")
            rows = rows[~lost]
        if options.sphere:
            return Frame(rows, Space(("longitude", "latitude"), "km", sphere=True), ids=ids)
        return Frame(rows, Space(usual_axes(rows.shape[1]), spare_z=True), ids=ids)

    return (partial(load, index) for index in (range(shape[0]) if len(shape) >= 3 else [...]))


def _ask_for_columns(rows: Any, log: Log) -> None:
    """If whole numbers that recur stand beside fractions, the rows may be of many times."""
    counts = np.array([len(np.unique(column)) for column in rows.T])
    whole = (np.floor(rows) == rows).all(axis=0)
    recurring = np.flatnonzero(whole & (counts > 1) & (counts <= len(rows) / 2)).tolist()
    places = np.flatnonzero(~whole).tolist()
    if not recurring or len(places) not in (2, 3):
        return
    # napari's tracks are id, time, z, y, x.
    napari = 1 in recurring and whole[0]
    roles = {"id": 0, "time": 1} if napari else {"time": recurring[0]}
    roles |= zip("xyz", places[::-1] if napari else places, strict=False)
    log.applicable |= TABLE | ARRAY
    example = joined(*(keyword(role, k) + ", " for role, k in roles.items()))
    advice = Phrase('{~Pass} their numbers, such as {}or {kind="points"} if all are axes.', example)
    finding = f"of the array's {len(counts)} columns, number {roles['time']} may be time."
    raise Fault.AMBIGUOUS(finding, advice)
