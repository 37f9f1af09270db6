"""Carry points through a grid. Each halves its step for as long as its own path needs it."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from ...geometry.periodic import shortest
from ...geometry.sphere import degrees, directions, east_and_north
from ...support.arrays import Bools, Floats
from ...support.threads import in_halves
from .advection import MOST_STEPS, Velocity, largest, runge_kutta, too_abrupt

# In cells: the error allowed in a step, its greatest length, and that of a step onto land, which
# the path itself may avoid.
_TOLERANCE, _STRIDE, _LAST_STRIDE = 1e-5, 0.3, 0.15
#: Beyond this latitude, steps are taken in space, where the poles are no special places.
POLAR = 80.0
# So many points' arrays stay in the processor's cache.
_BATCH = 16_000
_DEEPEST = 40


class Halving:
    """No step passes one of the field's own `ticks`, as the velocity has a kink there.

    `quick(points, alive, t, until)` moves in place those that it can, and marks the others.
    """

    def __init__(
        self,
        velocity: Velocity,
        cell: Floats,
        ticks: Floats | None = None,
        polar: bool = False,
        quick: Callable[[Floats, Bools, float, float], Bools] | None = None,
    ) -> None:
        self._velocity, self._cell, self._quick = velocity, cell, quick
        self._ticks = np.empty(0) if ticks is None else ticks
        self._in_space = Halving(self._spatial, np.full(3, np.radians(cell[1]))) if polar else None

    def carry(self, points: Floats, t: float, until: float) -> tuple[Floats, Bools]:
        """The points at time `until`, and which got there. The others are where they were lost."""
        between = self._ticks[(self._ticks > min(t, until)) & (self._ticks < max(t, until))]
        points, alive = points.copy(), np.ones(len(points), bool)
        for start, end in pairwise([t, *between[:: 1 if until > t else -1], until]):
            work = partial(self._in_batches, points, alive, float(start), float(end))
            in_halves(work, len(points), len(points) > _BATCH / 2)
        return points, alive

    def _in_batches(
        self, points: Floats, alive: Bools, t: float, until: float, rows: range
    ) -> None:
        points, alive = points[rows.start : rows.stop], alive[rows.start : rows.stop]
        rest = np.flatnonzero(self._quick(points, alive, t, until) if self._quick else alive)
        for low in range(0, len(rest), _BATCH):
            here = points[batch := rest[low : low + _BATCH]]
            self._advance(here, slopes := self._velocity(t, here), t, until, 0)
            points[batch], alive[batch] = here, ~np.isnan(slopes[:, 0])

    def _advance(self, points: Floats, slopes: Floats, t: float, until: float, depth: int) -> None:
        """Moves the points and their velocities on, in place. Those of the lost become NaN."""
        strides = largest(slopes, self._cell / abs(until - t))  # NaN for the lost, who stay
        if self._in_space and (near := (np.abs(points[:, 1]) > POLAR) & (strides >= 0)).any():
            points[near], slopes[near] = self._over_pole(points[near], t, until)
            strides[near] = np.nan
        rest, tried = strides > _STRIDE, np.flatnonzero(strides <= _STRIDE)
        if len(tried):
            here = points.take(tried, 0)
            ends, last, errors = runge_kutta(self._velocity, here, slopes.take(tried, 0), t, until)
            moved, error = largest(ends - here, self._cell), largest(errors, self._cell)
            good = (moved <= _STRIDE) & (error <= _TOLERANCE)
            good |= np.isnan(error) & (np.maximum(moved, strides[tried]) <= _LAST_STRIDE)
            rest[tried] = ~good
            done = np.flatnonzero(good)
            points[tried[done]], slopes[tried[done]] = ends.take(done, 0), last.take(done, 0)
        if len(rows := np.flatnonzero(rest)):
            middle = (t + until) / 2
            if depth > _DEEPEST or middle in (t, until) or strides[rows].max() > MOST_STEPS:
                raise too_abrupt(t)
            here, first = points.take(rows, 0), slopes.take(rows, 0)
            self._advance(here, first, t, middle, depth + 1)
            self._advance(here, first, middle, until, depth + 1)
            points[rows], slopes[rows] = here, first

    def _spatial(self, t: float, vectors: Floats) -> Floats:
        """The velocity of unit vectors."""
        points = degrees(vectors)
        rates, (east, north) = np.radians(self._velocity(t, points)), east_and_north(points)
        return rates[:, :1] * np.cos(np.radians(points[:, 1:])) * east + rates[:, 1:] * north

    def _over_pole(self, points: Floats, t: float, until: float) -> tuple[Floats, Floats]:
        assert self._in_space is not None
        vectors = directions(points)
        slopes = self._spatial(t, vectors)
        self._in_space._advance(vectors, slopes, t, until, 0)
        ends = points + shortest(degrees(vectors) - points, np.array([360, np.inf]))
        return ends, self._velocity(until, ends) + 0 * slopes[:, :1]
