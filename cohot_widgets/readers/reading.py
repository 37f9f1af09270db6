"""`read`: files in, `Snapshots` out."""

import operator
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ..snapshots import Snapshots
from ..snapshots.core import FrameIndexError
from ..support.log import Log
from .loading import check_order, file_name, load
from .options import Options
from .paths import expand


def read(paths: Any, **options: Any) -> Snapshots:
    """The frames of a file, a folder, a glob, or a list of them in the order given.

    The result's `notes` say what was chosen or dropped. Options:

    Any file
        frames: a list, range or slice of frames, counted from 0 through all the files.
        period: one length for each axis (`inf` where open), or False to ignore the file's box.
        max_mb: the size limit for one file, after decompression.
    Tables
        x, y, z, time, weight, id: a column's name or position, or False for none.
        columns: any number of position columns, as names or a pattern such as "PC*".
        every: make frames at this step, such as "1h" or a number, from irregular times.
        sep, decimal, dayfirst, encoding, sheet: for what cannot be told from the file.
    Images and grids
        variable, channel, kind ("points" or "images"): which array to take, and as what.
        invert: dark is mass. threshold: lower values hold no point.
        coarsen: sum blocks of this many pixels a side. spacing: the size of a pixel.
        background: True subtracts it, or give its level. labels: values are object numbers.
        rain: turn reflectivity into rain, by Z = 200 R^1.6.
        particles: True finds the bright spots and makes each a point; a number is their diameter.
        density: values are per area, so weigh each by its cell's area.
    AnnData
        time, basis, embedding: as in `Snapshots.from_anndata`.
    Both
        nodata: the value that marks missing data. sphere: x and y are degrees east and north.
    """
    log = Log()
    snapshots = read_logged(paths, Options.of(options), log)
    log.emit()
    return snapshots


# Absurd numbers in a file overflow to infinity, which the checks then refuse in plain words.
@np.errstate(over="ignore", invalid="ignore")
def read_logged(paths: Any, options: Options, log: Log) -> Snapshots:
    """`read` for callers that show the log themselves."""
    files = expand(paths, log)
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
    return snapshots.described(name=first if len(files) == 1 else f"{first} … {last}")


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
