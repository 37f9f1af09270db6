"""Carry points through a grid. Each halves its step for as long as its own path needs it."""

from itertools import pairwise

import numpy as np

from ...geometry.periodic import shortest
from ...geometry.sphere import degrees, directions, east_and_north
from ...support.arrays import Bools, Floats, Ints
from ...support.threads import in_halves
from .advection import MOST_STEPS, Velocity, largest, runge_kutta, too_abrupt

# In cells: the error allowed in a step, its greatest length, and that of a step onto land, which
# the path itself may avoid.
_TOLERANCE, _STRIDE, _LAST_STRIDE = 2e-4, 1.0, 0.25
#: Beyond this latitude, steps are taken in space, where the poles are no special places.
POLAR = 80.0
# So many points' arrays stay in the processor's cache.
_BATCH = 16_000
_DEEPEST = 40


class Halving:
    """`ticks` are the field's own times. No step passes one, as the velocity has a kink there."""

    def __init__(self, velocity: Velocity, cell: Floats, ticks: Floats | None, polar: bool) -> None:
        self._velocity, self._cell = velocity, cell
        self._ticks = np.empty(0) if ticks is None else ticks
        # Paths around a pole are curved on a scale far below a cell's.
        size = np.full(3, np.radians(cell[1]) / 4)
        self._in_space = Halving(self._spatial, size, None, False) if polar else None

    def carry(self, points: Floats, t: float, until: float) -> tuple[Floats, Bools]:
        """The points at time `until`, and which got there. The others are where they were lost."""
        between = self._ticks[(self._ticks > min(t, until)) & (self._ticks < max(t, until))]
        points = points.copy()
        slopes = self._velocity(t, points)
        for start, end in pairwise([t, *between[:: 1 if until > t else -1], until]):

            def work(rows: range, start: float = start, end: float = end) -> None:
                for low in rows[::_BATCH]:
                    batch = slice(low, min(low + _BATCH, rows.stop))
                    self._advance(points[batch], slopes[batch], start, end, 0)

            in_halves(work, len(points), len(points) > _BATCH / 2)
        return points, ~np.isnan(slopes[:, 0])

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
            _put(points, tried[done], ends.take(done, 0))
            _put(slopes, tried[done], last.take(done, 0))
        if len(rows := np.flatnonzero(rest)):
            middle = (t + until) / 2
            if depth > _DEEPEST or middle in (t, until) or strides[rows].max() > MOST_STEPS:
                raise too_abrupt(t)
            here, first = points.take(rows, 0), slopes.take(rows, 0)
            self._advance(here, first, t, middle, depth + 1)
            self._advance(here, first, middle, until, depth + 1)
            _put(points, rows, here)
            _put(slopes, rows, first)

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


def _put(array: Floats, rows: Ints, values: Floats) -> None:
    """`array[rows] = values`, which NumPy does far faster with each row as one item."""
    row = np.dtype((np.void, array.strides[0]))
    array.view(row).ravel()[rows] = values.view(row).ravel()
