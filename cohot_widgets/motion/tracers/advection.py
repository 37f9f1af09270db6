"""Carry points through a velocity, by classical Runge–Kutta steps that adapt."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from ...support.arrays import Bools, Floats

#: Maps a time and (n, d) points to their (n, d) velocities: a row of NaN where there is no fluid.
Velocity = Callable[[float, Floats], Floats]

MOST_STEPS = 200_000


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
    return ValueError(
        f"the velocity changes too abruptly near t = {t:g} to be followed. Check its units, or "
        "choose a shorter time."
    )


class Advection:
    """For a function, whose scales are unknown: all points take the step that the worst needs.

    `tolerance` is the error allowed in one step, a length on each axis. No step is longer than
    `longest`.
    """

    def __init__(self, velocity: Velocity, tolerance: Floats, longest: float = np.inf) -> None:
        self._velocity, self._tolerance = velocity, tolerance
        self._step = self._longest = longest

    def carry(self, points: Floats, t: float, until: float) -> tuple[Floats, Bools]:
        """The points at time `until`, and which got there. The others are where they were lost."""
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
            # A long step may stray onto land that the path itself avoids.
            strides = largest(np.nan_to_num((later - t) * first[lost]), 250 * self._tolerance)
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
