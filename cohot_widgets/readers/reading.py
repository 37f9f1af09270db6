"""`read`: files in, `Snapshots` out."""

import operator
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..snapshots import Snapshots
from ..snapshots.core import FrameIndexError
from ..snapshots.frame import Frame
from ..snapshots.raster import Raster
from ..support.log import Log
from . import formats
from .errors import MAX_FRAMES, MAX_POINTS, ReadError
from .grids.rasters import frame_of
from .options import Options
from .paths import expand
from .source import Source


def read(paths: Any, **options: Any) -> Snapshots:
    """The frames of a file, a folder, a glob, or a list of them in the order given.

    The result's `notes` say what was chosen or dropped. Options:

    Any file
        frames: a list, range or slice of frames, counted from 0 through all the files.
        period: one length for each axis (`inf` where open), or False to ignore the file's box.
        max_mb: the size limit for one file, after decompression.
    Tables
        x, y, z, time, weight, id: a column's name or position, or False for none.
        sep, decimal, dayfirst, encoding, sheet: for what cannot be told from the file.
    Images and grids
        variable, channel, kind ("points" or "images"): which array to take, and as what.
        invert: dark is mass. threshold: lower values hold no point.
        coarsen: sum blocks of this many pixels a side. spacing: the size of a pixel.
        particles: True finds the bright spots and makes each a point; a number is their diameter.
        density: values are per area, so weigh each by its cell's area.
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
    loaded, count = _load(files, options, chosen, log)
    if isinstance(chosen, list) and max(chosen) >= count:
        raise _no_such_frame(max(chosen), count)
    if not loaded:
        raise ValueError(f"frames={options.frames!r} selects none of the {count} frames.")
    numbers = chosen if isinstance(chosen, list) else list(loaded)
    snapshots = Snapshots.from_frames([loaded[t] for t in numbers], log, options.period, numbers)
    first, last = _name(files[0]), _name(files[-1])
    return snapshots.described(name=first if len(files) == 1 else f"{first} … {last}")


def count_frames(paths: Any, options: Options) -> int:
    """How many frames the files hold, without loading them where the format allows."""
    return _load(expand(paths, Log()), options, (), Log())[1]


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


def _load(
    files: list[Path], options: Options, chosen: Sequence[int], log: Log
) -> tuple[dict[int, Frame], int]:
    """The chosen frames by number, and how many were passed. It stops after the last one."""
    wanted = chosen if isinstance(chosen, range) else set(chosen)
    last = max(chosen[-1:] if isinstance(chosen, range) else chosen, default=None)
    loaded: dict[int, Frame] = {}
    t = points = 0
    for file in files:
        source, start = Source(file, options.max_mb, alone=len(files) == 1), t
        with _blaming(file, log):
            for loader in formats.loaders(source, options, log):
                if t in wanted:
                    item = loader()
                    if isinstance(item, Raster):
                        item = frame_of(item, t, options, log)
                    loaded[t] = item
                    points += len(item.points)
                if points > MAX_POINTS or len(loaded) > MAX_FRAMES:
                    raise ValueError(
                        f"the frames so far pass the limit of {MAX_POINTS:,} points or "
                        f"{MAX_FRAMES:,} frames. Choose fewer with frames=, or coarsen= images."
                    )
                if t == last:
                    return loaded, t + 1
                t += 1
            if t == start:
                raise ValueError("it holds no frames. Choose another file.")
    return loaded, t


def _name(file: Path) -> str:
    # A name in another encoding than the system's has surrogates, which cannot be printed.
    return file.name.encode(errors="surrogateescape").decode(errors="replace")


@contextmanager
def _blaming(file: Path, log: Log) -> Iterator[None]:
    """Puts the file's name on what goes wrong in it."""
    log.file = _name(file)
    try:
        yield
    except ValueError as error:
        kind = type(error) if isinstance(error, ReadError) else ReadError
        raise kind(f"{log.file}: {error}") from error
    except OSError as error:
        raise ReadError(f"{log.file}: it cannot be opened ({error.strerror}).") from error
    finally:
        log.file = ""
