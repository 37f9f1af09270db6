"""Follow the points of each checkpoint through the frames up to the next."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..geometry.neighbours import Neighbours
from ..geometry.periodic import shortest
from ..motion import Motion
from ..motion.neighbourly import steps_near
from ..motion.pixels import lattice_of
from ..snapshots.timing import step_lengths
from ..support.arrays import Floats, Ints
from ..support.progress import Tick
from .clouds import Clouds
from .route import Route, Rows, Tie

# A learned path is put on its nearest point if the second nearest is this many times as far.
_CLEARLY_NEAREST = 3.0


def route_through(clouds: Clouds, motion: Motion, count: int, tick: Tick) -> Route:
    """With up to `count` checkpoints, evenly spread in time."""
    times = np.append(0, np.cumsum(step_lengths(clouds.snapshots)))
    wanted = np.interp(np.linspace(0, times[-1], min(count, len(times))), times, range(len(times)))
    chosen = range(len(times)) if count >= len(times) else np.unique(np.rint(wanted).astype(int))
    frames, arrivals, ties = [int(t) for t in chosen], [], {}
    pixels = motion.kind == "learn" and lattice_of(clouds.snapshots) is not None
    for start, stop in pairwise(frames):
        for t, places, riders, riding in _paths(clouds, motion, start, stop, pixels):
            tick(t / frames[-1])
            if t < stop:
                ties[t] = Tie(_origins(clouds, t, places, riders, riding), riders.astype(np.int32))
        arrivals.append(places)
    return Route(clouds, motion, frames, arrivals, ties)


def _paths(
    clouds: Clouds, motion: Motion, start: int, stop: int, pixels: bool
) -> Iterator[tuple[int, Floats, Ints, Ints]]:
    """For each later frame: the paths' places, their nearest points, and the paths that ride those.

    A path that rides a particle takes its step. One whose particle is missing moves as those around
    it do. Pixels are no particles, but they are so dense that the nearest one's step will do.
    """
    period, places = clouds.snapshots.period, clouds.frames[start].points
    riders, adrift = np.arange(len(places)), np.zeros(len(places), bool)
    for t in range(start, stop):
        here, there = clouds.frames[t].points, clouds.frames[t + 1].points
        steps = shortest(clouds.predicted(motion, t) - here, period)
        moves = steps[riders]
        if adrift.any() and not pixels:
            moves[adrift] = steps_near(places[adrift], here, steps, period)
        places, riders = places + moves, np.full(len(places), -1)
        if motion.kind == "tracks":
            known, rows = clouds.shared(start, t + 1)
            riders[known] = rows
        adrift = riders < 0
        if adrift.any():
            distances, rows = Neighbours(there, period).nearest(places[adrift], 2)
            riders[adrift] = rows[:, 0]
            if motion.kind == "learn" and not pixels:
                adrift = _CLEARLY_NEAREST * distances[:, 0] > distances[:, -1]
        riding = np.flatnonzero(~adrift)
        places[riding] = there[riders[riding]]
        yield t + 1, places, riders, riding


def _origins(clouds: Clouds, t: int, places: Floats, riders: Ints, riding: Ints) -> Rows:
    points = clouds.frames[t].points
    origins = np.full(len(points), -1, np.int32)
    origins[riders[riding]] = riding
    if (new := origins < 0).any():
        origins[new] = Neighbours(places, clouds.snapshots.period).nearest(points[new], 1)[1][:, 0]
    return origins
