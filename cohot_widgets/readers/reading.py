"""`read`: files in, `Snapshots` out."""

import operator
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..snapshots import Snapshots
from ..snapshots.core import FrameIndexError
from ..snapshots.recipe import Recipe
from ..support.log import Log
from .errors import FOR_VELOCITY, VelocityFieldError, file_name
from .loading import check_order, load
from .options import Options
from .paths import expand
from .velocity.vector_headers import names_velocity


def read(
    paths: Any,
    *,
    frames: Any = None,
    max_mb: float | None = None,
    period: Any = None,
    sphere: bool | None = None,
    x: Any = None,
    y: Any = None,
    z: Any = None,
    time: Any = None,
    weight: Any = None,
    id: Any = None,
    sep: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    sheet: Any = None,
    variable: Any = None,
    kind: str | None = None,
    channel: int | None = None,
    nodata: float | None = None,
    threshold: float | None = None,
    invert: bool | None = None,
    coarsen: int | None = None,
    spacing: Any = None,
    density: bool | None = None,
    particles: bool | float | None = None,
    background: bool | float | str | None = None,
    labels: bool | None = None,
    rain: bool | None = None,
    columns: Any = None,
    every: Any = None,
    basis: str | None = None,
    embedding: Any = None,
) -> Snapshots:
    """The frames of some files, whose format is told from their content.

    None means that an option is not given. One that does not apply to the format is an error.

    Args:
        paths: A file, a folder, a glob, or a list of them in the order given.
        frames: A list, range or slice of frames, counted from 0 through all the files.
        max_mb: The size limit for one file, after decompression.
        period: One length for each axis (`inf` where open), or False to ignore the file's box.
        sphere: Whether x and y are degrees east and north.
        x, y, z, time, weight, id: A table's column, by name or position, or False for none.
            For an array of points id may be "row", and for a label mask "label".
        columns: Any number of position columns, as names or a pattern such as "PC*".
        every: Make frames at this step, such as "1h" or a number, from irregular times.
        sep, decimal, dayfirst, encoding, sheet: For what cannot be told from a table's file.
        variable, channel, kind: Which array to take, and whether as "points" or "images".
        nodata: The value that marks missing data.
        threshold, invert: Lower pixels hold no point; dark is mass.
        coarsen, spacing: Sum blocks of this many pixels a side; the size of a pixel.
        density: The values are per area, so weigh each by its cell's area.
        particles: True finds the bright spots and makes each a point; a number is their diameter.
        background: True subtracts it, or give its level.
        labels: The values are object numbers.
        rain: Turn reflectivity into rain, by Z = 200 R^1.6.
        basis, embedding: As in `Snapshots.from_anndata`.

    Returns:
        `Snapshots`, whose `notes` say what was chosen or dropped.

    >>> import cohot_widgets as cw, pathlib
    >>> _ = pathlib.Path("cells.csv").write_text("t,x,y\\n0,1,2\\n0,4,2\\n1,2,2\\n1,5,3\\n")
    >>> cw.read("cells.csv").summary
    '2 frames of 2 points in 2D'
    """
    options = Options(**{name: value for name, value in locals().items() if name != "paths"})
    log = Log()
    snapshots = read_logged(paths, options, log)
    log.emit()
    return snapshots


# Absurd numbers in a file overflow to infinity, which the checks then refuse in plain words.
@np.errstate(over="ignore", invalid="ignore")
def read_logged(paths: Any, options: Options, log: Log) -> Snapshots:
    """`read` for callers that show the log themselves."""
    # What can be gone through only once is needed for the recipe too.
    if not isinstance(paths, str | bytes) and isinstance(paths, Iterable):
        paths = paths if hasattr(paths, "read") else list(paths)
    files = expand(paths, log)
    _refuse_vectors(files, options)
    chosen = _chosen(options, files)
    loaded, count = load(files, options, chosen, log)
    if isinstance(chosen, list) and max(chosen) >= count:
        raise _no_such_frame(max(chosen), count)
    if not loaded:
        raise ValueError(f"frames={options.frames!r} selects none of the {count} frames.")
    numbers = [t for t in chosen if t in loaded] if isinstance(chosen, list) else list(loaded)
    check_order(list(loaded.values()), log)
    snapshots = Snapshots.from_frames([loaded[t] for t in numbers], log, options.period, numbers)
    first, last = file_name(files[0]), file_name(files[-1])
    named = snapshots.described(name=first if len(files) == 1 else f"{first} … {last}")
    return named._made_by(Recipe.reading("cw.read", paths, vars(options)))


def _refuse_vectors(files: list[Path], options: Options) -> None:
    """The nodes of a PIV table would pass for particles that never move."""
    if any(getattr(options, name) is not None for name in ("x", "weight", "columns")):
        return
    if not any(map(names_velocity, files[:4])):
        return
    from .velocity.piv import are_vectors  # It brings pandas, which is slow to import.

    if are_vectors(files, options):
        raise VelocityFieldError(
            f"{file_name(files[0])}: it is a velocity field, with vectors on a lattice. "
            f"{FOR_VELOCITY}, or pass x= and y= to take its rows as points."
        )


def count_frames(paths: Any, options: Options) -> int:
    """How many frames the files hold, without loading them where the format allows."""
    return load(expand(paths, Log()), options, (), Log())[1]


def _chosen(options: Options, files: list[Path]) -> list[int] | range:
    """The frames' numbers. Only numbers counted from the end need a first pass over the files."""
    frames = slice(None) if options.frames is None else options.frames
    try:
        if isinstance(frames, slice):
            ends = [operator.index(end or 0) for end in (frames.start, frames.stop, frames.step)]
            whole = range(sys.maxsize)[frames]
        else:
            listed = frames if hasattr(frames, "__iter__") else [frames]
            ends = [operator.index(t) for t in listed]
            if not ends or any(isinstance(t, bool) for t in listed):
                raise ValueError
    except (TypeError, ValueError):
        raise ValueError(
            f"frames must be a list of frame numbers, a range or a slice, not {frames!r}."
        ) from None
    if min(ends) >= 0:
        return whole if isinstance(frames, slice) else ends
    count = count_frames(files, options)
    if isinstance(frames, slice):
        return list(range(count)[frames]) or range(0)
    if min(ends) < -count:
        raise _no_such_frame(min(ends), count)
    return [t + count if t < 0 else t for t in ends]


def _no_such_frame(t: int, count: int) -> FrameIndexError:
    return FrameIndexError(f"there is no frame {t}: the frames are numbered 0 to {count - 1}.")
