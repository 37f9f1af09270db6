"""The SVD on the feature grid, at a cost that does not depend on the number of points.

The plan is exp(a_i) Σ_z F_z(x_i) F_z(y_j) exp(b_j), so A = X Yᵀ with X_iz = exp(a_i) F_z(x_i)/√m_i,
and Y likewise. A product of two features is a Gaussian at their midpoint times exp(−|z − z′|²):

    (XᵀX)[z, z′] = moments[z + z′] · overlap[z, z′],  moments = Σ_i exp(2 a_i)/m_i · midpoint(x_i),

which costs one pass over the points. With XᵀX = Lx Lxᵀ and YᵀY = Ly Lyᵀ, A has the singular values
of Lxᵀ Ly.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import eigh, lapack

from ...support.arrays import Floats
from .axes import OpenAxis

# Cutting the factors at a tolerance moves σ² by about as much, which only a small σ notices.
_COARSE, _FINE, _SMALL_VALUE = 1e-8, 1e-14, 0.05


def _factor(moments: Floats, overlaps: Sequence[Floats], scale: Floats, tolerance: float) -> Floats:
    """Lᵀ of a pivoted Cholesky factorisation, the nodes being multiplied by `scale`."""
    (first, rest), size = overlaps, len(scale)
    shape = [(length + 1) // 2 for length in moments.shape]
    blocks = sliding_window_view(moments, shape).copy().reshape(len(first), len(rest), size)
    blocks *= np.tile(rest, len(first)) * scale
    blocks *= np.repeat(first, len(rest), axis=1)[:, None, :]
    gram = blocks.reshape(size, size)
    gram *= scale[:, None]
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
    to_x = np.divide(y, x, out=np.zeros(len(x)), where=seen)
    to_y = np.divide(x, y, out=np.zeros(len(x)), where=seen)
    # The overlaps of the first axis, and of all the others together.
    overlaps = [axes[0].overlap(), axes[1].overlap() if len(axes) > 1 else np.ones((1, 1))]
    for axis in axes[2:]:
        overlaps[1] = np.asarray(np.kron(overlaps[1], axis.overlap()), float)
    for tolerance in (_COARSE, _FINE):
        left = _factor(moments[0], overlaps, to_x, tolerance)
        core = left @ _factor(moments[1], overlaps, to_y, tolerance).T
        trivial = left @ (to_y * constant.ravel())
        trivial /= np.abs(trivial).max()
        trivial /= np.linalg.norm(trivial)
        image = trivial @ core
        core = (core - np.outer(trivial, image)) / np.linalg.norm(image)
        wanted = (max(len(core) - count, 0), len(core) - 1)
        squares, vectors = eigh(core @ core.T, subset_by_index=wanted, check_finite=False)
        if squares[0] > _SMALL_VALUE**2:
            break
    grids = vectors.T[::-1] @ left * to_y
    return np.sqrt(np.maximum(squares[::-1], 0)), grids.reshape(-1, *(axis.size for axis in axes))
