"""The kernel as a product of separable features, K = F(x)ᵀ F(y), so that it is never stored.

A Gaussian is the convolution of two narrower ones, and `features` sums that integral over the nodes
z of a grid. So

    (K v)_i = Σ_z F_z(x_i) Σ_j F_z(y_j) v_j,

a `spread` from one cloud to the grid and a `gather` to the other. The features are positive, so
the error is relative for every pair, however far apart: the potentials cannot magnify it.
"""

import math
from collections.abc import Sequence
from typing import Protocol, cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import eigh, lapack
from scipy.special import logsumexp

from ...core.arrays import Floats
from ...core.parallel import in_halves
from ...geometry.cloud import evenly
from ...geometry.distances import squared_distances
from ..fast.streamed import Streamed, suits
from ..problem import ScaledPair
from .features import Axis, FourierAxis, OpenAxis, flushed_exp
from .kernel import Averaging, Kernel, OutOfRangeError, SingularPairs
from .tiles import WINDOW, Pixels, Tiles

# Masses are scaled to peak at exp(_PEAK), which uses both halves of float64's range.
_PEAK = 500.0
# The SVD on the grid may need a Cholesky factor, whose cost is the cube of the nodes.
_MOST_GRAM_NODES = 2500
# It squares the masses, whose logarithms must then lie within this range.
_GRAM_RANGE = 500.0
# Fourier features have no bound on their error, so this many sums are compared with exact ones.
_AUDIT_ROWS, _AUDIT_TOLERANCE = 128, 2e-6
_MOST_FOURIER_NODES, _MOST_FOURIER_TERMS = 300_000, 2100
# Cutting the factors at a tolerance moves σ² by about as much, which only a small σ notices.
_COARSE, _FINE, _SMALL_VALUE = 1e-8, 1e-14, 0.05
_MOST_STEPS, _RESIDUAL = 14, 1e-7
# From this many multiplications on, a second thread repays its start.
_LARGE = 2e7
# A new direction is rounding once its squared length is below this.
_EXHAUSTED = 1e-18

#: σ² in rising order, and a row c for each.
_Pairs = tuple[Floats, Floats]


def is_local(axes: Sequence[Axis]) -> bool:
    """Whether the grid is so much larger than a point's reach that windows pay."""
    reach = (1.5 if len(axes) < 3 else 1.2) * WINDOW
    needed = [a.size if isinstance(a, FourierAxis) else min(a.size, reach) for a in axes]
    return math.prod(axis.size for axis in axes) > 2.5 * math.prod(needed)


def has_gram(axes: Sequence[Axis], points: int) -> bool:
    """Whether the SVD is quicker on the grid than on the points.

    To fit the line again, time `Spectrum` with this forced either way, over sizes and ε.
    """
    nodes = math.prod(axis.size for axis in axes)
    is_open = all(isinstance(axis, OpenAxis) for axis in axes)
    return is_open and nodes <= min(_MOST_GRAM_NODES, 500 + points / 12)


def scaled_masses(log_mass: Floats, peak: float = _PEAK) -> tuple[Floats, float]:
    """(w, s) with exp(log_mass) = w exp(s), and no denormal in w."""
    offset = log_mass.max() - peak
    exponents = log_mass - offset
    if exponents.min() > -700:
        return np.exp(exponents, out=exponents), offset
    return flushed_exp(exponents, -700), offset


class Side(Protocol):
    """One cloud's features: `spread` takes (k, points) to (k, grid), and `gather` back."""

    def spread(self, values: Floats) -> Floats: ...

    def gather(self, grid: Floats) -> Floats: ...

    def release(self) -> None: ...

    @property
    def nbytes(self) -> int: ...


class FactoredKernel(Kernel):
    """For clouds in up to three dimensions, and for images."""

    def __init__(self, scaled: ScaledPair, axes: Sequence[Axis], image: bool) -> None:
        self.name = "image" if image and scaled.pair.source.pixels is not None else "factored"
        self._pair, self._image = scaled, image
        self._local = not image and is_local(axes)
        self._build(axes)

    def _build(self, axes: Sequence[Axis]) -> None:
        self._axes, self._depth = axes, min(axis.depth for axis in axes)
        #: The latest sum to each side: the solver's last two are the first that a plan asks for.
        self._latest: dict[int, tuple[Floats, Floats]] = {}
        self._sides = self._make_sides()

    def _make_sides(self) -> Sequence[Side]:
        pair, axes = self._pair.pair, self._axes
        return [
            Pixels(points, cloud.pixels, axes, side)
            if self._image and cloud.pixels is not None
            else Streamed(points, axes)
            if suits(pair, points, axes) and not self._local
            else Tiles(points, axes, side, self._local)
            for side, (points, cloud) in enumerate(
                zip(self._pair.points, (pair.source, pair.target), strict=True)
            )
        ]

    def _product(self, side: int, values: Floats) -> Floats:
        return self._sides[side].gather(self._sides[1 - side].spread(values))

    def _checked(self, sums: Floats, masses: Floats) -> Floats:
        # What underflowed or was left out is at most the total mass times exp(−depth − 14).
        if not sums.min() > math.exp(math.log(masses.sum()) - self._depth):
            raise OutOfRangeError
        return sums

    def log_sum(self, side: int, log_mass: Floats) -> Floats:
        latest = self._latest.get(side)
        if latest is None or not np.array_equal(log_mass, latest[0]):
            masses, offset = scaled_masses(log_mass)
            sums = self._checked(self._product(side, masses[None])[0], masses)
            latest = self._latest[side] = (log_mass, np.log(sums) + offset)
        return latest[1]

    def averaging(self, side: int, log_mass: Floats, log_sum: Floats) -> Averaging:
        masses, offset = scaled_masses(log_mass)
        sums = np.exp(log_sum - offset)
        return lambda values: self._product(side, values * masses) / sums

    def release(self) -> None:
        self._latest = {}
        for side in self._sides:
            side.release()

    @property
    def nbytes(self) -> int:
        return sum(side.nbytes for side in self._sides)

    def focus(self, a: Floats, b: Floats) -> bool:
        refined = False
        if self._local:
            self._latest = {}
            for tiles in cast(list[Tiles], self._sides):
                tiles.widen()
        if any(isinstance(axis, FourierAxis) for axis in self._axes):
            while not (self._is_accurate(0, b) and self._is_accurate(1, a)):
                self._double_modes()
                refined = True
        if self._local:
            self._fit_windows(a, b)
        return refined or self._local

    def _fit_windows(self, a: Floats, b: Floats) -> None:
        """Each tile keeps the nodes that matter to its own sums, or to a sum on the other side.

        Node z carries the share F_z(x_i) offers[z] / sums_i of point i's sum, and point j gives the
        sums of the other side masses_j F_z(y_j) demands[z] through it.
        """
        sides = cast(list[Tiles], self._sides)
        masses = [scaled_masses(a)[0], scaled_masses(b)[0]]
        offers = [sides[s].spread(masses[s][None]) for s in (0, 1)]
        sums = [self._checked(sides[s].gather(offers[1 - s]), masses[1 - s]) for s in (0, 1)]
        demands = [sides[s].spread(1 / sums[s]) for s in (0, 1)]
        for s in (0, 1):
            partners = np.concatenate([offers[1 - s], demands[1 - s]])
            sides[s].narrow(np.vstack([1 / sums[s], masses[s]]), partners)
        self._latest = {}

    def _is_accurate(self, side: int, log_mass: Floats) -> bool:
        """Compare a sample of the sums with their exact values."""
        targets, sources = self._pair.points[side], self._pair.points[1 - side]
        rows = evenly(len(targets), _AUDIT_ROWS)
        exact = [
            logsumexp(log_mass - squared_distances(targets[[i]], sources, self._pair.period))
            for i in rows
        ]
        return bool(np.abs(self.log_sum(side, log_mass)[rows] - exact).max() < _AUDIT_TOLERANCE)

    def _double_modes(self) -> None:
        axes = [
            FourierAxis(axis.period, 2 * axis.modes) if isinstance(axis, FourierAxis) else axis
            for axis in self._axes
        ]
        sizes = [axis.size for axis in axes]
        if math.prod(sizes) > _MOST_FOURIER_NODES or max(sizes) > _MOST_FOURIER_TERMS:
            raise OutOfRangeError
        self._build(axes)

    def singular_pairs(
        self, a: Floats, b: Floats, m: Floats, n: Floats, count: int
    ) -> SingularPairs | None:
        if not has_gram(self._axes, len(a) + len(b)):
            return None
        moments, sides = [], cast(list[Tiles | Pixels | Streamed], self._sides)
        for side, log_mass, marginal in zip(sides, (a, b), (m, n), strict=True):
            kept = marginal > 0
            log_weights = 2 * log_mass - np.log(np.where(kept, marginal, 1))
            if np.ptp(log_weights[kept]) > _GRAM_RANGE:
                return None
            moments.append(
                side.moments(scaled_masses(np.where(kept, log_weights, -np.inf), 250)[0])
            )
        constant = self._sides[1].spread(scaled_masses(np.where(n > 0, b, -np.inf), 0)[0][None])
        axes = cast(Sequence[OpenAxis], self._axes)
        values, grids = grid_singular_pairs(axes, moments, constant, count)
        # g = v/√n, and the rows of Y are exp(b) F(y)/√n.
        scale = scaled_masses(np.where(n > 0, b - np.log(np.where(n > 0, n, 1)), -np.inf), 0)[0]
        return values, lambda rows: self._sides[1].gather(grids[rows]) * scale


class _Gram:
    """XᵀX or YᵀY, the nodes being multiplied by `scale`."""

    def __init__(self, moments: Floats, overlaps: Sequence[Floats], scale: Floats) -> None:
        first, rest = overlaps
        others = tuple(range(1, moments.ndim))
        shape = [(moments.shape[k] + 1) // 2 for k in others]
        blocks = sliding_window_view(moments, shape, others).reshape(-1, *rest.shape) * rest
        # Blocks along the first axis repeat but for a factor, so they are windows of one strip.
        strip = blocks.transpose(1, 0, 2).reshape(len(rest), -1)
        self._windows = sliding_window_view(strip, len(scale), 1)[:, :: len(rest)].swapaxes(0, 1)
        self._columns = (np.repeat(first, len(rest), axis=1) * scale)[:, None]
        self._scale = scale

    def times(self, rows: Floats) -> Floats:
        def some(blocks: range) -> Floats:
            own = slice(blocks.start, blocks.stop)
            return (rows * self._columns[own]) @ self._windows[own].transpose(0, 2, 1)

        parts = np.vstack(in_halves(some, len(self._columns), rows.size * rows.shape[1] > _LARGE))
        return parts.transpose(1, 0, 2).reshape(rows.shape) * self._scale

    def factor(self, tolerance: float) -> Floats:
        """Lᵀ of a pivoted Cholesky factorisation."""
        gram = np.multiply(self._windows, self._columns, order="C").reshape(len(self._scale), -1)
        gram *= self._scale[:, None]
        cut = tolerance * gram.diagonal().max()
        packed, pivots, rank, _ = lapack.dpstrf(gram.T, cut, lower=1, overwrite_a=1)
        rows = packed.T[:rank]
        rows[:, :rank] *= np.tri(rank, dtype=bool).T
        return rows.take(np.argsort(pivots), axis=1)


def grid_singular_pairs(
    axes: Sequence[OpenAxis], moments: Sequence[Floats], constant: Floats, count: int
) -> tuple[Floats, Floats]:
    """σ₂, σ₃, …, and for each a grid ∝ Xᵀu. Each argument may carry any positive factor.

    `moments` are each side's weighted midpoint features, and `constant` is Yᵀ√n.

    The operator A = diag(m)^-½ π diag(n)^-½ is X Yᵀ, with X_iz = exp(a_i) F_z(x_i)/√m_i and Y
    likewise. A product of two features is a Gaussian at their midpoint times exp(−|z − z′|²), so

        (XᵀX)[z, z′] = moments[z + z′] · overlap[z, z′],  moments = Σ_i exp(2a_i)/m_i midpoint(x_i).

    After that one pass, the cost does not depend on the number of points. A right singular vector
    is Y c, with (XᵀX)(YᵀY) c = σ² c. Where σ falls quickly, a few Lanczos steps solve that.
    Otherwise XᵀX = Lx Lxᵀ and YᵀY = Ly Lyᵀ, and A has the singular values of Lxᵀ Ly.
    """
    # Give each node the same norm on both sides, so that one tolerance serves every node.
    nodes = (slice(None, None, 2),) * len(axes)
    x, y = (np.sqrt(np.sqrt(side[nodes])).ravel() for side in moments)
    seen = (x > 0) & (y > 0)
    top = (x * y).max()
    to_x = np.divide(y, x, out=np.zeros(len(x)), where=seen) / top
    to_y = np.divide(x, y, out=np.zeros(len(x)), where=seen) / top
    # The overlaps of the first axis, and of all the others together.
    overlaps = [axes[0].overlap(), axes[1].overlap() if len(axes) > 1 else np.ones((1, 1))]
    for axis in axes[2:]:
        overlaps[1] = np.asarray(np.kron(overlaps[1], axis.overlap()), float)
    grams = _Gram(moments[0], overlaps, to_x), _Gram(moments[1], overlaps, to_y)
    constant = to_y * constant.ravel()
    constant /= np.abs(constant).max()
    found = _by_lanczos(*grams, constant, count) or _by_factors(*grams, constant, count)
    squares, grids = found[0][::-1], found[1][::-1] * to_y
    return np.sqrt(np.maximum(squares, 0)), grids.reshape(-1, *(axis.size for axis in axes))


def _by_lanczos(x: _Gram, y: _Gram, constant: Floats, count: int) -> _Pairs | None:
    """Block Lanczos in the inner product of YᵀY, or None unless it converges within a few steps."""
    block = max(count, 8)
    steps = min(_MOST_STEPS, len(constant) // (5 * block))
    if steps < 5:
        return None
    basis = x.times(constant[None])
    duals = y.times(basis)
    basis, duals = np.array([basis, duals]) / np.sqrt(np.vdot(basis, duals))
    unit = np.vdot(duals, x.times(duals))
    new = x.times(np.random.default_rng(0).standard_normal((block, len(constant)))) / unit
    new -= (new @ duals.T) @ basis
    projected = np.zeros((block * steps,) * 2)
    for step in range(steps + 1):
        new -= (new @ duals.T) @ basis
        dual, filled = y.times(new), block * step
        inner = new @ dual.T
        if step > 3:
            squares, mix = np.linalg.eigh(projected[:filled, :filled])
            squares, mix = squares[-count:], mix.T[-count:]
            residuals = ((mix[:, -block:] @ inner) * mix[:, -block:]).sum(axis=1)
            if (residuals < _RESIDUAL**2 * squares).all():
                return (squares, mix @ basis[1:]) if squares[0] > _SMALL_VALUE**2 else None
        lengths, turn = np.linalg.eigh(inner)
        if step == steps or not lengths[0] > max(_EXHAUSTED, 1e-9 * lengths[-1]):
            break
        turn = (turn / np.sqrt(lengths)).T
        basis, duals = np.vstack([basis, turn @ new]), np.vstack([duals, turn @ dual])
        new = x.times(duals[-block:]) / unit
        overlaps = new @ duals.T
        new -= overlaps @ basis
        projected[filled : filled + block, : filled + block] = overlaps[:, 1:]
    return None


def _by_factors(x: _Gram, y: _Gram, constant: Floats, count: int) -> _Pairs:
    for tolerance in (_COARSE, _FINE):
        left = x.factor(tolerance)
        core = left @ y.factor(tolerance).T
        trivial = left @ constant
        trivial /= np.linalg.norm(trivial)
        image = trivial @ core
        core = (core - np.outer(trivial, image)) / np.linalg.norm(image)
        wanted = (max(len(core) - count, 0), len(core) - 1)
        squares, vectors = eigh(core @ core.T, subset_by_index=wanted, check_finite=False)
        if squares[0] > _SMALL_VALUE**2:
            break
    return squares, vectors.T @ left
