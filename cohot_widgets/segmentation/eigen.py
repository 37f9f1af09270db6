"""Leading eigenpairs of a symmetric operator with spectrum in [0, 1], one known pair left out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from ..support import memory
from ..support.arrays import Floats
from ..support.progress import Tick, digits_won

#: Maps the rows of a (k, n) array.
Operator = Callable[[Floats], Floats]

# Residuals, as a share of σ: for vectors that are used, and for those that only give a value.
_TIGHT, _LOOSE = 1e-7, 1e-5
_MOST_DENSE = 3000
_MOST_PRODUCTS = 1500
_BASIS_BYTES = 300e6


class Eigenpairs(NamedTuple):
    values: Floats
    #: It may have more rows, which are rough.
    vectors: Floats
    converged: bool


def leading(
    apply: Operator,
    known: Floats,
    count: int,
    used: int,
    block: int,
    tick: Tick,
    guesses: Floats | None = None,
) -> Eigenpairs:
    """`count` pairs orthogonal to the unit vector `known`; the first `used` are made precise.

    `guesses` are the leading vectors of a similar operator.
    """
    size = len(known)

    def seeds(block: int) -> Floats:
        rows = np.random.default_rng(0).standard_normal((block, size))
        # With fewer guesses than pairs, those would converge at once, and could hide the others.
        if guesses is not None and count <= min(block, len(guesses)):
            rows[: len(guesses)] = guesses[:block]
        return rows

    can_form = size <= _MOST_DENSE and memory.fits(32.0 * size**2)
    # Forming the matrix is the cheaper way once Lanczos needs this many products.
    budget = size // 4 if can_form else _MOST_PRODUCTS
    if budget > 8 * count or not can_form:
        found = _lanczos(apply, known, count, used, seeds(block), budget, tick)
        # A block sees no more copies of a repeated value than it has vectors.
        if block < count and found.converged and _most_copies(found.values) >= block:
            found = _lanczos(apply, known, count, used, seeds(count), budget, tick)
        if found.converged or not can_form:
            return found
    rows = []
    for start in range(0, size, 128):
        rows.append(apply(np.eye(min(128, size - start), size, start)))
        tick(start / size)
    matrix = np.vstack(rows)
    matrix -= 2 * np.outer(known, known)
    values, vectors = eigh(matrix, subset_by_index=(size - count, size - 1), driver="evx")
    if len(values) < count:  # Bisection can lose its way among many equal values.
        values, vectors = np.linalg.eigh(matrix)
    return Eigenpairs(values[::-1][:count], vectors.T[::-1][:count], True)


def _most_copies(values: Floats) -> int:
    return int((np.abs(np.subtract.outer(values, values)) < 1e-4 * values).sum(axis=0).max())


def _lanczos(
    apply: Operator, known: Floats, count: int, used: int, new: Floats, budget: int, tick: Tick
) -> Eigenpairs:
    """Block Lanczos from the rows of `new`, with full reorthogonalisation and thick restarts."""
    block, size = new.shape
    most = int(max(3 * count + 2 * block, min(_BASIS_BYTES / (8 * size), 60 + 8 * block)))
    memory.require(12.0 * most * size, "the SVD", "Use fewer vectors, or fewer points.")
    basis, projected = np.empty((most + 1, size)), np.zeros((most, most))
    basis[0] = known
    tolerance = np.where(np.arange(count) < used, _TIGHT, _LOOSE)
    filled = products = 0
    while True:
        # Twice, since a block that has lost rank is filled up with arbitrary directions.
        for _ in range(2):
            new -= (new @ basis[: filled + 1].T) @ basis[: filled + 1]
            new = np.ascontiguousarray(np.linalg.qr(new.T)[0].T)
        last = slice(filled, filled + block)
        filled, products = filled + block, products + block
        basis[1:][last] = new
        new = apply(new)
        overlaps = new @ basis[: filled + 1].T
        new -= overlaps @ basis[: filled + 1]
        projected[last, :filled] = overlaps[:, 1:]
        full = filled + block > most
        if filled < count or not (full or products % max(block, 6) < block):
            continue
        values, mix = np.linalg.eigh(projected[:filled, :filled])
        values, mix = values[::-1], mix.T[::-1]
        residuals = np.linalg.norm(mix[:count, last] @ new, axis=1)
        excess = (residuals / (tolerance * np.sqrt(np.abs(values[:count])) + 1e-14)).max()
        if excess <= 1 or products >= budget:
            vectors = mix[: max(count, block)] @ basis[1 : filled + 1]
            return Eigenpairs(values[:count], vectors, excess <= 1)
        tick(digits_won(excess * _TIGHT, _TIGHT))
        if full:
            kept = max(count + block, most // 3)
            basis[1 : kept + 1] = mix[:kept] @ basis[1 : filled + 1]
            projected[:kept, :kept] = np.diag(values[:kept])
            filled = kept
