"""Leading eigenpairs of a symmetric operator with spectrum in [0, 1], one known pair left out.

Block Lanczos, since pieces of data that exchange no mass repeat the eigenvalue 1, and a solver that
works on one vector at a time can miss the copies.
"""

from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from ..core import memory
from ..core.arrays import Floats
from ..core.parallel import in_halves
from ..core.progress import Tick, digits_won

#: Maps the rows of a (k, n) array.
Operator = Callable[[Floats], Floats]

# Residuals, as a share of σ: for vectors that are used, and for those that are only looked at.
_TIGHT, _LOOSE = 1e-7, 1e-5
# New vectors may overlap the basis by this much.
_OVERLAP = 1e-11
_MOST_DENSE = 3000
_MOST_PRODUCTS = 1500
_BASIS_BYTES = 300e6
# From this many numbers in the basis on, a second thread repays its start.
_LARGE = 2_000_000
# From this many points on, a step takes far longer than a look at its residuals.
_LONG = 20_000


class Eigenpairs(NamedTuple):
    values: Floats
    #: It may have more rows, which are rough.
    vectors: Floats
    converged: bool


def in_stages(
    apply: Operator,
    known: Floats,
    count: int,
    used: int,
    block: int,
    tick: Tick,
    guesses: Floats | None = None,
    early: bool = True,
) -> Iterator[Eigenpairs]:
    """`count` pairs orthogonal to the unit vector `known`; the first `used` are made precise.

    They are the last stage. If `early`, stages before it give the first few pairs as they converge.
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
        run = partial(_lanczos, apply, known, count, used, budget, tick)
        found, hidden = yield from run(seeds(block), early)
        if hidden and found.converged and block < count:
            found, _ = yield from run(seeds(count), False)
        if found.converged or not can_form:
            yield found
            return
    rows = []
    for start in range(0, size, 128):
        rows.append(apply(np.eye(min(128, size - start), size, start)))
        tick(start / size)
    matrix = np.vstack(rows)
    matrix -= 2 * np.outer(known, known)
    values, vectors = eigh(matrix, subset_by_index=(size - count, size - 1), driver="evx")
    if len(values) < count:  # Bisection can lose its way among many equal values.
        values, vectors = np.linalg.eigh(matrix)
    yield Eigenpairs(values[::-1][:count], vectors.T[::-1][:count], True)


def _may_hide_more(values: Floats, residuals: Floats, block: int) -> bool:
    """A block sees no more copies of a repeated value than it has vectors.

    Values that lie far more than their residuals apart have been told apart, and are no copies.
    """
    near = np.minimum(1e-4 * values, 1e-7 + 100 * np.maximum.outer(residuals, residuals))
    return bool((np.abs(np.subtract.outer(values, values)) < near).sum(axis=0).max() >= block)


def _part_in(basis: Floats, new: Floats, rows: range) -> Floats:
    some = basis[rows.start : rows.stop]
    return (new @ some.T) @ some


def _orthonormal(new: Floats, basis: Floats, sketch: Floats) -> Floats:
    """Rows that span `new` less its part in `basis`.

    In Lanczos's method that part is only rounding, which grows slowly. So it is taken out only
    once `new` overlaps `sketch`, a random combination of the rows of the basis.
    """
    for attempt in range(4):
        before = np.einsum("ij,ij->i", new, new)
        if attempt or (np.square(new @ sketch) > _OVERLAP**2 * before).any():
            parts = in_halves(partial(_part_in, basis, new), len(basis), basis.size > _LARGE)
            new = new - sum(parts)
        lengths, turn = np.linalg.eigh(new @ new.T)
        # Else rounding would be magnified, or the block has lost rank.
        if lengths[0] > 1e-4 * before.max():
            return (turn / np.sqrt(lengths)).T @ new
        q, r = np.linalg.qr(new.T)
        new, lost = np.ascontiguousarray(q.T), np.square(r.diagonal()) <= 1e-4 * before.max()
        if attempt == 1:  # It was filled up with unit vectors, which the basis may hold already.
            shape = lost.sum(), new.shape[1]
            new[lost] = np.random.default_rng(len(basis)).normal(0, shape[1] ** -0.5, shape)
    return new


def _lanczos(
    apply: Operator,
    known: Floats,
    count: int,
    used: int,
    budget: int,
    tick: Tick,
    new: Floats,
    early: bool,
) -> Generator[Eigenpairs, None, tuple[Eigenpairs, bool]]:
    """Block Lanczos from the rows of `new`, with partial reorthogonalisation and thick restarts.

    It returns the pairs, and whether a larger block might find more among them.
    """
    block, size = new.shape
    most = int(max(3 * count + 2 * block, min(_BASIS_BYTES / (8 * size), 60 + 8 * block)))
    memory.require(12.0 * most * size, "the SVD", "Use fewer vectors, or fewer points.")
    basis, projected = np.empty((most + 1, size)), np.zeros((most, most))
    basis[0], sketch, random = known, known.copy(), np.random.default_rng(1)
    tolerance = np.where(np.arange(count) < used, _TIGHT, _LOOSE)
    filled = products = given = coupled = 0
    new = _orthonormal(new, basis[:1], sketch)
    while True:
        last = slice(filled, filled + block)
        filled, products = filled + block, products + block
        basis[1:][last] = new
        sketch += random.standard_normal(block) @ new
        rest = apply(new)
        # But for rounding, it overlaps only the last two blocks, or all that a restart kept.
        recent = basis[1 + coupled : filled + 1]
        overlaps = projected[last, coupled:filled] = rest @ recent.T
        rest -= overlaps @ recent
        new = _orthonormal(rest, basis[: filled + 1], sketch)
        coupled = last.start
        full = filled + block > most
        if filled < count or not (full or size > _LONG or products % max(block, 6) < block):
            continue
        values, mix = np.linalg.eigh(projected[:filled, :filled])
        values, mix = values[::-1], mix.T[::-1]
        residuals = np.linalg.norm(mix[:count, last] @ (rest @ new.T), axis=1)
        roots = np.sqrt(np.abs(values[:count]))
        excess = (residuals / (tolerance * roots + 1e-14)).max()
        if excess <= 1 or products >= budget:
            vectors = mix[: max(count, block)] @ basis[1 : filled + 1]
            hidden = _may_hide_more(values[:count], residuals, block)
            return Eigenpairs(values[:count], vectors, excess <= 1), hidden
        tick(digits_won(excess * _TIGHT, _TIGHT))
        settled = int(np.argmin(residuals < _LOOSE * roots)) if early else 0
        with_next = slice(settled + 1)
        if settled > given and not _may_hide_more(values[with_next], residuals[with_next], 2):
            given = settled
            yield Eigenpairs(values[:given], mix[:given] @ basis[1 : filled + 1], True)
        if full:
            kept = max(count + block, most // 3)
            basis[1 : kept + 1] = mix[:kept] @ basis[1 : filled + 1]
            projected[:] = 0
            projected[:kept, :kept] = np.diag(values[:kept])
            sketch = known + random.standard_normal(kept) @ basis[1 : kept + 1]
            filled, coupled = kept, 0
