"""A large field as overlapping tiles, and a long record as overlapping windows of time.

Each piece is a task. It opens the field anew, reads only the part that its tracers cover, and
gives plain arrays, which a folder can keep. `seams` joins them.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import __version__
from ..advection import Current, opened
from ..advection.current import measure
from ..core import memory
from ..core.arrays import Bools, Floats, stacked
from ..core.atomic import replacing
from ..core.notes import Log
from ..core.parallel import one_blas_thread
from ..core.progress import Progress, silent
from ..geometry.cloud import evenly
from ..geometry.distances import wrapped
from ..motion import MotionFinder
from ..motion.prediction import fingerprint
from .seeding import FEWEST_TRACERS, HARDLY_THINNED, POSITIONS, Survey, carried, metric
from .vortex import packed

Arrays = Mapping[str, NDArray[Any]]

# A window lasts so many turns of the slower cores, within these bounds. They are in steps, in each
# of which the fastest water turns by about a radian. Two windows overlap by this share.
_TURNS, _WINDOWS, _OVERLAP = 2.5, (240, 1200), 0.1
# In length scales of the flow: how far tracers start beyond their tile.
_MARGIN = 3.0
# A tile with less water than this share is cut further, and one with fewer tracers is left out.
_WET, _FEWEST = 0.03, 200
# The census keeps about this many of the tracers' positions, to draw.
_KEPT = 2e6


class Piece(NamedTuple):
    #: (2, 2): where its tracers start, and the part of that for which it answers.
    box: Floats
    core: Floats
    tracers: int
    area: float
    #: The frames that it has, and those for which it answers.
    frames: range
    own: range


def period_of(current: Current) -> Floats | None:
    return np.array([360, np.inf]) if current.sphere else current.period


def are_in(box: Floats, points: Floats, period: Floats | None) -> Bools:
    places = wrapped(points, box[:, 0], period)
    return np.asarray(((places >= box[:, 0]) & (places < box[:, 1])).all(axis=1))


def pieces_of(current: Current, survey: Survey) -> list[Piece]:
    windows = _windows(survey)
    most = POSITIONS / len(windows[0][0])
    if (wanted := survey.wanted(current.resolution)) * HARDLY_THINNED <= most:
        tiles = [
            (current.box, current.box, round(np.clip(wanted, FEWEST_TRACERS, most)), survey.area)
        ]
    else:
        tiles = list(_tiles(current, survey, current.box, most))
    return [Piece(*tile, *window) for window in windows for tile in tiles]


def _windows(survey: Survey) -> list[tuple[range, range]]:
    """`Piece.frames` and `Piece.own` of each. A vortex must turn within one to be found."""
    steps, step = len(survey.times) - 1, survey.times[1] - survey.times[0]
    longest = np.clip(2 * math.pi * _TURNS / (survey.slow_rate * step), *_WINDOWS)
    margin = round(_OVERLAP * longest / 2)
    count = math.ceil(max(steps - 2 * margin, 1) / (longest - 2 * margin))
    seams = np.linspace(margin, steps - margin, count + 1).round().astype(int).tolist()
    seams[0], seams[-1] = 0, steps + 1
    return [
        (range(max(a - margin, 0), min(b + margin, steps) + 1), range(a, b))
        for a, b in pairwise(seams)
    ]


def _tiles(
    current: Current, survey: Survey, core: Floats, most: float
) -> Iterator[tuple[Floats, Floats, int, float]]:
    """Halves of halves, until each has at most so many tracers at the spacing of its own flow."""
    period = period_of(current)
    if not (inside := are_in(core, survey.points, period)).any():
        return
    own = survey.only(inside)
    sides = metric(current, np.column_stack([[0, 0], core[1]])).min(axis=0)
    length = min(max(own.length, 2 * (current.resolution or 0)), math.sqrt(own.area))
    box = core + np.outer(_MARGIN * length / sides, [-1, 1])
    for axis, (low, high) in enumerate(current.box):
        if period is None or high - low < period[axis]:
            box[axis] = box[axis].clip(low, high)
        elif np.ptp(box[axis]) > period[axis]:
            box[axis] = low, high
    around = survey.only(are_in(box, survey.points, period))
    count = own.wanted(current.resolution) * around.area / own.area
    spans = np.ptp(core, axis=1) * metric(current, core.mean(axis=1)[None])[0]
    dry = around.area < _WET * measure(box, current.sphere)
    if (count > most or dry) and count >= _FEWEST and spans.max() > 2 * _MARGIN * length:
        axis, halves = spans.argmax(), np.array([core, core])
        halves[0, axis, 1] = halves[1, axis, 0] = core[axis].mean()
        for half in halves:
            yield from _tiles(current, around, half, most)
    elif count >= _FEWEST:
        yield box, core, round(count), around.area


def share_kept(pieces: list[Piece]) -> float:
    return min(_KEPT / sum(piece.tracers * len(piece.own) for piece in pieces), 1.0)


def search_piece(
    velocity: Any,
    reading: Mapping[str, Any],
    span: tuple[Any, Any],
    times: Floats,
    piece: Piece,
    share: float,
    folder: Path | None,
    progress: Progress = silent,
) -> Arrays:
    """Its vortices, and that share of its tracers. `times` are those of its own frames."""
    memory.give_back()  # What the piece before has freed would add to this one's peak.
    with opened(velocity, Log(), region=piece.box, **reading) as current:
        current.span(*span)  # which settles how the times are told
        path = folder and folder / f"{_name(current, times, piece, share)}.npz"
        if path and path.exists():
            with np.load(path) as archive:
                return dict(archive)
        data = carried(current, times, piece.tracers, piece.area, Log(), progress)
    from .pipeline import search  # It brings Numba, which is slow to import.

    with one_blas_thread():
        found = search(data, MotionFinder(data), "tracks", progress, None)
    kept, ids = [], data.ids
    assert ids is not None
    for t in np.subtract(piece.own, piece.frames[0]):
        rows = np.flatnonzero(ids[t] * math.pi % 1 < share)
        rows = rows[are_in(piece.core, data.points[t][rows], period_of(current))]
        kept.append((data.points[t][rows], ids[t][rows], np.array([len(rows)])))
    arrays = {
        **packed([one.vortex for one in found.sightings]),
        "ends": np.array([one.ends for one in found.sightings], float).reshape(-1, 2, 4),
        "reason": np.array([found.reason.code, found.reason.finding]),
        "too_fast": np.array(found.too_fast),
        **dict(zip(("points", "ids", "counts"), stacked(kept), strict=True)),
    }
    if path:
        with replacing(path) as file:
            np.savez(file, **arrays)
    return arrays


def _name(current: Current, times: Floats, piece: Piece, share: float) -> str:
    """It changes with the velocity itself, so that a folder never serves another field."""
    points = current.scatter(times[0], 2000, 0)
    seen = [current(t, points) for t in times[evenly(len(times), 7)]]
    return fingerprint(__version__, current.period, times, share, *piece, *seen).hex()[:32]
