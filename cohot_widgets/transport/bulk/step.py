"""Solve one sparse step, and make its link."""

import math
from functools import partial

import numpy as np

from ...geometry.cloud import evenly
from ...geometry.periodic import shortest
from ...support.arrays import Floats, Ints
from ..coupling import Link, LinkMaker
from ..dual import TOLERANCE, tilted
from ..entropic import EntropicLink, Potentials
from ..problem import Pair, TransportProblem
from .entries import Entries, entries, tree_of
from .iteration import PSI, M, S, Stored, W, iterate
from .link import StoredLink, transitions

# Entries below exp(−_CUT) of their row's largest are left out. In 2D they add up to about that.
_CUT = 19.0
# They may grow by exp(_SLACK) as ψ moves, and still be a tenth of the tolerance.
_SLACK = 3.0
_MOST_IN_ROW = 250
_MOST_ROUNDS, _MOST_ITERATIONS = 30, 2500
# Past this many blur widths squared, masses leave the range of float64.
_FARTHEST = 400.0


class _TooWideError(ArithmeticError):
    """The step is not sparse, or its masses differ too much."""


class _Step:
    def __init__(self, pair: Pair, epsilon: float, kappa: float, shift: Floats) -> None:
        self.pair, self.rho = pair, kappa / epsilon
        self.scaled = pair.scaled(epsilon, shift)
        self.x, self.y = (tree_of(points, self.scaled.period) for points in self.scaled.points)
        self.mu, self.nu = pair.source.weights, pair.target.weights
        self.log_nu = np.log(self.nu)

    def stored(self, psi: Floats, cut: float = _CUT) -> Stored:
        # A light point needs its own largest entries, however small they are in their rows.
        wanted = tilted(self.nu, self.log_nu, -psi, self.rho)[0]
        lift = np.maximum(math.log(self.mu.max()) - wanted - 1, 0)
        if not lift.max() < _FARTHEST:
            raise _TooWideError
        matrix, peaks = entries(
            self.x, self.y, self.log_nu + psi, lift, cut, _MOST_IN_ROW * len(self.mu)
        )
        if not len(matrix.starts):
            raise _TooWideError
        return Stored(matrix, peaks, psi, self.mu, self.nu, self.rho)

    def reaching(self) -> Floats:
        """ψ = 0, but raised for points so far from all others that they would get no entry."""
        flat = np.zeros(len(self.mu))
        nearest = -entries(self.y, self.x, flat, flat, 1e-6, _MOST_IN_ROW * len(self.nu))[1]
        return np.maximum(nearest - 4, 0) / (1 + 1 / self.rho)

    def rank(self) -> Ints:
        """An order along the longest axis, which keeps the Hessian in a band. A ring is folded."""
        y, period = self.scaled.points[1], self.scaled.period
        offsets = shortest(y, period)
        if period is not None:
            offsets = np.where(np.isfinite(period), np.abs(offsets), offsets)
        along = offsets[:, np.argmax(offsets[evenly(len(y), 64)].std(axis=0))]
        rank = np.empty(len(y), np.intp)
        rank[np.argsort(along, kind="stable")] = np.arange(len(y))
        return rank

    def maker(self, potentials: Potentials, stored: Stored, state: Floats) -> LinkMaker:
        pair, own = self.pair, np.log(state[M, : len(self.mu)])
        wanted = tilted(self.nu, self.log_nu, -potentials.psi, self.rho)[0]
        growths = own - np.log(self.mu), self.log_nu - wanted
        transitions(stored.matrix, state[W], state[S])

        def make(log_start: Floats | None) -> Link:
            return StoredLink(
                partial(_rebuilt, pair, potentials),
                stored.matrix,
                own if log_start is None else log_start,
                len(pair.target),
                growths,
                partial(EntropicLink, pair, potentials, log_start),
            )

        return make


def _settled(pair: Pair, found: Potentials) -> tuple[_Step, Stored, Floats]:
    step = _Step(pair, found.epsilon, found.kappa, found.shift)
    stored = step.stored(found.psi)
    state, residual, _ = iterate(stored, step.y.rows, math.inf, 1)
    if not math.isfinite(residual):
        raise _TooWideError
    return step, stored, state


def _rebuilt(pair: Pair, found: Potentials) -> Entries:
    _, stored, state = _settled(pair, found)
    transitions(stored.matrix, state[W], state[S])
    return stored.matrix


class BulkPotentials(Potentials):
    """Potentials whose link is a stored matrix, if their plan is sparse."""

    def link(self, pair: Pair, log_start: Floats | None) -> Link:
        try:
            step, stored, state = _settled(pair, self)
        except _TooWideError:
            return super().link(pair, log_start)
        return step.maker(self, stored, state)(log_start)


def solve(
    pair: Pair, problem: TransportProblem, warm: Potentials | None
) -> tuple[Potentials, LinkMaker] | None:
    """None if the step needs the general solver."""
    epsilon, kappa = problem.epsilon, problem.kappa
    shift = pair.shift(balanced=kappa == math.inf)
    step, total = _Step(pair, epsilon, kappa, shift), 0
    rank = step.rank()
    psi = np.zeros(len(pair.target))
    if warm and warm.converged:
        psi = warm.start_for(pair, epsilon, shift)
    try:
        for _ in range(_MOST_ROUNDS):
            stored = step.stored(psi)
            state, residual, count = iterate(stored, rank, TOLERANCE, _MOST_ITERATIONS - total)
            total += count
            psi = state[PSI, : len(psi)].copy()
            # The entries prove the potentials only if they were found for nearly the same ones.
            if residual <= TOLERANCE and np.ptp(psi - stored.psi) < _SLACK:
                found = BulkPotentials(psi, shift, epsilon, kappa, residual, total, "sparse")
                return found, step.maker(found, stored, state)
            if total == 1 and not math.isfinite(residual):
                psi = step.reaching()
            elif not math.isfinite(residual) or total >= _MOST_ITERATIONS:
                break
    except _TooWideError:
        pass
    return None
