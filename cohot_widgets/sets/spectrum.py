"""Step 3 of the method: the leading singular pairs (σ, u, v) of the operator A of `transfer`.

They are found as eigenpairs of AAᵀu = √m · pull(push(u/√m)), whose eigenvalues are σ². The first,
σ₁ = 1, belongs to u = √m and says nothing, so it is left out. The others give the partition vectors
f = u/√m on the first frame and g = v/√n = push(f)/σ on the last (Koltai et al. 2020).
"""

from collections.abc import Iterator
from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.progress import Tick
from ..transport.kernels import SingularPairs
from .eigen import in_stages
from .transfer import TransferOperator

#: Singular values below this are rounding, and have no vector.
NOISE = 1e-6
#: Values that differ by less than this share are one repeated value.
SAME = 3e-6
# The entries of a point with less mass than this may be noise.
_LIGHT = 1e-12
#: The most vectors that `gap_in` suggests: with a gap, and without one.
MOST, FEW = 12, 3
# A spectral gap beats the jumps of a cloud with no structure by this factor.
_MARGIN = 1.15
# Decay rates below this are those of pieces that exchange nothing.
_APART = 1e-9
# A vector marks no set if its σ is less than this share of σ₂.
_SURVIVING = 0.3
# Of several gaps the last one counts that has this share of the widest.
_WIDE = 0.6
# After the last vortex σ drops by `_STEP` times the mean of `_AFTER` or more later drops.
_STEP, _AFTER = 5, 4


class Spectrum:
    """The leading `count` pairs of an operator. The first `used` are made precise.

    `earlier` is the spectrum of the same plan with fewer islands set aside, to start from; it is
    worked out no further. With it, `values` and `vectors` may be incomplete until `work_out` is
    called: the search for islands often needs only the first few.
    """

    def __init__(
        self,
        operator: TransferOperator,
        count: int,
        used: int,
        tick: Tick,
        earlier: "Spectrum | None" = None,
    ) -> None:
        self.operator, plan, masses = operator, operator.plan, operator.masses
        count = min(count, *(int(np.count_nonzero(mass)) - 1 for mass in masses))
        self.converged, self._count = True, max(count, 0)
        self._known = (np.empty((0, len(masses[0]))), np.empty((0, len(masses[1]))))
        #: σ₂, σ₃, …
        self.values = np.empty(0)
        self._stages: Iterator[SingularPairs] | None = None
        if earlier is not None:
            earlier._stages = None  # which frees its basis
        if count > 0:
            found = plan.singular_pairs(masses[0], masses[1], count)
            self._end = 1 if found else int(len(masses[1]) < len(masses[0]))
            self._stages = iter([found]) if found else self._iterate(count, used, tick, earlier)
        self._rough = False
        self.work_out(1 if earlier else None)

    def work_out(self, count: int | None = None) -> None:
        """Go on until at least so many pairs are known. Without a count, all are, and precise."""
        while self._stages is not None and (count is None or len(self.values) < count):
            if (stage := next(self._stages, None)) is None:  # A short cut may know fewer.
                self.values = np.pad(self.values, (0, self._count - len(self.values)))
            else:
                self.values, self._raw = np.minimum(stage[0], 1), stage[1]
            if len(self.values) == self._count:
                self._stages = None
        if count is None and self._rough:
            self._known, self._rough = (self._known[0][:0], self._known[1][:0]), False

    def truncated(self, count: int) -> "Spectrum":
        """Its first `count` pairs, which need no second SVD."""
        fewer = copy(self)
        fewer.values = self.values[:count]
        return fewer

    def _iterate(
        self, count: int, used: int, tick: Tick, earlier: "Spectrum | None"
    ) -> Iterator[SingularPairs]:
        end, plan, carry = self._end, self.operator.plan, self.operator.carry
        root = np.sqrt(self.operator.masses[end])
        inverse = np.divide(1, root, out=np.zeros(len(root)), where=root > 0)

        # A series may rebuild its kernels on each pass, so it takes few passes of many vectors.
        block = 2 if len(plan.pairs) == 1 else count
        precision: type = np.float64
        if plan.couplings[0].kernel == "dense" and len(root) > 1500:
            # A stored matrix is read once for all of them. Above 3D, σ falls the more slowly.
            block = max(block, 8)
            if plan.pairs[0].source.points.shape[1] > 3:
                block = max(block, 16)
                # Its rounding moves σ by 1e-7 at most, a tenth of the plan's own tolerance.
                precision = np.float32 if inverse.max() < _LIGHT**-0.5 else precision
        if plan.pairs[0].in_bulk:  # Two threads take four vectors each.
            block = 8 * max(1, count // 8)

        def apply(u: Floats) -> Floats:
            there = carry(1 - end, (u * inverse).astype(precision, copy=False))
            return root * carry(end, there.astype(precision, copy=False))

        guesses = None
        if earlier is not None and len(plan.pairs) > 1:
            guesses = earlier._raw(slice(None)) * root
            guesses = guesses[np.linalg.norm(guesses, axis=1) > 0.5]  # Not those of the islands.
        early = earlier is not None and guesses is None
        for found in in_stages(apply, root, count, used, block, tick, guesses, early=early):
            self.converged = found.converged
            values = np.sqrt(np.maximum(found.values, 0))
            yield values, partial(_scaled_rows, found.vectors, inverse)

    def vectors(self, count: int) -> tuple[Floats, Floats]:
        """The rows f₂, f₃, … and g₂, g₃, …, of mean 0 and variance 1. Zero where σ is noise."""
        real = int(np.count_nonzero(self.values > NOISE))
        gaps = np.flatnonzero(-np.diff(self.values[:real]) > SAME * self.values[1:real]) + 1
        bounds = [0, *gaps.tolist(), real]
        needed = min(bound for bound in bounds if bound >= min(count, real))
        f, g = self._known
        if needed > (have := len(f)):
            groups = [bound - have for bound in bounds if have <= bound <= needed]
            more = self._finish(self._raw(slice(have, needed)), groups)
            self._rough |= self._stages is not None
            f, g = self._known = (np.vstack([f, more[0]]), np.vstack([g, more[1]]))
        if count > len(f):
            f, g = (np.pad(rows, ((0, count - len(rows)), (0, 0))) for rows in (f, g))
        return f[:count], g[:count]

    def _finish(self, raw: Floats, bounds: list[int]) -> tuple[Floats, Floats]:
        """f and g, with their signs fixed. Rows between two `bounds` share one singular value."""
        end, masses, carry = self._end, self.operator.masses, self.operator.carry
        ends = {end: self._standard(end, raw)}
        ends[1 - end] = self._standard(1 - end, carry(1 - end, ends[end]))
        if ((masses[end] < 1e-9) & self.operator.keep[end]).any():
            # Light points take their values from the points that they are coupled to.
            ends[end] = self._standard(end, carry(end, ends[1 - end]))
        f, g = ends[0], ends[1]
        for group in map(slice, bounds, bounds[1:]):
            if group.stop - group.start > 1:
                turn = pivoted_basis(g[group])
                f[group], g[group] = turn @ f[group], turn @ g[group]
        for f_k, g_k in zip(f, g, strict=True):
            # Skewness ignores row order, units and rotation. Symmetric data has none.
            skew = (masses[0] * f_k * f_k) @ f_k + (masses[1] * g_k * g_k) @ g_k
            if abs(skew) < 1e-3:
                skew = f_k[np.argmax(np.abs(f_k) > 0.5)]
            if skew < 0:
                f_k *= -1
                g_k *= -1
        return f, g

    def _standard(self, end: int, vectors: Floats) -> Floats:
        mass, keep = self.operator.masses[end], self.operator.keep[end]
        vectors = standardised(vectors, mass)
        vectors *= keep
        light = (mass < _LIGHT) & keep
        if light.any():
            for vector in vectors:
                trusted = ~light | (mass * vector * vector > 1e-8)
                np.clip(vector, min(vector[trusted].min(), 0), vector[trusted].max(), out=vector)
        return vectors


def _scaled_rows(vectors: Floats, scale: Floats, rows: slice) -> Floats:
    return vectors[rows] * scale


def standardised(vectors: Floats, mass: Floats) -> Floats:
    """Rows of mean 0 and variance 1 under `mass`, which sums to 1. A constant row becomes 0."""
    vectors = vectors / np.maximum(np.abs(vectors).max(axis=1, keepdims=True), 1e-300)
    vectors -= (vectors @ mass)[:, None]
    spread = np.sqrt(np.square(vectors) @ mass)[:, None]
    vectors /= np.where(spread > 0, spread, np.inf)
    return vectors


def pivoted_basis(rows: Floats) -> Floats:
    """A rotation that depends only on the span of the rows, and localises them.

    On data in separate pieces, the first new row marks the lightest piece.
    """
    rest, turn = rows.copy(), []
    for _ in range(len(rows)):
        leverage = np.square(rest).sum(axis=0)
        column = rest[:, np.argmax(leverage >= leverage.max() * (1 - 1e-3))]
        turn.append(column / np.linalg.norm(column))
        rest -= np.outer(turn[-1], turn[-1] @ rest)
    return np.array(turn)


class Gap(NamedTuple):
    vectors: int
    #: If there is no gap, `vectors` ends at the largest jump among the first few.
    is_real: bool


def gap_in(values: Floats, fine_blur: bool) -> Gap:
    """How many vectors come before the spectral gap in σ₂, σ₃, ….

    A vector decays at the rate −log σ. On a cloud with no structure the rates are the eigenvalues
    of a Laplacian, and jump too: by the factor ((k + 1) / k)² after k vectors on a line, and by up
    to 2 on a square or a torus. A gap is a larger jump.

    With motion the blur is fine, and parts of a set hold nearly as well as the whole. Gaps are then
    compared by their jumps in the rate, and not by their drops in σ. And a flow mixes all but its
    vortices alike, so a drop after which the values crowd together counts as a gap too.
    """
    values = values[: MOST + 1]
    if len(values) < 2:
        return Gap(1, is_real=False)
    rates, k = _APART - np.log(np.clip(values, 1e-12, 1)), np.arange(1, len(values))
    jumps = np.log(rates[1:] / rates[:-1] / (_MARGIN * np.maximum((1 + 1 / k) ** 2, 2))).round(6)
    steps, surviving = -np.diff(values), values[:-1] >= _SURVIVING * values[0]
    found, widths = (jumps > 0) & surviving, jumps if fine_blur else steps
    if fine_blur and not found.any():
        after = len(steps) - k
        later = (values[1:] - values[-1]) / np.maximum(after, 1)
        found, widths = (steps > _STEP * later) & (after >= _AFTER) & surviving, steps
    if not found.any():
        return Gap(1 + int(np.argmax(np.where(surviving, jumps, -np.inf)[:FEW])), is_real=False)
    return Gap(int(k[found & (widths >= _WIDE * widths[found].max())][-1]), is_real=True)


def vectors_before_gap(values: Floats) -> int:
    """`gap_in` without motion, under its released name."""
    return gap_in(values, fine_blur=False).vectors
