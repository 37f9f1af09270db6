"""A few far points get dense rows and columns, so that they cannot stretch the feature grid.

A sum to an ordinary point is the core's sum plus that over the other frame's strays. A sum to a
stray runs over the whole other frame.
"""

import numpy as np
from scipy.special import expit

from ...support.arrays import Floats
from ..problem import ScaledPair
from .base import Averaging, Kernel
from .explicit import DenseSum


class StrayKernel(Kernel):
    """`core` is the kernel between the points that are no strays."""

    def __init__(self, scaled: ScaledPair, core: Kernel) -> None:
        self.name, self.reentrant, self._core = core.name, core.reentrant, core
        self._far = (scaled.pair.source.strays, scaled.pair.target.strays)
        self._to_far, self._from_far = [], []
        for s in (0, 1):
            targets, sources, far = scaled.points[s], scaled.points[1 - s], self._far
            self._to_far.append(DenseSum(targets[far[s]], sources, None))
            self._from_far.append(DenseSum(targets[~far[s]], sources[far[1 - s]], None))

    def log_sum(self, side: int, log_mass: Floats) -> Floats:
        here, there = self._far[side], self._far[1 - side]
        near = self._core.log_sum(side, log_mass[~there])
        if there.any():
            near = np.logaddexp(near, self._from_far[side].log_sum(log_mass[there]))
        out = np.empty(len(here))
        out[~here], out[here] = near, self._to_far[side].log_sum(log_mass)
        return out

    def averaging(self, side: int, log_mass: Floats, log_sum: Floats) -> Averaging:
        here, there = self._far[side], self._far[1 - side]
        inner, outer, core_mass = np.flatnonzero(~there), np.flatnonzero(there), log_mass[~there]
        core_sum = self._core.log_sum(side, core_mass) if len(outer) else log_sum[~here]
        core = self._core.averaging(side, core_mass, core_sum)
        to_far = self._to_far[side].averaging(log_mass)
        order = np.argsort(np.argsort(here, kind="stable"))
        if len(outer):
            from_far = self._from_far[side].averaging(log_mass[there])
            odds = self._from_far[side].log_sum(log_mass[there]) - core_sum
            shares = expit(-odds), expit(odds)

        def average(values: Floats) -> Floats:
            if len(outer):
                near = shares[0] * core(values.take(inner, axis=1))
                near += shares[1] * from_far(values[:, outer])
            else:
                near = core(values)
            return np.hstack([near, to_far(values)]).take(order, axis=1) if here.any() else near

        return average

    def focus(self, a: Floats, b: Floats) -> bool:
        return self._core.focus(a[~self._far[0]], b[~self._far[1]])

    def release(self) -> None:
        self._core.release()
        for part in self._to_far + self._from_far:
            part.release()

    @property
    def nbytes(self) -> int:
        return self._core.nbytes + sum(part.nbytes for part in self._to_far + self._from_far)
