"""`read`: files in, `Snapshots` out."""

import operator
import sys
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import (
    FOR_VELOCITY,
    MAX_FRAMES,
    MAX_POINTS,
    Fault,
    ReadError,
    VelocityFieldError,
    blaming,
    file_name,
    must,
)
from ..core.notes import Log, Note, Phrase, keyword
from ..data import Snapshots
from ..data.checks import given_times
from ..data.frame import Frame, joined_times, sharing
from ..data.images import EmptyFrameError, Raster, Volume
from ..data.recipe import Recipe
from ..data.snapshots import FrameIndexError
from ..data.tables.rows import Rows
from . import formats
from .grids import tracked_masks
from .grids.rasters import backdrop_of, frame_of, prepared
from .interface import Loader, Options, ready
from .paths import expand, refuse_interleaved, series_name
from .source import Source, unchanged
from .tables.vector_headers import names_velocity

_MOST_BACKDROP_PIXELS = 25_000_000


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
    times: Any = None,
    format: str | None = None,
    axes: str | None = None,
    level: float | None = None,
    below: float | None = None,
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
            Those of a bare array go by position. For an array of points id may be "row", and for
            a label mask "label".
        columns: Any number of position columns, as names or a pattern such as "PC*".
        every: Make frames at this step, such as "1h" or a number, from irregular times.
        sep, decimal, dayfirst, encoding, sheet: For what cannot be told from a table's file.
        variable, channel, kind: Which array to take, and whether as "points" or "images".
        nodata: The value that marks missing data.
        threshold, below, invert: Lower pixels hold no point; only lower ones do; dark is mass.
        coarsen, spacing: Sum blocks of this many pixels a side; the size of a pixel.
        density: The values are per area, so weigh each by its cell's area.
        particles: True finds the bright spots and makes each a point; a number is their diameter.
        background: True subtracts it, or give its level.
        labels: The values are object numbers.
        rain: Turn reflectivity into rain, by Z = 200 R^1.6.
        basis, embedding: As in `Snapshots.from_anndata`.
        times: In place of the files' own: one for each frame, or the step between them, such as
            0.5 or "10min".
        format: Such as "table" or "xyz", where the content fits two.
        axes: A letter for each axis of an array, in its order, as in "TZYX": T is time, Z a level,
            C a channel and S the colours.
        level: The height, depth or plane to take: its value, or else its position from 0.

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
    with unchanged(files):
        _refuse_vectors(files, options)
        chosen = _chosen(options, files)
        loaded, count = load(files, options, chosen, log)
    if isinstance(chosen, list) and max(chosen) >= count:
        raise _no_such_frame(max(chosen), count)
    if not loaded:
        raise Fault.EMPTY(keyword("frames", options.frames) + f" selects none of {count} frames.")
    numbers = [t for t in chosen if t in loaded] if isinstance(chosen, list) else list(loaded)
    if options.times is not None:
        log.clock = {"name": "the times that were given"}
        for t, time in zip(numbers, given_times(options.times, numbers, count), strict=True):
            loaded[t] = replace(loaded[t], time=time)
    times = joined_times(list(loaded.values()), range(len(loaded)))
    if times.dtype.kind != "U" and len(back := np.flatnonzero(times[1:] <= times[:-1])):
        finding = f"the times do not rise: {times[back[0] + 1]} follows {times[back[0]]}."
        advice = "The frames were kept in this order; check that they are one series."
        log.warn("times-fall", finding, advice)
    snapshots = Snapshots.from_frames([loaded[t] for t in numbers], log, options.period, numbers)
    named = snapshots.described(name=series_name(files))
    return named._made_by(Recipe.reading("cw.read", paths, vars(options)))


def _refuse_vectors(files: list[Path], options: Options) -> None:
    """The nodes of a PIV table would pass for particles that never move."""
    if any(getattr(options, name) is not None for name in ("x", "weight", "columns")):
        return
    if not any(map(names_velocity, files[:4])):
        return
    from .tables.piv import are_vectors  # It brings pandas, which is slow to import.

    if are_vectors(files, options):
        finding = f"{file_name(files[0])}: it is a velocity field, with vectors on a lattice. "
        other = Phrase(", or {~pass} {x=} and {y=} to take its rows as points.")
        raise VelocityFieldError(finding + FOR_VELOCITY + other)


def read_images(paths: Any, options: Options, log: Log) -> Iterator[Raster]:
    """The images of some files with their values as they are, empty ones included."""
    files = tracked_masks.arranged(expand(paths, log), options, Log())[0]
    for source in (source for source in _sources(files, options) if not source.covered):
        with unchanged([source.path]), blaming(source.path, log):
            for loader in _frame_loaders(formats.loaders(source, options, log), options, log):
                if not isinstance(image := loader(), Raster):
                    raise Fault.NOT_APPLICABLE("it holds no flat images.", "Choose other files.")
                yield image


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
        raise must("frames", "a list of frame numbers, a range or a slice", frames) from None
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


def load(
    files: list[Path], options: Options, chosen: Sequence[int], log: Log, counted: bool = False
) -> tuple[dict[int, Frame], int]:
    """The chosen frames by number, and how many were passed. It stops after the last one."""
    files, options = tracked_masks.arranged(files, options, log)
    wanted = chosen if isinstance(chosen, range) else set(chosen)
    last = max(chosen[-1:] if isinstance(chosen, range) else chosen, default=None)
    frames, t = _Frames(options, log, counted), 0
    sources = _sources(files, options)
    whole = _joined(sources, options, log) if len(files) > 1 else None
    for source in sources if whole is None else sources[:1]:
        if source.covered:
            continue
        start = t
        with blaming(source.path, log) if whole is None else nullcontext():
            items = formats.loaders(source, options, log) if whole is None else [whole]
            for loader in _frame_loaders(items, options, log):
                if source.declared:
                    (count, each), source.declared = source.declared, None
                    frames.expect(_among(wanted, t, t + count), each)
                if t in wanted:
                    frames.add(t, loader())
                t += 1
                if t - 1 == last:
                    break
            if t == start:
                raise Fault.EMPTY("it holds no frames. Choose another file.")
        if t - 1 == last:
            break
    if frames.counting:
        return load(files, options, chosen, log, counted=True)
    return frames.finished(), t


class _Frames:
    """The frames so far. Images that may pass the limit are only counted, which needs no room."""

    def __init__(self, options: Options, log: Log, counted: bool) -> None:
        self._options, self._log, self._counted = options, log, counted
        self._loaded: dict[int, Frame] = {}
        self._empty: list[Note] = []
        self._points = self._expected = 0
        self.counting = False
        self._thinning, self._pixels = 1, 0

    def expect(self, count: int, each: int) -> None:
        self._expected = count
        _check_limits(len(self._loaded) + count, self._points + count * each)

    def add(self, t: int, item: Frame | Raster | Volume) -> None:
        options, self._expected = self._options, max(self._expected - 1, 0)
        if not isinstance(item, Frame):
            original = item
            if self._log.image is None and isinstance(item, Raster):
                self._log.image = item
            item = prepared(item, options, self._log, first=not self._points)
            size = int(np.count_nonzero(item.values > 0))
            likely = self._points + size * (1 + self._expected) > MAX_POINTS
            self.counting |= likely and not (self._counted or options.particles)
            if self.counting:
                self._points += size
            else:
                try:
                    item = self._backed(frame_of(item, t, options, self._log), original)
                except EmptyFrameError as error:
                    finding = f"{self._log.file}: {error.note.finding}"
                    self._empty.append(Note(error.code, finding, error.note.advice))
        if isinstance(item, Frame):
            self._loaded[t] = sharing(item, self._loaded.values())
            self._points += len(item.points)
        _check_limits(len(self._loaded), self._points)

    def _backed(self, frame: Frame, original: Raster | Volume) -> Frame:
        """A long movie's backdrops are halved as often as it takes to keep them small."""
        if (backdrop := backdrop_of(original, self._options)) is None:
            return frame
        backdrop = backdrop.thinned(self._thinning)
        self._pixels += backdrop.values.size
        while self._pixels > _MOST_BACKDROP_PIXELS:
            self._thinning, self._pixels = 2 * self._thinning, self._pixels // 4
            backdrop = backdrop.thinned(2)
            for t, old in self._loaded.items():
                self._loaded[t] = replace(old, backdrop=old.backdrop and old.backdrop.thinned(2))
        return replace(frame, backdrop=backdrop)

    def finished(self) -> dict[int, Frame]:
        if self._empty and len(self._loaded) < 2:
            raise ReadError(self._empty[0])
        if self._empty:
            first = self._empty[0]
            finding = f"skipped {len(self._empty)} empty frame(s). {first.finding}"
            # The advice to choose another frame has been followed, and an option may still help.
            self._log.warn("skipped-frames", finding, first.advice if first.keywords else "")
        return self._loaded


def _frame_loaders(
    items: Iterable[Loader], options: Options, log: Log
) -> Iterator[Callable[[], Frame | Raster | Volume]]:
    for item in items:
        yield from ready(item.frames(options, log)) if isinstance(item, Rows) else [item]


def _joined(sources: list[Source], options: Options, log: Log) -> Rows | None:
    """The rows of all files, if they are tables that make their frames together."""
    with blaming(sources[0].path, log):
        module = formats.detect(sources[0], options.format)
    if module in ("grids.tiff", "grids.pictures") and not options.axes:
        # OME's header says what each of its files is.
        refuse_interleaved([source.path for source in sources if ".ome." not in source.path.name])
    if not formats.FORMATS[module].may_be_table:
        return None
    from .tables import parquet, parts  # They bring pandas, which is slow to import.

    if module == "tables.parquet" and parquet.are_one_table(sources, options):
        # Its parts are one table anyway, but may need their names as ids.
        with suppress(ValueError):
            if (rows := parts.joined_rows(sources, options, own := Log())) is not None:
                log.take(own)
                return rows
        with blaming(sources[0].path, log):
            return parquet.rows_of(sources, True, options, log)
    return parts.joined_rows(sources, options, log)


def _sources(files: list[Path], options: Options) -> list[Source]:
    sources = [Source(file, options.max_mb, alone=len(files) == 1) for file in files]
    for source, following in pairwise(sources):
        source.next = following
    return sources


def _among(wanted: range | set[int], start: int, stop: int) -> int:
    if isinstance(wanted, range):
        return bisect_left(wanted, stop) - bisect_left(wanted, start)
    return sum(start <= t < stop for t in wanted)


def _check_limits(frames: int, points: int) -> None:
    if points > MAX_POINTS or frames > MAX_FRAMES:
        finding = f"the frames pass the limit of {MAX_POINTS:,} points or {MAX_FRAMES:,} frames."
        raise Fault.TOO_LARGE(finding, Phrase("Choose fewer with {frames=}, or {coarsen=} images."))
