"""Cholesky solves with a sparse symmetric matrix, in an order that keeps it in a band."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..support import memory
from ..support.arrays import Floats

Solve = Callable[[Floats], Floats]


class TooCostlyError(Exception):
    pass


def afford(operations: float, size: float, most: float) -> None:
    if operations > most or not memory.fits(size):
        raise TooCostlyError


class Banded:
    """A diagonal minus `links`, if factorising that takes at most `most` operations."""

    def __init__(self, links: csr_array, most: float) -> None:
        count = links.shape[0]
        self._order = reverse_cuthill_mckee(links, symmetric_mode=True)
        rank = np.empty(count, np.intp)
        rank[self._order] = np.arange(count)
        j = np.repeat(rank, np.diff(links.indptr))
        below = rank[links.indices] - j
        lower = np.flatnonzero(below >= 0)
        width = int(below.max(initial=0)) + 1
        afford(count * width**2, 16.0 * count * width, most)
        self._packed = np.zeros((width, count), order="F")
        self._packed[below[lower], j[lower]] = -links.data[lower]

    def solver(self, diagonal: Floats) -> Solve | None:
        """None if rounding spoilt the factorisation."""
        packed, order = self._packed.copy(order="F"), self._order
        packed[0] += diagonal[order]
        factor, failed = lapack.dpbtrf(packed, lower=1, overwrite_ab=1)

        def solve(values: Floats) -> Floats:
            out = np.empty(len(values))
            out[order] = lapack.dpbtrs(factor, values[order], lower=1)[0]
            return out

        return None if failed else solve
