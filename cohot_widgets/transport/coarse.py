"""Newton's step on bins of one blur width, which removes the slow modes of a plan not stored.

Sinkhorn mends an error within a blur width at once, and one that is L widths wide in about L²
steps. Wide errors are nearly constant on a bin, so the Hessian between bins mends them: a two-level
preconditioner. It changes the way to the answer, never the answer.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..geometry.neighbours import lifted
from ..geometry.periodic import in_box
from ..support.arrays import Floats, Ints
from .anderson import ROUND
from .banded import Banded, Solve, TooCostlyError
from .dual import Dual, Iterate
from .problem import ScaledPair

# These decide speed only. To fit one again, vary it and count `n_iterations` on the pairs of
# tests/engine/test_wide.py, then time `python -m benchmarks shapes series`.
#: A bin's side, in units of √ε.
_SIDE = 1.0
#: The bins that each bin sends mass to, by dimension.
_PARTNERS = {1: 8, 2: 20, 3: 56}
# From this typical cost on, in units of ε, plain steps are sure to crawl.
_WIDE = 200.0
_MOST_BINS = 60_000
# A factorisation may take this many operations for each point: some dozen evaluations' time.
_OPERATIONS_PER_POINT = 100_000
# One point says little about the links of a bin of few, so those get this damping over count².
_RIDGE = 0.005
# The Hessian says nothing about a longer step than this.
_LONGEST = 10.0
# The logarithm of the least mass that a point counts for, and the least share that makes a link.
_LIGHTEST, _NEGLIGIBLE = -300.0, 2e-3


class _Bins:
    def __init__(self, points: Floats) -> None:
        cells, offsets = np.divmod(points / _SIDE, 1)
        cells -= cells.min(axis=0)
        strides = np.cumprod([1, *cells.max(axis=0)[:-1] + 1])
        #: Each point's bin.
        self.of: Ints = np.unique(cells @ strides, return_inverse=True)[1]
        counts = self.counts = np.bincount(self.of)
        gaps = sum(np.square(x - (np.bincount(self.of, x) / counts)[self.of]) for x in offsets.T)
        least = np.full(len(counts), np.inf)
        np.minimum.at(least, self.of, gaps)
        central = np.flatnonzero(gaps == least[self.of])
        #: The point that stands for each bin: the nearest to its mean.
        self.rows: Ints = np.empty(len(counts), np.intp)
        self.rows[self.of[central]] = central

    def masses(self, log_mass: Floats) -> Floats:
        return np.asarray(np.bincount(self.of, np.exp(np.maximum(log_mass, _LIGHTEST))), float)


class Coarse:
    """A `Hessian` for one pair at one ε."""

    life = 40

    def __init__(self, scaled: ScaledPair) -> None:
        self._scaled = scaled
        self._affordable = scaled.points[0].shape[1] in _PARTNERS

    @property
    def lead(self) -> int:
        wide = self._affordable and self._scaled.pair.spread > _WIDE * self._scaled.unit**2
        return 2 if wide else ROUND

    @cached_property
    def _bins(self) -> list[_Bins]:
        return [_Bins(in_box(points, self._scaled.period)[0]) for points in self._scaled.points]

    def factorise(self, dual: Dual, state: Iterate, damping: float) -> bool:
        if self._affordable:
            try:
                self._solve, self._root = self._factorised(dual, state, damping)
            except TooCostlyError:
                self._affordable = False
        return self._affordable

    def newton_step(self, dual: Dual, state: Iterate) -> Floats:
        """Sinkhorn's step, with its mean on each bin replaced by Newton's."""
        bins, root = self._bins[1].of, self._root
        errors = np.bincount(bins, state.n * np.expm1(np.minimum(state.error, 2))) / root
        steps = (self._solve(errors) - dual.tau * errors) / root
        return dual.tau * state.error + np.clip(steps, -_LONGEST, _LONGEST)[bins]

    def _transitions(self, state: Iterate, m: Floats, n: Floats) -> tuple[Ints, Floats]:
        """For each bin of the first frame, its main partners and the share that each gets."""
        scaled, rows = self._scaled, self._bins[1].rows
        x, y = scaled.points[0][self._bins[0].rows], scaled.points[1][rows]
        places, tree = lifted(x, y, state.b[rows] - state.log_n[rows] + np.log(n), scaled.period)
        gaps, partners = tree.query(places, range(1, min(_PARTNERS[x.shape[1]], len(y)) + 1))
        shares = np.exp(np.maximum(gaps[:, :1] ** 2 - gaps**2, -60))
        shares /= shares.sum(axis=1, keepdims=True)
        # One point stands for its bin only roughly, so the columns are brought back to their mass.
        shares *= (
            n[partners] / np.bincount(partners.ravel(), (shares * m[:, None]).ravel())[partners]
        )
        return partners, shares / shares.sum(axis=1, keepdims=True)

    def _factorised(self, dual: Dual, state: Iterate, damping: float) -> tuple[Solve, Floats]:
        """The inverse of the Hessian of `newton`, for the plan between bins, and their √n."""
        sources, targets = self._bins
        if max(len(sources.rows), len(targets.rows)) > _MOST_BINS:
            raise TooCostlyError
        m, n, tau = sources.masses(state.log_m), targets.masses(state.log_n), dual.tau
        partners, shares = self._transitions(state, m, n)
        root, starts = np.sqrt(n), np.arange(0, shares.size + 1, shares.shape[1])
        entries = shares * np.sqrt(tau * m)[:, None] / root[partners]
        entries[(entries < _NEGLIGIBLE) & (shares < _NEGLIGIBLE)] = 0
        a = csr_array((entries.ravel(), partners.ravel(), starts), (len(m), len(n)))
        a.eliminate_zeros()
        links = (a.T @ a).T
        # The diagonal is what keeps a constant the slowest mode. A bin without links is Sinkhorn's.
        linked = links @ root / root
        diagonal = np.where(linked > 0.1 * tau, linked, tau) + 1 / tau - tau + damping
        diagonal += _RIDGE / np.square(targets.counts)
        solve = Banded(links, _OPERATIONS_PER_POINT * len(state.psi)).solver(diagonal)
        if solve is None:
            raise TooCostlyError
        return solve, root
