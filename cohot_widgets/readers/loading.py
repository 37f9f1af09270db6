"""Go through the files, and load the chosen frames within the limits."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..snapshots.frame import Frame, joined_times
from ..snapshots.raster import EmptyFrameError, Raster, Volume
from ..snapshots.rows import Rows
from ..snapshots.siting import sharing
from ..support.log import Log
from . import formats
from .errors import MAX_FRAMES, MAX_POINTS, ReadError, blaming
from .grids import tracked_masks
from .grids.rasters import backdrop_of, frame_of, prepared
from .options import Options
from .source import Source

_MOST_BACKDROP_PIXELS = 25_000_000
_MAY_BE_TABLES = ("tables.", *(f"grids.{name}" for name in ("netcdf", "hdf5", "matlab", "numpy")))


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
                raise ValueError("it holds no frames. Choose another file.")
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
        self._empty: list[str] = []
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
                    self._empty.append(f"{self._log.file}: {error}")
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
            first = self._empty[0].removesuffix(" Choose another frame.")
            self._log.warn(f"skipped {len(self._empty)} empty frame(s). {first}")
        return self._loaded


def _frame_loaders(
    items: Iterable[formats.Loader], options: Options, log: Log
) -> Iterator[Callable[[], Frame | Raster | Volume]]:
    for item in items:
        if isinstance(item, Rows):
            yield from formats.ready(item.frames(options.every, options.period, log))
        else:
            yield item


def _joined(sources: list[Source], options: Options, log: Log) -> Rows | None:
    """The rows of all files, if they are tables that make their frames together."""
    with blaming(sources[0].path, log):
        if not formats.detect(sources[0]).startswith(_MAY_BE_TABLES):
            return None
    from .tables.parts import joined_rows  # It brings pandas, which is slow to import.

    if not sources[0].parts:
        return joined_rows(sources, options, log)
    # Parquet's parts are one table anyway, but may need their names as ids.
    with suppress(ValueError):
        parts = [Source(part.path, options.max_mb, alone=False) for part in sources[0].parts]
        if (rows := joined_rows(parts, options, own := Log())) is not None:
            log.take(own)
            return rows
    return None


def _sources(files: list[Path], options: Options) -> list[Source]:
    sources = [Source(file, options.max_mb, alone=len(files) == 1) for file in files]
    if len(files) > 1 and all(map(_is_parquet, files)):
        from .tables.parquet import are_one_table

        with suppress(ValueError):  # Each file then says for itself what is wrong with it.
            if are_one_table(sources, options):
                whole = Source(files[0], options.max_mb)
                whole.parts = sources
                return [whole]
    return sources


def _is_parquet(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(4) == b"PAR1"
    return False


def _among(wanted: range | set[int], start: int, stop: int) -> int:
    if isinstance(wanted, range):
        return bisect_left(wanted, stop) - bisect_left(wanted, start)
    return sum(start <= t < stop for t in wanted)


def _check_limits(frames: int, points: int) -> None:
    if points > MAX_POINTS or frames > MAX_FRAMES:
        raise ValueError(
            f"the frames pass the limit of {MAX_POINTS:,} points or {MAX_FRAMES:,} frames. "
            "Choose fewer with frames=, or coarsen= images."
        )


def check_order(frames: list[Frame], log: Log) -> None:
    times = joined_times(frames, range(len(frames)))
    if times.dtype.kind != "U" and len(back := np.flatnonzero(times[1:] <= times[:-1])):
        log.warn(
            f"the times do not rise: {times[back[0] + 1]} follows {times[back[0]]}. The frames "
            "were kept in this order; check that they are one series."
        )
