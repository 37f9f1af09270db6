"""From ids, learned links or optical flow to unbroken paths.

A path rides on a particle while there is one. While its particle is missing, and after it has gone,
the path is *adrift* and moves as the particles around it do. So a vortex outlives the tracks in it,
and an image, whose pixels are no particles, has paths too. A particle starts a path of its own
unless one is adrift beside it, which keeps the paths about as dense as the particles.
"""

import math
from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ..motion import Motion
from ..motion.pixels import lattice_of
from ..snapshots import Grid, Snapshots
from ..snapshots.identities import sightings
from ..snapshots.timing import shares_of_time
from ..support.arrays import Bools, Floats, Ints
from ..support.executors import in_turns
from ..support.progress import Tick
from .drift import drifted
from .paths import Paths
from .strips import Strips
from .surface import Places, Surface

# A path without ids takes the particle within this many spacings of where it is expected,
_CATCH = 0.2
# if it has been adrift for no more than this many frames. Later, that would be a stranger.
_PATIENCE = 4
_IMAGE_PATHS = 20_000


class _State(NamedTuple):
    """The paths of one frame."""

    names: Ints
    places: Places
    #: The particle that each rides on, or −1.
    rows: Ints
    #: The frame and row in which its particle is seen next, by its id. Without ids, the frame is
    #: the last in which it may be caught again.
    due: Ints
    awaited: Ints

    def part(self, kept: Bools) -> "_State":
        return self if kept.all() else _State._make(values[kept] for values in self)


def follow(data: Snapshots, motion: Motion | None, surface: Surface, tick: Tick) -> Paths:
    """The paths of a learned `motion`, or with None those of the ids."""
    way = _ById(data, surface) if motion is None else _ByPrediction(motion, surface)
    frames, large = [], len(data.points[0]) > 5000
    with closing(
        in_turns(lambda s: Strips(s.places, s.names, surface), way.states(), large)
    ) as made:
        for frame in made:
            frames.append(frame)
            tick(len(frames) / len(data))
    return Paths(frames, surface)


class _Follower:
    def __init__(self, data: Snapshots, surface: Surface) -> None:
        self.data, self.surface, self._count = data, surface, 0

    def particles(self, t: int) -> Places:
        return self.surface.places(self.data.points[t])

    def search(self, places: Places) -> Strips:
        return Strips(places, np.arange(len(places)), self.surface)

    def step(self, t: int, state: _State, here: Places, there: Places) -> _State:
        """The paths of frame t that go on, in frame t + 1."""
        raise NotImplementedError

    def states(self) -> Iterator[_State]:
        none, here = np.empty(0, np.intp), self.particles(0)
        state = self._with_newcomers(_State(none, here[:0], none, none, none), here)
        yield state
        for t in range(len(self.data) - 1):
            there = self.particles(t + 1)
            state, here = self._with_newcomers(self.step(t, state, here, there), there), there
            yield state

    def _towards(self, places: Places, goals: Places, share: float) -> Places:
        surface, easts = self.surface, self.surface.easts(places)
        z = surface.chart(goals, np.arange(len(goals))[:, None], places, easts)
        return surface.inside(surface.unchart(share * z, places, easts)[:, 0])

    def _with_newcomers(self, state: _State, particles: Places) -> _State:
        riders = np.bincount(state.rows + 1, minlength=len(particles) + 1)
        rows = np.flatnonzero(riders[1:] == 0)
        if len(rows) and riders[0]:
            adrift = self.search(state.places[state.rows < 0])
            spacings = _spacings(self.search(particles), particles[rows])[0]
            rows = rows[adrift.nearest(particles[rows], 1)[0][:, 0] > spacings]
        if not len(rows):
            return state
        # Numbered along winding strips: neighbours lie close in memory, every k-th path is an even
        # sample, and the order of the rows plays no part.
        x, y, z = particles[rows].T
        strips = np.floor((y + z) * math.sqrt(len(rows)) / 6 / (np.ptp(y + z) or 1))
        rows = rows[np.lexsort((y, x, strips))]
        names, self._count = self._count + np.arange(len(rows)), self._count + len(rows)
        new = _State(names, particles[rows], rows, np.zeros_like(rows), np.zeros_like(rows))
        return _State._make(map(np.concatenate, zip(state, new, strict=True)))


class _ById(_Follower):
    def __init__(self, data: Snapshots, surface: Surface) -> None:
        super().__init__(data, surface)
        self._sightings = sightings(data)

    def step(self, t: int, state: _State, here: Places, there: Places) -> _State:
        frames, rows = self._sightings[t]
        riding = state.rows >= 0
        due = np.where(riding, frames[state.rows], state.due)
        awaited = np.where(riding, rows[state.rows], state.awaited)
        seen = due == t + 1
        places = there.take(np.where(seen, awaited, 0), axis=0)
        if not seen.all():
            guides = frames == t + 1
            ends = there[rows[guides]]
            places[~seen] = drifted(state.places[~seen], here[guides], ends, self.surface)
            # With nobody around to follow, a path heads straight for where its id returns.
            stranded = np.isnan(places[:, 0]) & (due > t) & (due <= t + _PATIENCE)
            for later in np.unique(due[stranded]).tolist():
                some = stranded & (due == later)
                goals = self.particles(later)[awaited[some]]
                places[some] = self._towards(state.places[some], goals, 1 / (later - t))
        moved = _State(state.names, places, np.where(seen, awaited, -1), due, awaited)
        return moved.part(~np.isnan(places[:, 0]))


class _ByPrediction(_Follower):
    def __init__(self, motion: Motion, surface: Surface) -> None:
        super().__init__(motion.snapshots, surface)
        self._motion, self._grid = motion, lattice_of(motion.snapshots)
        self._rows: list[Ints | slice] = [slice(None)] * len(self.data)
        if self._grid:
            most = max(map(len, self.data.points))
            stride = max(2, math.ceil(math.sqrt(most / _IMAGE_PATHS)))
            self._rows = [_one_a_block(self._grid, points, stride) for points in self.data.points]
        for t in motion.bridged:  # No path starts or rides there.
            self._rows[t] = slice(0)
        #: The states up to the end of the bridge that is being crossed.
        self._ahead: list[_State] = []

    def particles(self, t: int) -> Places:
        return self.surface.places(self.data.points[t][self._rows[t]])

    def step(self, t: int, state: _State, here: Places, there: Places) -> _State:
        if not self._motion.coverage[t]:
            return state.part(np.zeros(len(state.rows), bool))
        self._ahead = self._ahead or self._leg(t, state, here)
        moved = self._ahead.pop(0)
        if self._grid is None and not self._ahead:
            self._catch(moved, np.flatnonzero(moved.due > t), there)
        return moved

    def _leg(self, t: int, state: _State, here: Places) -> list[_State]:
        """The paths, all adrift, in each frame up to the next one that is not bridged."""
        _, stop, predicted = self._motion.leg(t)
        ends = self.surface.places(predicted[self._rows[t]])
        places, adrift = ends[state.rows], state.rows < 0
        places[adrift] = drifted(state.places[adrift], here, ends, self.surface)
        due = np.where(adrift, state.due, stop + _PATIENCE)
        moved = _State(state.names, places, np.full(len(places), -1), due, state.awaited)
        known = ~np.isnan(places[:, 0])
        starts, moved = state.part(known).places, moved.part(known)
        between = (
            moved._replace(places=self._towards(starts, moved.places, share))
            for share in shares_of_time(self.data, t, stop)[1:-1]
        )
        return [*between, moved]

    def _catch(self, state: _State, seekers: Ints, particles: Places) -> None:
        """Put these paths on the particles where they are expected. The nearest path wins."""
        spacings, gaps, rows = _spacings(self.search(particles), state.places[seekers])
        order = np.argsort(gaps)
        order = order[gaps[order] <= _CATCH * spacings[order]]
        taken, winners = np.unique(rows[order], return_index=True)
        state.rows[seekers[order[winners]]] = taken
        state.places[seekers[order[winners]]] = particles[taken]


def _spacings(search: Strips, places: Places) -> tuple[Floats, Floats, Ints]:
    """At each place: the particles' spacing, and the distance and the row of the nearest."""
    distances, rows = search.nearest(places, 7)
    return distances[:, -1] * math.sqrt(math.pi / 6), distances[:, 0], rows[:, 0]


def _one_a_block(grid: Grid, points: Floats, stride: int) -> Ints:
    rows, columns = grid.pixels(points)
    return np.unique(rows // stride * grid.shape[1] + columns // stride, return_index=True)[1]
