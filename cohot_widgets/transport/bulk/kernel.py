"""One sparse matrix for both directions, which holds only the entries that carry mass.

With the masses exp(b⁰) absorbed, K_ij exp(b⁰_j) = exp(p_i) M_ij, and each row of M peaks at 1.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats
from ..dual import tilted
from ..kernels import Averaging, Kernel, OutOfRangeError
from ..problem import ScaledPair
from .entries import Entries, Tree, entries, tree_of
from .products import column_sums, most_growth, pull, push, row_sums
from .vectors import exp, log

# Entries below exp(−_CUT) of their row's largest are left out. In 2D they add up to about that.
_CUT = 19.0
# They may grow by exp(_SLACK) as b moves, and still be a tenth of the tolerance.
_SLACK = 3.0
# Once an entry has gained this much on its row, those left out are about to matter.
_MOST_GROWTH = math.exp(12.0)
# With more entries in an average row, the cells are quicker.
_MOST_IN_ROW = 250
# Below exp(−_DEEPEST), products of entries and masses leave the range of float64.
_DEEPEST = 400.0


class Absorbed(NamedTuple):
    """M, p and b⁰: all of the kernel that a round of the solver needs, in a form Numba knows."""

    matrix: Entries
    peaks: Floats
    b: Floats
    #: See `Kernel`.
    stride: float

    def log_sum(self, side: int, log_mass: Floats) -> Floats:
        if side == 0:
            return log(row_sums(self.matrix, exp(log_mass - self.b))) + self.peaks
        # Along a series, the mass that reaches a point can vanish.
        sums = column_sums(self.matrix, exp(log_mass + self.peaks), len(self.b))
        return log(sums + 1e-300) - self.b

    def is_outrun(self, b: Floats) -> bool:
        return most_growth(self.matrix, exp(b - self.b)) > _MOST_GROWTH


class BulkKernel(Kernel):
    """For up to three dimensions. `rho` is κ/ε, which says how light each point is in the plan."""

    name, reentrant, stride = "sparse", True, 10.0

    def __init__(self, scaled: ScaledPair, rho: float) -> None:
        self.scaled, self._rho = scaled, rho
        self._b: Floats | None = None
        self._held: Absorbed | None = None
        self._trees: list[Tree] = []

    def absorbed(self, b: Floats) -> Absorbed:
        """As of the latest `focus`, or for this b if there was none."""
        if (held := self._held) is None:
            self._b = b if self._b is None else self._b
            held = self._held = self._absorb(self._b)
        return held

    def log_sum(self, side: int, log_mass: Floats) -> Floats:
        assert side == 0 or self._b is not None, "the rows must be summed first"
        return self.absorbed(log_mass).log_sum(side, log_mass)

    def averaging(self, side: int, log_mass: Floats, log_sum: Floats) -> Averaging:
        held, product = self.absorbed(log_mass), push if side else pull
        here, there = (-held.b, held.peaks) if side else (held.peaks, -held.b)
        scalings = exp(log_mass + there), exp(here - log_sum)
        return lambda values: product(held.matrix, np.ascontiguousarray(values, float), *scalings)

    def focus(self, a: Floats, b: Floats) -> bool:
        if self._b is not None and np.ptp(b - self._b) < _SLACK:
            return False
        self._b, self._held = b, None
        return True

    def release(self) -> None:
        self._held, self._trees = None, []

    @property
    def nbytes(self) -> int:
        return 0 if self._held is None else 12 * len(self._held.matrix.values)

    def _absorb(self, b: Floats) -> Absorbed:
        mu, nu = self.scaled.pair.source.weights, self.scaled.pair.target.weights
        log_nu = np.log(nu)
        # A light point needs its own largest entries, however small they are in their rows.
        wanted = tilted(nu, log_nu, log_nu - b, self._rho)[0]
        deeper = np.maximum(math.log(mu.max()) - wanted - 1, 0)
        points, period = self.scaled.points, self.scaled.period
        x, y = self._trees = self._trees or [tree_of(side, period) for side in points]
        while deeper.max() < _DEEPEST:
            matrix, peaks = entries(x, y, b, deeper, _CUT, _MOST_IN_ROW * len(mu))
            if not len(matrix.starts):
                break
            unreached = column_sums(matrix, mu, len(nu)) == 0
            if not unreached.any():
                return Absorbed(matrix, peaks, b, self.stride)
            deeper[unreached] += np.clip(deeper[unreached], 20, 80)
        raise OutOfRangeError
