"""The SVD on the feature grid, at a cost that does not depend on the number of points.

The plan is exp(a_i) Σ_z F_z(x_i) F_z(y_j) exp(b_j), so A = X Yᵀ with X_iz = exp(a_i) F_z(x_i)/√m_i,
and Y likewise. A product of two features is a Gaussian at their midpoint times exp(−|z − z′|²):

    (XᵀX)[z, z′] = moments[z + z′] · overlap[z, z′],  moments = Σ_i exp(2 a_i)/m_i · midpoint(x_i),

which costs one pass over the points. A right singular vector is Y c, with (XᵀX)(YᵀY) c = σ² c.
Where σ falls quickly, a few Lanczos steps solve that. Otherwise XᵀX = Lx Lxᵀ and YᵀY = Ly Lyᵀ, and
A has the singular values of Lxᵀ Ly.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import eigh, lapack

from ...support.arrays import Floats
from .axes import OpenAxis

# Cutting the factors at a tolerance moves σ² by about as much, which only a small σ notices.
_COARSE, _FINE, _SMALL_VALUE = 1e-8, 1e-14, 0.05
_MOST_STEPS, _RESIDUAL = 14, 1e-7
# A new direction is rounding once its squared length is below this.
_EXHAUSTED = 1e-18

#: σ² in rising order, and a row c for each.
_Pairs = tuple[Floats, Floats]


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
        parts = (rows * self._columns) @ self._windows.transpose(0, 2, 1)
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
