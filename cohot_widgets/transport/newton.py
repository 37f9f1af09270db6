"""Damped Newton steps, for plans that are stored and nearly fall apart.

Scaled by √n, the Hessian of −D is I/τ − τ AᵀA, with A = diag(m)^-½ π diag(n)^-½. Its small
eigenvalues, 1/τ − τσ², belong to the coherent sets. The damping added to its diagonal rises tenfold
when a step lowers D and falls when one helps, as in Levenberg and Marquardt's method. So steps can
grow without bound, which takes a far point's potential across the plateau where D is linear.
"""

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array

from ..support.arrays import Floats
from .anderson import Report
from .banded import Banded, Solve, TooCostlyError, afford
from .dual import Dual, Goal, Iterate
from .kernels import ExplicitKernel, OutOfRangeError

# Smaller entries of A are left out of the Hessian. That slows convergence and moves no answer.
_NEGLIGIBLE = 1e-5
_LEAST_DAMPING = 1e-10
_MOST_OPERATIONS, _MOST_HESSIANS = 3e10, 150


class _Full:
    """As `Banded`, for dense links."""

    def __init__(self, links: Floats) -> None:
        self._links = links

    def solver(self, diagonal: Floats) -> Solve | None:
        matrix = -self._links.T
        matrix[np.diag_indices(len(matrix))] += diagonal
        factor, failed = lapack.dpotrf(matrix, lower=1, overwrite_a=1)
        return None if failed else lambda values: lapack.dpotrs(factor, values, lower=1)[0]


class _Hessian:
    def __init__(self, dual: Dual, state: Iterate) -> None:
        assert isinstance(dual.kernel, ExplicitKernel)
        matrix, scaling = dual.kernel.stored(state.b)
        self.root = np.exp(np.maximum(state.log_n, -400) / 2)
        self.diagonal, count = np.full(len(scaling), 1 / dual.tau), len(scaling)
        rows = np.exp(state.log_m / 2) / (matrix @ scaling) * np.sqrt(dual.tau)
        columns = scaling / self.root
        self.links: _Full | Banded
        if isinstance(matrix, np.ndarray):
            size = 8.0 * count * (len(rows) + 2 * count)
            afford(count**2 * (len(rows) + count / 3), size, _MOST_OPERATIONS)
            a = matrix * columns * rows[:, None]
            a[a < 1e-30] = 0
            self.links = _Full(a.T @ a)
            return
        entries = matrix.data * np.repeat(rows, np.diff(matrix.indptr)) * columns[matrix.indices]
        kept = np.flatnonzero(entries > _NEGLIGIBLE)
        starts = np.searchsorted(kept, matrix.indptr).astype(np.int32)
        pairs = np.square(np.diff(starts).astype(float)).sum()
        afford(50.0 * pairs, 100.0 * len(kept), _MOST_OPERATIONS)
        pruned = csr_array((entries[kept], matrix.indices[kept], starts), matrix.shape)
        self.links = Banded(pruned.T @ pruned, _MOST_OPERATIONS)

    def solver(self, damping: float) -> Solve | None:
        """The map from an error to a step, or None if rounding spoilt the factorisation."""
        solve, root = self.links.solver(self.diagonal + damping), self.root
        return None if solve is None else lambda error: solve(root * error) / root


def newton(dual: Dual, state: Iterate, goal: Goal, report: Report) -> Iterate:
    """The state at the goal, or where a step is too costly or none helps."""
    damping = 1e-3 * min(state.residual, 1)
    for _ in range(_MOST_HESSIANS):
        if goal.is_met(dual, state):
            break
        try:
            hessian = _Hessian(dual, state)
        except TooCostlyError:
            break
        while (solve := hessian.solver(damping)) is None or not (new := _step(dual, state, solve)):
            damping *= 10
            if damping > 10:
                return state
        # The same factorisation serves for as long as it gains quickly.
        while new:
            gained, state = new.residual < 0.6 * state.residual, new
            if report:
                report(state.residual)
            new = _step(dual, state, solve) if gained and not goal.is_met(dual, state) else None
        damping = max(damping / 20, _LEAST_DAMPING)
    return state


def _step(dual: Dual, state: Iterate, solve: Solve) -> Iterate | None:
    step = solve(np.expm1(np.minimum(state.error, 2)))
    try:
        new = dual.at(state.psi + np.clip(step, -1e9, 1e9))
        if new.residual > state.residual:
            # Points too light to show in the dual value are put right by a Sinkhorn step.
            new = dual.at(new.psi + dual.tau * new.error)
    except OutOfRangeError:
        return None
    return new if new.improves(state) else None
