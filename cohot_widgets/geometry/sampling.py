"""Samples by weight that do not depend on row order, units, a shift or a rotation."""

from functools import cached_property

import numpy as np

from ..support.arrays import Bools, Floats, Ints, steady_order
from .cloud import Cloud
from .periodic import shortest


class Sampler:
    """Systematic samples, along the distance from the cloud's mean."""

    def __init__(self, cloud: Cloud, period: Floats | None) -> None:
        self.cloud, self.period = cloud, period

    @cached_property
    def _order(self) -> Ints:
        points, weights = self.cloud.points, self.cloud.weights
        centre = self.cloud.centre.copy()
        for axis, length in enumerate(() if self.period is None else self.period):
            if np.isfinite(length):
                turn = 2 * np.pi / length
                mean = weights @ np.exp(1j * turn * points[:, axis])
                # An even ring has no mean, and rounding must not choose one.
                centre[axis] = np.angle(mean) / turn if abs(mean) > 1e-6 else 0
        offsets = shortest(points - centre, self.period)
        return steady_order(np.einsum("ij,ij->i", offsets, offsets))

    @cached_property
    def _running_mass(self) -> Floats:
        return np.cumsum(self.cloud.weights[self._order])

    def draw(self, size: int, keep: Bools | None = None) -> Ints:
        """`size` rows that count equally. A heavy row is repeated."""
        order, mass = self._order, self._running_mass
        if keep is not None and not keep.all():
            order = order[keep[order]]
            mass = np.cumsum(self.cloud.weights[order])
        # Not the middle of each stratum: equal weights would put that exactly between two rows.
        return order[np.searchsorted(mass, (np.arange(size) + 0.4913) * (mass[-1] / size))]

    def at_most(self, size: int, keep: Bools | None = None) -> tuple[Ints, Floats]:
        """Rows and weights that stand for the cloud: all of them if they are few."""
        weights = self.cloud.weights
        if len(weights) <= size:
            rows = np.arange(len(weights)) if keep is None else np.flatnonzero(keep)
            return rows, weights[rows]
        total = 1.0 if keep is None else weights @ keep
        return self.draw(size, keep), np.full(size, total / size)
