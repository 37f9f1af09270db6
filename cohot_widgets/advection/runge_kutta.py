"""Carry points by adaptive Runge–Kutta steps: all with one step, or on a grid each with its own."""

from collections.abc import Callable
from copy import copy
from functools import partial, reduce
from itertools import pairwise

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.errors import Fault
from ..core.parallel import in_halves
from ..geometry.distances import degrees, directions, east_and_north, shortest

#: Maps a time and (n, d) points to their (n, d) velocities: a row of NaN where there is no fluid.
Velocity = Callable[[float, Floats], Floats]

MOST_STEPS = 200_000
# In cells: the error allowed in a step, its greatest length, and that of a step onto land, which
# the path itself may avoid.
_TOLERANCE, _STRIDE, _LAST_STRIDE = 1e-5, 0.3, 0.15
# For a function, that last length is so many times its tolerance.
_LAST_TOLERANCES = 250
#: Beyond this latitude, steps are taken in space, where the poles are no special places.
POLAR = 80.0
# So many points' arrays stay in the processor's cache.
_BATCH = 16_000
_DEEPEST = 40


def runge_kutta(
    velocity: Velocity, points: Floats, first: Floats, t: float, until: float
) -> tuple[Floats, Floats, Floats]:
    """One step from points whose velocity is `first`: their ends, the velocity there, the error.

    A point that strays from the fluid ends where it did so, and has NaN for the other two.
    """
    h, slopes, ends = until - t, [first], points
    lost = np.isnan(first[:, 0])
    for stage, share in enumerate((0.5, 0.5, 1.0, 1.0)):
        slope = slopes[-1] if stage < 3 else (first + 2 * (slopes[1] + slopes[2]) + slopes[3]) / 6
        ends, before, rows = points + share * h * slope, ends, np.flatnonzero(lost)
        ends[rows] = before[rows]
        slopes.append(velocity(until if share == 1 else t + share * h, ends))
        lost |= np.isnan(slopes[-1][:, 0])
    slopes[4][np.flatnonzero(lost)] = np.nan
    # With the slope at the end in place of the last stage, the rule is of third order.
    return ends, slopes[4], h / 6 * (slopes[3] - slopes[4])


def largest(vectors: Floats, lengths: Floats) -> Floats:
    """For each row, its largest component as a multiple of that axis's length."""
    return reduce(np.maximum, (np.abs(vectors[:, k]) / size for k, size in enumerate(lengths)))


def too_abrupt(t: float) -> ValueError:
    return Fault.BAD_DATA(
        f"the velocity changes too abruptly near t = {t:g} to be followed. Check its units, or "
        "choose a shorter time."
    )


class Advection:
    """Adaptive Runge–Kutta for a function: all points take the step that the worst one needs.

    `tolerance` is the error allowed in one step, a length on each axis. No step is longer than
    `longest`.
    """

    def __init__(self, velocity: Velocity, tolerance: Floats, longest: float = np.inf) -> None:
        self._velocity, self._tolerance = velocity, tolerance
        self._step = self._longest = longest

    def carry(self, points: Floats, t: float, until: float) -> tuple[Floats, Bools]:
        """The points at time `until`, and which got there. The others are where they were lost."""
        ends, arrived = self._carry(points, t, until, np.inf)
        # A long step may stray onto land that the path itself avoids. So the lost go again, by
        # themselves, and may be lost only in a short step.
        if len(lost := np.flatnonzero(~arrived)):
            ends[lost], arrived[lost] = copy(self)._carry(points[lost], t, until, _LAST_TOLERANCES)
        return ends, arrived

    def _carry(self, points: Floats, t: float, until: float, short: float) -> tuple[Floats, Bools]:
        points, way, longest = points.copy(), np.sign(until - t), min(abs(until - t), self._longest)
        rows, first, count = np.arange(len(points)), self._velocity(t, points), 0
        while t != until and len(rows):
            count += 1
            if count > MOST_STEPS or t + way * self._step == t:
                raise too_abrupt(t)
            later = until if abs(until - t) <= 1.001 * self._step else t + way * self._step
            ends, last, errors = runge_kutta(self._velocity, points[rows], first, t, later)
            lost = np.isnan(last[:, 0])
            error = float(largest(errors[~lost], self._tolerance).max(initial=0))
            strides = largest(np.nan_to_num((later - t) * first[lost]), short * self._tolerance)
            error = max(error, float(strides.max(initial=0)) ** 4)
            if error > 1 or later != until:
                factor = float(np.clip(0.9 * (error + 1e-12) ** -0.25, 0.2, 3))
                self._step = min(abs(later - t) * factor, longest)
            if error <= 1:
                points[rows], t = ends, later
                rows, first = rows[~lost], last[~lost]
        arrived = np.zeros(len(points), bool)
        arrived[rows] = True
        return points, arrived


class GridRungeKutta:
    """Adaptive Runge–Kutta on a grid: a point whose step is too long or inexact takes two halves.

    Lengths and errors are measured in `cell`, a cell's sides. No step passes one of the field's own
    times, `ticks`, as the interpolated velocity has a kink there. `quick(points, alive, t, until)`
    is a compiled shortcut, which moves in place the points that it can and marks the others.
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
        self._in_space = (
            GridRungeKutta(self._spatial, np.full(3, np.radians(cell[1]))) if polar else None
        )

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
