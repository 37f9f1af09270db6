"""Carry points through a velocity field, by classical Runge–Kutta steps that adapt."""

from collections.abc import Callable

import numpy as np

from ...support.arrays import Bools, Floats

#: Maps a time and (n, d) points to their (n, d) velocities, NaN where there is no fluid.
Velocity = Callable[[float, Floats], Floats]

_MOST_STEPS = 200_000


class Advection:
    """`tolerance` is the error allowed in one step, a length on each axis."""

    def __init__(self, velocity: Velocity, tolerance: Floats, longest: float) -> None:
        self._velocity, self._tolerance, self._longest = velocity, tolerance, longest
        self._step, self._count = longest, 0

    def carry(self, points: Floats, t: float, until: float) -> tuple[Floats, Bools]:
        """The points at time `until`, and which got there. The others are where they were lost."""
        points, way = points.copy(), np.sign(until - t)
        rows, first = np.arange(len(points)), self._velocity(t, points)
        while t != until and len(rows):
            self._count += 1
            if self._count > _MOST_STEPS or t + way * self._step == t:
                raise ValueError(
                    f"the velocity changes too abruptly near t = {t:g} to be followed. Check its "
                    "units, or choose a shorter time."
                )
            later = until if abs(until - t) <= 1.001 * self._step else t + way * self._step
            h, here, slopes = later - t, points[rows], [first]
            ends, lost = here.copy(), np.isnan(first).any(axis=1)
            for stage, share in enumerate((0.5, 0.5, 1.0, 1.0)):
                slope = slopes[-1] if stage < 3 else np.tensordot([1, 2, 2, 1], slopes, 1) / 6
                ends[~lost] = (here + share * h * slope)[~lost]
                slopes.append(self._velocity(t + share * h, ends))
                lost |= np.isnan(slopes[-1]).any(axis=1)
            # With the slope at the end in place of the last stage, the rule is of third order.
            errors = np.abs(h / 6 * (slopes[3] - slopes[4])[~lost]) / self._tolerance
            error = float(errors.max(initial=0))
            # A long step may stray onto land that the path itself avoids.
            strides = np.abs(np.nan_to_num(h * first[lost])) / (250 * self._tolerance)
            error = max(error, float(strides.max(initial=0)) ** 4)
            if error > 1 or later != until:
                factor = float(np.clip(0.9 * (error + 1e-12) ** -0.25, 0.2, 3))
                self._step = min(abs(h) * factor, self._longest)
            if error <= 1:
                points[rows], t = ends, later
                rows, first = rows[~lost], slopes[4][~lost]
        arrived = np.zeros(len(points), bool)
        arrived[rows] = True
        return points, arrived
