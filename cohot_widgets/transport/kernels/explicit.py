"""Kernels that store their entries: all of them, or those that carry mass.

Each direction absorbs its masses, which is log-domain stabilisation (Schmitzer 2016). For the log
masses b⁰, K_ij exp(b⁰_j) = exp(p_i) M_ij, with p_i the row's largest exponent. The sum for another
b is then exp(p_i) Σ_j M_ij exp(b_j − b⁰_j), one product with M, and it cannot underflow while b
stays near b⁰.

A sum to an ordinary point is the core's sum plus that over the other frame's strays. A sum to a
stray runs over the whole other frame.
"""

import math
from itertools import chain, pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from ...core import memory
from ...core.arrays import Floats
from ...core.parallel import in_halves
from ...geometry.distances import shortest, squared_distances
from ...geometry.neighbours import lifted
from ..problem import ScaledPair
from .kernel import Averaging, Kernel, OutOfRangeError

#: A sparse row keeps the terms within exp(−SPARSE_CUT) of its largest.
SPARSE_CUT = 32.0
#: Below this many pairs, looking at them all beats a tree.
FEW_PAIRS = 1_500_000
_CHUNK = 2**16
#: `SharedKernel` is tried if a sample of the costs stays below this.
MOST_COST = 100.0
# Entries and masses below exp(−_FLOOR) are raised to that, so that no product is denormal.
_FLOOR = 340.0
# A copy in single precision has at most so many entries, and no term with it is below this. With
# smaller ones, parts of the data may be all but apart, and their σ too close for that precision.
_MOST_COPIED, _LEAST_SINGLE = 64_000_000, 1e-15
# Strays count for nothing at a point that has less than exp(−_UNREACHED) of its mass from them.
_UNREACHED = 80.0
_ROWS = 8
# OpenBLAS makes no copy for a product of up to this many multiplications.
_SMALL = 1_000_000
# From this many entries on, a second thread repays its start.
_LARGE = 2_000_000


def _sums(matrix: Floats | csr_array, values: Floats) -> Floats:
    return row_sums(matrix, values) if isinstance(matrix, np.ndarray) else (matrix @ values.T).T


class DenseSum:
    """One direction of a kernel, with the masses absorbed so that each row peaks at 1."""

    # Terms below exp(−cut) are zero; absorbing again after `drift` keeps them negligible.
    cut, drift = 300.0, 250.0

    def __init__(self, targets: Floats, sources: Floats, period: Floats | None) -> None:
        self.targets, self.sources, self.period = targets, sources, period
        self._norms = [np.einsum("ij,ij->i", p, p) for p in (targets, sources)]
        # Expanding the square makes it one matrix product, but cancels digits far from the origin.
        self._expand = period is None and max(n.max(initial=0) for n in self._norms) < 1e6
        self._held: tuple[Floats, Floats, Floats | csr_array] | None = None

    def terms(self, log_mass: Floats) -> tuple[Floats | csr_array, Floats, Floats]:
        """(M, w, s) with K_ij exp(log_mass_j) = exp(s_i) M_ij w_j."""
        # Read once: the widget's thread may release it while a cell uses an earlier result.
        if (held := self._held) is not None:
            change = log_mass - held[0]
            top = change.max()
            if top - change.min() <= self.drift:
                return held[2], np.exp(change - top), held[1] + top
        held = self._held = None  # Never two matrices at once.
        peaks, matrix = self._absorb(log_mass)
        self._held = (log_mass, peaks, matrix)
        return matrix, np.ones(len(log_mass)), peaks

    def log_sum(self, log_mass: Floats) -> Floats:
        matrix, scaling, offset = self.terms(log_mass)
        return np.log(_sums(matrix, scaling[None])[0]) + offset

    def averaging(self, log_mass: Floats) -> Averaging:
        matrix, scaling, _ = self.terms(log_mass)
        sums = _sums(matrix, scaling[None])
        return lambda values: _sums(matrix, values * scaling) / sums

    def release(self) -> None:
        self._held = None

    @property
    def nbytes(self) -> int:
        if self._held is None:
            return 0
        matrix = self._held[2]
        return matrix.nbytes if isinstance(matrix, np.ndarray) else 12 * matrix.nnz

    def _exponents(self, rows: slice, log_mass: Floats) -> tuple[Floats, Floats]:
        """Each row's largest log_mass_j − c_ij, and how far every entry lies below that."""
        x, y = self.targets[rows], self.sources
        if self._expand:
            left = np.column_stack([2 * x, -self._norms[0][rows], np.ones(len(x))])
            exponents = left @ np.vstack([y.T, np.ones(len(y)), log_mass - self._norms[1]])
        else:
            exponents = squared_distances(x, y, self.period)
            np.subtract(log_mass, exponents, out=exponents)
        peaks = exponents.max(axis=1)
        exponents -= peaks[:, None]
        return peaks, exponents

    def _absorb(self, log_mass: Floats) -> tuple[Floats, Floats | csr_array]:
        m, n = len(self.targets), len(self.sources)
        peaks, matrix = np.empty(m), np.zeros((m, n))
        step = max(16, _CHUNK // n)
        for start in range(0, m, step):
            rows = slice(start, start + step)
            peaks[rows], exponents = self._exponents(rows, log_mass)
            np.exp(exponents, out=matrix[rows], where=exponents > -self.cut)
        return peaks, matrix


class GivenSum(DenseSum):
    """The same for any cost, which is given for every pair."""

    def __init__(self, targets: Floats, sources: Floats, costs: Floats, epsilon: float) -> None:
        super().__init__(targets, sources, None)
        self._costs, self._epsilon = costs, epsilon

    def _exponents(self, rows: slice, log_mass: Floats) -> tuple[Floats, Floats]:
        exponents = log_mass - self._costs[rows] / self._epsilon
        peaks = exponents.max(axis=1)
        return peaks, exponents - peaks[:, None]


class SparseSum(DenseSum):
    """The same, cut after absorbing: a far pair may still carry mass."""

    # What was cut stays below exp(drift − cut), about 1e-8 of its row.
    cut, drift = SPARSE_CUT, 14.0

    def _absorb(self, log_mass: Floats) -> tuple[Floats, Floats | csr_array]:
        m, n = len(self.targets), len(self.sources)
        if m * n > FEW_PAIRS:
            return self._absorb_by_tree(log_mass)
        peaks, exponents = self._exponents(slice(None), log_mass)
        kept = np.flatnonzero(exponents > -self.cut)
        starts = np.searchsorted(kept, np.arange(m + 1) * n).astype(np.int32)
        entries = np.exp(exponents.ravel()[kept])
        return peaks, csr_array((entries, (kept % n).astype(np.int32), starts), shape=(m, n))

    def _absorb_by_tree(self, log_mass: Floats) -> tuple[Floats, csr_array]:
        """With √(max b − b_j) as one more coordinate, a row's entries are a ball around it."""
        targets, tree = lifted(self.targets, self.sources, log_mass, self.period)
        radii = np.sqrt(tree.query(targets)[0] ** 2 * (1 + 1e-12) + self.cut)
        starts = np.append(0, np.cumsum(tree.query_ball_point(targets, radii, return_length=True)))
        if starts[-1] >= 2**31 or not memory.fits(12.0 * starts[-1]):
            raise OutOfRangeError
        m = len(targets)
        peaks, entries, columns = np.empty(m), np.empty(starts[-1]), np.empty(starts[-1], np.int32)
        step = max(1, 4 * _CHUNK * m // int(starts[-1]))
        for start in range(0, m, step):
            rows, bounds = slice(start, start + step), starts[start : start + step + 1]
            span, counts = slice(bounds[0], bounds[-1]), np.diff(bounds)
            found = tree.query_ball_point(targets[rows], radii[rows], return_sorted=False)
            near = columns[span] = np.fromiter(chain.from_iterable(found), np.int32)
            gaps = np.repeat(self.targets[rows], counts, axis=0) - self.sources.take(near, axis=0)
            gaps = shortest(gaps, self.period)
            exponents = log_mass[near] - np.einsum("ij,ij->i", gaps, gaps)
            peaks[rows] = np.maximum.reduceat(exponents, bounds[:-1] - bounds[0])
            entries[span] = np.exp(exponents - np.repeat(peaks[rows], counts))
        return peaks, csr_array((entries, columns, starts.astype(np.int32)), (m, len(log_mass)))


class ExplicitKernel(Kernel):
    """Exact for any potentials. Each direction is normalised on its own, so none underflows."""

    def __init__(self, scaled: ScaledPair, sparse: bool) -> None:
        self.name = "sparse" if sparse else "dense"
        x, y = scaled.points
        direction = SparseSum if sparse else DenseSum
        self._sums = (direction(x, y, scaled.period), direction(y, x, scaled.period))
        if (costs := scaled.pair.costs) is not None:
            epsilon = scaled.unit**2
            self._sums = GivenSum(x, y, costs, epsilon), GivenSum(y, x, costs.T, epsilon)

    def log_sum(self, side: int, log_mass: Floats) -> Floats:
        return self._sums[side].log_sum(log_mass)

    def averaging(self, side: int, log_mass: Floats, log_sum: Floats) -> Averaging:
        return self._sums[side].averaging(log_mass)

    def stored(self, b: Floats) -> tuple[Floats | csr_array, Floats]:
        """(M, w), such that each row of M diag(w) is proportional to that of K diag(exp b)."""
        return self._sums[0].terms(b)[:2]

    def release(self) -> None:
        for direction in self._sums:
            direction.release()

    @property
    def nbytes(self) -> int:
        return sum(direction.nbytes for direction in self._sums)


class SharedKernel(Kernel):
    """K itself, for both directions: half the memory of `ExplicitKernel`, and built only once.

    Nothing is absorbed, so it refuses a sum in which entries raised to the floor could show.
    Values in single precision are averaged in it too, which takes half as long.
    """

    name = "dense"

    def __init__(self, scaled: ScaledPair) -> None:
        self._points, self._period = scaled.points, scaled.period
        #: No entry is below this.
        self._least = math.exp(-(sum(np.linalg.norm(p, axis=1).max() for p in self._points) ** 2))
        self._matrix: Floats | None = None
        self._single: np.ndarray | None = None
        self._latest: dict[int, tuple[Floats, Floats]] = {}

    def _built(self) -> Floats:
        x, y = self._points
        norms = [np.einsum("ij,ij->i", p, p) for p in (x, y)]
        if max(norm.max() for norm in norms) > 1e6:  # Expanding the square would cancel digits.
            raise OutOfRangeError
        left = np.column_stack([2 * x, -norms[0], np.ones(len(x))])
        right = np.vstack([y.T, np.ones(len(y)), -norms[1]])
        matrix, step = np.empty((len(x), len(y))), max(16, _CHUNK // len(y))
        near = self._least > math.exp(-_FLOOR)

        def fill(part: range) -> None:
            for start in range(part.start, part.stop, step):
                rows = slice(start, min(start + step, part.stop))
                if self._period is None:
                    block = np.matmul(left[rows], right, out=matrix[rows])
                else:
                    costs = squared_distances(x[rows], y, self._period)
                    block = np.negative(costs, out=matrix[rows])
                np.exp(block if near else np.maximum(block, -_FLOOR, out=block), out=block)

        in_halves(fill, len(x), True)
        return matrix

    def _product(self, side: int, values: np.ndarray, single: bool = False) -> Floats:
        # Read once: the widget's thread may release it while a cell uses an earlier result.
        if (matrix := self._matrix) is None:
            matrix = self._matrix = self._built()
        if single and matrix.size <= _MOST_COPIED:
            if (copy := self._single) is None:
                copy = self._single = matrix.astype(np.float32)
            matrix, values = copy, values.astype(np.float32)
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
        in_range = masses.min() * self._least > _LEAST_SINGLE

        def average(values: Floats) -> Floats:
            return self._product(side, values * masses, in_range and values.itemsize == 4) / sums

        return average

    def release(self) -> None:
        self._matrix, self._single, self._latest = None, None, {}

    @property
    def nbytes(self) -> int:
        return sum(held.nbytes for held in (self._matrix, self._single) if held is not None)


def _masses(log_mass: Floats) -> Floats:
    return np.exp(np.maximum(log_mass - log_mass.max(), -_FLOOR))


def row_sums(matrix: Floats, values: Floats) -> Floats:
    """values @ matrix.T, for a few rows of values.

    BLAS first copies a large matrix into a layout of its own, which takes longer than such a
    product. Given `_ROWS` rows at a time, it reads them where they lie, which repays long rows.
    """
    if matrix.shape[1] < _ROWS**2:
        return values @ matrix.T if matrix.shape[1] > 1 else values * matrix.T
    out = np.empty((len(matrix), len(values)))
    columns, width = np.ascontiguousarray(values).T, matrix.shape[1]

    def fill(part: range) -> None:
        sliced = part.start
        if 0 < _ROWS * values.size <= _SMALL and len(values) <= _ROWS:
            sliced = part.stop - len(part) % _ROWS
            slices = matrix[part.start : sliced].reshape(-1, _ROWS, width)
            out[part.start : sliced] = (slices @ columns).reshape(-1, len(values))
        out[sliced : part.stop] = matrix[sliced : part.stop] @ columns

    in_halves(fill, len(matrix), matrix.size >= _LARGE)
    return out.T


def column_sums(matrix: Floats, values: Floats) -> Floats:
    """values @ matrix"""

    def add_up(part: range) -> Floats:
        return values[:, part.start : part.stop] @ matrix[part.start : part.stop]

    return np.sum(in_halves(add_up, len(matrix), matrix.size >= _LARGE), axis=0)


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
        outer, core_mass = np.flatnonzero(there), log_mass[~there]
        core_sum = self._core.log_sum(side, core_mass) if len(outer) else log_sum[~here]
        core = self._core.averaging(side, core_mass, core_sum)
        to_far = self._to_far[side].averaging(log_mass)
        # Each stray lies between two runs of the other points, which are quick to copy.
        runs = [slice(a + 1, b) for a, b in pairwise([-1, *outer, len(there)])]
        cuts = np.flatnonzero(here) - np.arange(here.sum())
        if len(outer):
            odds = self._from_far[side].log_sum(log_mass[there]) - core_sum
            reached = np.flatnonzero(odds > -_UNREACHED)
            stored, scaling, _ = self._from_far[side].terms(log_mass[there])
            terms = stored[reached] * scaling
            from_far = (expit(odds[reached]) / terms.sum(axis=1)) * terms.T
            own_share = expit(-odds[reached])

        def average(values: Floats) -> Floats:
            if len(outer):
                near = core(np.hstack([values[:, run] for run in runs]))
                near[:, reached] = own_share * near[:, reached] + values[:, outer] @ from_far
            else:
                near = core(values)
            if not len(cuts):
                return near
            first, *rest = np.split(near, cuts, axis=1)
            return np.hstack([first, *chain(*zip(to_far(values).T[..., None], rest, strict=True))])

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
