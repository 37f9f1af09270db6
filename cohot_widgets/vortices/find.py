"""`find_vortices`: a census in one call."""

import pickle
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..advection import is_velocity, opened
from ..core import memory
from ..core.arrays import Floats
from ..core.errors import Fault
from ..core.notes import Log, Note, Phrase
from ..core.parallel import Executor, in_order, one_blas_thread
from ..core.progress import Progress, progress_bar, silent
from ..data import Snapshots, as_snapshots
from ..data.time.timing import frames_between
from ..lineage.inputs import is_files
from ..motion import MotionFinder
from .pieces import Arrays, Piece, pieces_of, search_piece, share_kept
from .seeding import LABEL, recipe_for, released, surveyed
from .value import Vortices, checked_motion, checked_region, require_surface

#: The code of the note on tracers that are only a sample.
_SAMPLE = "sampled"


def find_vortices(
    source: Any,
    *,
    motion: str = "auto",
    start: Any = None,
    stop: Any = None,
    region: Any = None,
    n: int | Literal["auto"] = "auto",
    progress: bool | Progress = True,
    executor: Executor | None = None,
    u: str | None = None,
    v: str | None = None,
    depth: float | None = None,
    period: Any = None,
    interval: Any = None,
    folder: Any = None,
    level: float | None = None,
    times: Any = None,
    axes: str | None = None,
    flip_v: bool | None = None,
) -> Vortices:
    """The vortices of a flow, each with its outlines, its birth and its death.

    A vortex is a group of at least 15 particles that stay together and circle their own centre
    about once or more. A longer life leaves a smaller core, so `start` and `stop` matter.

    Args:
        source: A 2D series: `Snapshots`, (n_t, 2) arrays, or files for `cw.read`. Or any velocity
            that `cw.tracers` takes, in which tracers are then released.
        motion: "tracks" follows the ids; "learn" finds the motion from the positions or pixels
            alone; "auto" takes the first of those that works.
        start, stop: The first and the last time. `stop` may be a duration, such as "30D".
        region: (low, high) for each axis. Tracers are released there; of a series, the vortices
            are kept whose centres visit it.
        n: How many tracers start in a velocity field.
        progress: As in `find_coherent_sets`.
        executor: A `concurrent.futures` executor or Dask `Client`. It learns the motion, or takes
            the tiles and windows of time into which a large field is cut.
        u, v, depth, period, interval, flip_v: For a velocity field, as in `cw.tracers`.
        level, times, axes: For the files of a field or of a series, as in `cw.read`.
        folder: Keeps each finished tile and window, so that a run which was stopped goes on.

    Returns:
        `Vortices`. If it is empty, `notes[0]` says why.

    >>> import cohot_widgets as cw
    >>> sorted(vortex.sense for vortex in cw.find_vortices(cw.datasets.bickley_vortices()))
    [-1, -1, -1, 1, 1, 1]
    """
    checked_motion(motion)
    reading = {"u": u, "v": v, "depth": depth, "period": period, "interval": interval}
    reading["flip_v"], shared = flip_v, {"level": level, "times": times, "axes": axes}
    with progress_bar(progress) as report:
        if _is_field(source, named=u is not None or v is not None):
            return _of_field(
                source, (start, stop), region, n, reading | shared, folder, motion, report, executor
            )
        reading |= {"n": None if isinstance(n, str) and n == "auto" else n, "folder": folder}
        reading |= {} if is_files(source) else shared
        data = _series(source, shared)
        if given := [name for name, value in reading.items() if value is not None]:
            raise ValueError(
                f"{given[0]}= is for a velocity field, and this is a series of snapshots. Leave it "
                "out; cw.read and Snapshots take the options of a series."
            )
        if start is not None or stop is not None:
            data = data[frames_between(data, start, stop)]
        return take_census(data, MotionFinder(data), motion, report, executor, region)


def take_census(
    data: Snapshots,
    finder: MotionFinder,
    motion: str = "auto",
    progress: Progress = silent,
    executor: Executor | None = None,
    region: Any = None,
) -> Vortices:
    """The vortices of a series, by a `finder` that may know its motion already."""
    require_surface(data.dimension)
    motion, box = checked_motion(motion), checked_region(region, data.sphere)
    if any(note.code == _SAMPLE for note in data.notes):
        raise Fault.NOT_APPLICABLE(
            "these tracers are only a sample of those that a census in pieces carried.",
            "Call find_vortices on the field again.",
        )
    from .pipeline import census_of, search  # They bring Numba, which is slow to import.

    with one_blas_thread():
        found = search(data, finder, motion, progress, executor)
        return replace(census_of(data, finder, found, box, progress), _region=region)


def _of_field(
    velocity: Any,
    span: tuple[Any, Any],
    region: Any,
    n: int | str,
    reading: dict[str, Any],
    folder: Any,
    motion: str,
    progress: Progress,
    executor: Executor | None,
) -> Vortices:
    from . import seams  # These bring Numba, which is slow to import.
    from .pipeline import census_of

    log, whole = Log(), None
    progress(0, 1, LABEL)
    with opened(velocity, log, region=region, **reading) as current:
        survey = surveyed(current, *span)
        pieces = (
            pieces_of(current, survey)
            if isinstance(n, str) and n == "auto" and motion != "learn"
            else []
        )
        if len(pieces) < 2:
            data = released(current, survey, n, log, progress)
        else:
            found = _searched(
                velocity, reading, span, survey.times, pieces, folder, progress, executor
            )
            log.note(
                _SAMPLE,
                f"Simulated tracers were carried in {len(pieces):,} overlapping tiles and windows "
                f"of time. The snapshots hold {100 * share_kept(pieces):.3g}% of them.",
            )
            if (frames := len(pieces[0].frames)) < len(survey.times):
                log.note(
                    "windows",
                    f"A vortex is found only if it turns once in a window of {frames:,} frames.",
                    Phrase("For slower ones, choose a {region} without the fastest water."),
                )
            data = seams.kept_tracers(current, survey.times, pieces, found)
            whole = seams.joined(current, data, pieces, found)
    log.emit()
    data = data._made_by(
        recipe_for(velocity, start=span[0], stop=span[1], region=region, n=n, **reading)
    )
    if whole is None:
        census = take_census(data, MotionFinder(data), motion, progress, executor)
    else:
        census = census_of(data, MotionFinder(data), whole, None, progress)
    return replace(census, notes=(*census.notes, *(Note("field", note) for note in data.notes)))


def _searched(
    velocity: Any,
    reading: dict[str, Any],
    span: tuple[Any, Any],
    times: Floats,
    pieces: list[Piece],
    folder: Any,
    progress: Progress,
    executor: Executor | None,
) -> list[Arrays]:
    """Progress goes by the work that is done, so that its estimate holds for pieces of any size."""
    if folder is not None:
        (folder := Path(folder).expanduser().absolute()).mkdir(parents=True, exist_ok=True)
    share, work = share_kept(pieces), np.cumsum([0, *(p.tracers * len(p.frames) for p in pieces)])
    calls = ((velocity, reading, span, times[p.frames], p, share, folder) for p in pieces)
    finished = 0

    def report(*_: Any) -> None:
        progress(int(100 * work[finished] / work[-1]), 100, "Searching the tiles and windows")

    here = (search_piece(*call, report) for call in calls)
    results = here if executor is None else in_order(executor, search_piece, calls, len(pieces))
    # Finished pieces wait on disk, so that memory does not grow with their number.
    with closing(results), tempfile.TemporaryFile() as waiting:
        report()
        for arrays in results:
            pickle.dump(arrays, waiting)
            del arrays
            finished += 1
            report()
        memory.give_back()
        waiting.seek(0)
        return [pickle.load(waiting) for _ in pieces]


def _is_field(source: Any, named: bool) -> bool:
    return (
        hasattr(source, "data_vars")
        or (named and is_files(source))
        or is_velocity(source, asked=True)
    )


def _series(source: Any, options: dict[str, Any]) -> Snapshots:
    if not is_files(source):
        return as_snapshots(source)
    from ..readers import read  # It brings pandas, which is slow to import.

    return read(source, **options)
