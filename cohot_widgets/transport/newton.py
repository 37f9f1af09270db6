"""Damped Newton steps, for plans that are stored and nearly fall apart.

Scaled by √n, the Hessian is (1 + ε/κ) I − τ AᵀA, with A = diag(m)^-½ π diag(n)^-½.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..support import memory
from ..support.arrays import Floats
from .dual import Dual, Iterate
from .kernels import ExplicitKernel, OutOfRangeError

# Smaller entries of A are left out of the Hessian. That slows convergence and moves no answer.
_NEGLIGIBLE = 1e-5
_LEAST_DAMPING = 1e-10
_MOST_OPERATIONS = 3e10

Solve = Callable[[Floats], Floats]


class _Hessian:
    def __init__(self, dual: Dual, state: Iterate) -> None:
        assert isinstance(dual.kernel, ExplicitKernel)
        matrix, scaling = dual.kernel.stored(state.b)
        self.root = np.exp(np.maximum(state.log_n, -400) / 2)
        self.diagonal, count = 1 / dual.tau, len(scaling)
        rows = np.exp(state.log_m / 2) / (matrix @ scaling) * np.sqrt(dual.tau)
        columns = scaling / self.root
        self.order = np.arange(count)
        self.banded = not isinstance(matrix, np.ndarray)
        if isinstance(matrix, np.ndarray):
            _afford(count**2 * (len(rows) + count / 3), 8.0 * count * (len(rows) + 2 * count))
            a = matrix * columns * rows[:, None]
            a[a < 1e-30] = 0
            self.packed = -(a.T @ a)
            return
        entries = matrix.data * np.repeat(rows, np.diff(matrix.indptr)) * columns[matrix.indices]
        kept = np.flatnonzero(entries > _NEGLIGIBLE)
        starts = np.searchsorted(kept, matrix.indptr).astype(np.int32)
        _afford(50.0 * np.square(np.diff(starts).astype(float)).sum(), 100.0 * len(kept))
        pruned = csr_array((entries[kept], matrix.indices[kept], starts), matrix.shape)
        product = pruned.T @ pruned
        self.order = reverse_cuthill_mckee(product, symmetric_mode=True)
        rank = np.empty(count, np.intp)
        rank[self.order] = np.arange(count)
        j = np.repeat(rank, np.diff(product.indptr))
        below = rank[product.indices] - j
        lower = np.flatnonzero(below >= 0)
        width = int(below.max(initial=0)) + 1
        _afford(count * width**2, 16.0 * count * width)
        self.packed = np.zeros((width, count), order="F")
        self.packed[below[lower], j[lower]] = -product.data[lower]

    def solver(self, damping: float) -> Solve | None:
        """The map from an error to a step, or None if rounding spoilt the factorisation."""
        packed = self.packed.copy(order="F")
        packed[0 if self.banded else np.diag_indices(len(packed))] += self.diagonal + damping
        factorise, substitute = (
            (lapack.dpbtrf, lapack.dpbtrs) if self.banded else (lapack.dpotrf, lapack.dpotrs)
        )
        factor, failed = factorise(packed, 1)

        def solve(error: Floats) -> Floats:
            step = np.empty(len(error))
            step[self.order] = substitute(factor, (self.root * error)[self.order], 1)[0]
            return step / self.root

        return None if failed else solve


def _afford(operations: float, size: float) -> None:
    if operations > _MOST_OPERATIONS or not memory.fits(size):
        raise _TooCostlyError


class _TooCostlyError(Exception):
    pass


def newton(dual: Dual, state: Iterate) -> Iterator[Iterate]:
    """Ever better states, until a step is too costly or none helps."""
    damping = 1e-3 * min(state.residual, 1)
    while True:
        try:
            hessian = _Hessian(dual, state)
        except _TooCostlyError:
            return
        while (solve := hessian.solver(damping)) is None or not (new := _step(dual, state, solve)):
            damping *= 10
            if damping > 10:
                return
        # The same factorisation serves for as long as it gains quickly.
        while new:
            gained = new.residual < 0.6 * state.residual
            yield (state := new)
            new = _step(dual, state, solve) if gained else None
        damping = max(damping / 20, _LEAST_DAMPING)


def _step(dual: Dual, state: Iterate, solve: Solve) -> Iterate | None:
    step = solve(np.expm1(np.minimum(state.error, 2)))
    try:
        new = dual.at(state.psi + np.clip(step, -1e9, 1e9))
        if new.residual > state.residual:
            # Points too light to show in the dual value are put right by a Sinkhorn step.
            new = dual.sinkhorn_step(new)
    except OutOfRangeError:
        return None
    return new if new.improves(state) else None
