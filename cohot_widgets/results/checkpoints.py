"""Follow the points of each station through the frames up to the next."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..geometry.neighbours import Neighbours
from ..geometry.periodic import shortest
from ..motion import Motion
from ..motion.neighbourly import steps_near
from ..motion.pixels import lattice_of
from ..snapshots.timing import shares_of_time, step_lengths
from ..support.arrays import Bools, Floats, Ints
from ..support.progress import Tick
from ..transport import Pair
from .clouds import Clouds
from .route import Route, Tie

# A learned path is put on its nearest point if the second nearest is this many times as far.
_CLEARLY_NEAREST = 3.0


class _Paths(NamedTuple):
    """On one frame."""

    places: Floats
    #: The point that is nearest to each,
    riders: Ints
    #: and whether that is another particle than its own.
    adrift: Bools


def route_through(clouds: Clouds, motion: Motion, count: int | None, tick: Tick) -> Route:
    """With up to `count` checkpoints, evenly spread in time; without a count, with none."""
    checkpoints = [] if count is None else _spread(motion, count)
    legs = list(pairwise(checkpoints)) or [(start, stop) for start, stop, _ in motion.bridges]
    arrivals, ties = [], {}
    pixels = bool(legs) and motion.kind == "learn" and lattice_of(clouds.snapshots) is not None
    for start, stop in legs:
        for t, paths in _follow(clouds, motion, start, stop, pixels):
            tick(t / legs[-1][1])
            if t < stop:
                ties[t] = _tie(clouds, t, paths)
        arrivals.append(paths.places)
    return Route(clouds, motion, checkpoints, arrivals if checkpoints else (), ties)


def _spread(motion: Motion, count: int) -> list[int]:
    kept = motion.kept
    if count >= len(kept):
        return kept
    times = np.append(0, np.cumsum(step_lengths(motion.snapshots)))[kept]
    wanted = np.interp(np.linspace(0, times[-1], count), times, range(len(times)))
    return [kept[k] for k in np.unique(np.rint(wanted).astype(int))]


def _follow(
    clouds: Clouds, motion: Motion, start: int, stop: int, pixels: bool
) -> Iterator[tuple[int, _Paths]]:
    """The paths from the points of frame `start`, on each later frame.

    A path that rides a particle takes its step. One whose particle is missing moves as those around
    it do. Pixels are no particles, but they are so dense that the nearest one's step will do.
    A bridged frame is passed on the way, and has no say in where a path goes.
    """
    data, first = clouds.snapshots, clouds.frames[start].points
    paths = _Paths(first, np.arange(len(first)), np.zeros(len(first), bool))
    for t, later in pairwise(t for t in motion.kept if start <= t <= stop):
        here, (places, riders, adrift) = clouds.frames[t].points, paths
        steps = _steps(clouds, motion, t, later)
        moves = steps[riders]
        if adrift.any() and not pixels:
            moves[adrift] = steps_near(places[adrift], here, steps, data.period)
        for reached, share in enumerate(shares_of_time(data, t, later)[1:], t + 1):
            paths = _caught(clouds, motion.kind, start, reached, places + share * moves, pixels)
            yield reached, paths


def _steps(clouds: Clouds, motion: Motion, t: int, later: int) -> Floats:
    """Where no motion is known, the cloud's drift along the open axes stands in."""
    here, there, period = clouds.frames[t], clouds.frames[later], clouds.snapshots.period
    if motion.kind != "none":
        return shortest(clouds.predicted(motion, t) - here.points, period)
    return np.broadcast_to(Pair(here, there, period).shift(balanced=True), here.points.shape)


def _caught(clouds: Clouds, kind: str, start: int, t: int, places: Floats, pixels: bool) -> _Paths:
    """Put the paths that are expected at these places of frame t on their particles."""
    there, riders = clouds.frames[t].points, np.full(len(places), -1)
    if kind == "tracks":
        known, rows = clouds.shared(start, t)
        riders[known] = rows
    adrift = riders < 0
    if adrift.any():
        distances, rows = Neighbours(there, clouds.snapshots.period).nearest(places[adrift], 2)
        riders[adrift] = rows[:, 0]
        if kind == "learn" and not pixels:
            adrift = _CLEARLY_NEAREST * distances[:, 0] > distances[:, -1]
    places[~adrift] = there[riders[~adrift]]
    return _Paths(places, riders, adrift)


def _tie(clouds: Clouds, t: int, paths: _Paths) -> Tie:
    points, riding = clouds.frames[t].points, np.flatnonzero(~paths.adrift)
    origins = np.full(len(points), -1, np.int32)
    origins[paths.riders[riding]] = riding
    if (new := origins < 0).any():
        search = Neighbours(paths.places, clouds.snapshots.period)
        origins[new] = search.nearest(points[new], 1)[1][:, 0]
    return Tie(origins, paths.riders.astype(np.int32))
