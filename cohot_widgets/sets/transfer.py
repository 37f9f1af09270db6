"""Step 2 of the method: the transfer operator of a plan π (Koltai et al. 2020).

With the plan's own marginals m = π1 and n = πᵀ1, the Frobenius–Perron operator push(f) = πᵀf / n
averages values f from the first frame onto the last. Its adjoint, the Koopman operator
pull(g) = πg / m, averages them back. Normalised, both are the matrix

    A = diag(m)^-½ π diag(n)^-½,

whose singular vectors mark the coherent sets (Froyland et al. 2010). A is never formed.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..core.arrays import Bools, Floats
from ..transport import Plan

Carry = Callable[[Floats], Floats]
# A point with less mass than this has no say in the SVD.
_WEIGHTLESS = 1e-120


class TransferOperator:
    """Of the plan restricted to `keep`, if given. End 0 is the first frame, and end 1 the last."""

    def __init__(self, plan: Plan, keep: tuple[Bools, Bools] | None = None) -> None:
        keep = keep or (plan.end_weights[0] > 0, plan.end_weights[1] > 0)
        self.plan, self.keep = plan, keep
        #: For each end, 1 over the share of each point's mass that stays in the restricted plan.
        self._gains: list[Floats] = []
        masses = [plan.marginal(0), plan.marginal(len(plan.pairs))]
        if not (keep[0].all() and keep[1].all()):
            shares = [self._whole(end, indicator(keep[1 - end]))[0] * keep[end] for end in (0, 1)]
            masses = [masses[end] * shares[end] for end in (0, 1)]
            self._gains = [1 / np.where(share > _WEIGHTLESS, share, np.inf) for share in shares]
        masses = [np.where(mass > _WEIGHTLESS, mass, 0) for mass in masses]
        #: The marginals m and n of the restricted plan, each of mass 1.
        self.masses = [mass / mass.sum() for mass in masses]

    def _whole(self, end: int, values: Floats) -> Floats:
        return self.plan.push(values) if end else self.plan.pull(values)

    def carry(self, end: int, values: Floats) -> Floats:
        """Values on the other end, averaged onto this one under the restricted plan."""
        if not self._gains:
            return self._whole(end, values)
        return self._whole(end, values * self.keep[1 - end]) * self._gains[end]


def indicator(points: Bools) -> Floats:
    """As one row of values, ready to be carried."""
    return points[None].astype(float)


def linear(there: Carry, back: Carry, m: Floats, n: Floats, power: float) -> LinearOperator:
    """diag(m)^power · `there` · diag(n)^−power. `there` averages from the points with the masses n
    onto those with m, and `back` is its adjoint under those masses."""

    def product(carry: Carry, to: Floats, of: Floats, power: float, values: Floats) -> Floats:
        scale = np.power(of, -power, out=np.zeros(len(of)), where=(of > 0) | (power == 0))
        columns = scale[:, None] * np.asarray(values, float).reshape(len(of), -1)
        sizes = np.abs(columns).max(axis=0).clip(1e-300)  # The kernels take values of size 1.
        return (to**power)[:, None] * carry(columns / sizes) * sizes

    forwards, backwards = (
        partial(product, there, m, n, power),
        partial(product, back, n, m, 1 - power),
    )
    return LinearOperator((len(m), len(n)), forwards, backwards, forwards, float, backwards)
