"""One stored matrix for both directions. It serves while no cost comes near underflow.

K itself is stored, with nothing absorbed, so it takes half the memory of `explicit` and is built
once. A sum is refused if the entries that were raised to the floor could show in it.
"""

import math

import numpy as np

from ...support.arrays import Floats
from ...support.threads import in_halves
from ..problem import ScaledPair
from .base import Averaging, Kernel, OutOfRangeError
from .thin import column_sums, row_sums

#: It is tried if a sample of the costs stays below this.
MOST_COST = 100.0
# Entries and masses below exp(−_FLOOR) are raised to that, so that no product is denormal.
_FLOOR = 340.0
_CHUNK = 2**16


class SharedKernel(Kernel):
    name = "dense"

    def __init__(self, scaled: ScaledPair) -> None:
        self._points = scaled.points
        self._matrix: Floats | None = None
        self._latest: dict[int, tuple[Floats, Floats]] = {}

    def _built(self) -> Floats:
        x, y = self._points
        norms = [np.einsum("ij,ij->i", p, p) for p in (x, y)]
        if max(norm.max() for norm in norms) > 1e6:  # Expanding the square would cancel digits.
            raise OutOfRangeError
        left = np.column_stack([2 * x, -norms[0], np.ones(len(x))])
        right = np.vstack([y.T, np.ones(len(y)), -norms[1]])
        matrix, step = np.empty((len(x), len(y))), max(16, _CHUNK // len(y))
        near = sum(math.sqrt(norm.max()) for norm in norms) ** 2 < _FLOOR

        def fill(part: range) -> None:
            for start in range(part.start, part.stop, step):
                rows = slice(start, min(start + step, part.stop))
                block = np.matmul(left[rows], right, out=matrix[rows])
                np.exp(block if near else np.maximum(block, -_FLOOR, out=block), out=block)

        in_halves(fill, len(x), True)
        return matrix

    def _product(self, side: int, values: Floats) -> Floats:
        # Read once: the widget's thread may release it while a cell uses an earlier result.
        if (matrix := self._matrix) is None:
            matrix = self._matrix = self._built()
        return (column_sums if side else row_sums)(matrix, values)

    def log_sum(self, side: int, log_mass: Floats) -> Floats:
        latest = self._latest.get(side)
        if latest is None or not np.array_equal(log_mass, latest[0]):
            sums = self._product(side, _masses(log_mass)[None])[0]
            if not sums.min() > len(log_mass) * math.exp(30 - _FLOOR):
                raise OutOfRangeError
            latest = self._latest[side] = (log_mass, np.log(sums) + log_mass.max())
        return latest[1]

    def averaging(self, side: int, log_mass: Floats, log_sum: Floats) -> Averaging:
        masses, sums = _masses(log_mass), np.exp(log_sum - log_mass.max())
        return lambda values: self._product(side, values * masses) / sums

    def release(self) -> None:
        self._matrix, self._latest = None, {}

    @property
    def nbytes(self) -> int:
        return 0 if self._matrix is None else self._matrix.nbytes


def _masses(log_mass: Floats) -> Floats:
    return np.exp(np.maximum(log_mass - log_mass.max(), -_FLOOR))
