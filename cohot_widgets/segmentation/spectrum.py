"""Leading singular pairs of A = diag(m)^-½ π diag(n)^-½, the constant pair left out.

With pull(g) = πg/m and push(f) = πᵀf/n, AAᵀu = √m · pull(push(u/√m)). Its eigenvalues are σ², and
σ₁ = 1 belongs to u = √m. The partition vectors are f = u/√m and g = push(f)/σ.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..support.arrays import Bools, Floats
from ..support.progress import Tick
from ..transport import Plan
from ..transport.kernels import SingularPairs
from .eigen import in_stages, leading

#: Singular values below this are rounding, and have no vector.
NOISE = 1e-6
#: Values that differ by less than this share are one repeated value.
SAME = 3e-6
# Below the first mass a point has no say in the SVD; below the second its entries may be noise.
_WEIGHTLESS, _LIGHT = 1e-120, 1e-12


class Spectrum:
    """Of the plan restricted to `keep`, if given. End 0 is the first frame, end 1 the last.

    `earlier` is a spectrum of the same plan that kept more, to start from. With that, `values` and
    `vectors` may be incomplete until `work_out` is called, since a further round may follow.
    """

    def __init__(
        self,
        plan: Plan,
        keep: tuple[Bools, Bools] | None,
        count: int,
        used: int,
        tick: Tick,
        earlier: "Spectrum | None" = None,
    ) -> None:
        keep = keep or (plan.end_weights[0] > 0, plan.end_weights[1] > 0)
        self.plan, self.keep = plan, keep
        self._shares: list[Floats] = []
        masses = [plan.marginal(0), plan.marginal(len(plan.pairs))]
        if not (keep[0].all() and keep[1].all()):
            self._shares = [self._whole(end, indicator(keep[1 - end]))[0] for end in (0, 1)]
            masses = [masses[end] * self._shares[end] * keep[end] for end in (0, 1)]
        masses = [np.where(mass > _WEIGHTLESS, mass, 0) for mass in masses]
        #: The marginals m and n of the restricted plan, each of mass 1.
        self.masses = [mass / mass.sum() for mass in masses]
        count = min(count, *(int(np.count_nonzero(mass)) - 1 for mass in masses))
        self.converged, self._count = True, max(count, 0)
        self._known = (np.empty((0, len(keep[0]))), np.empty((0, len(keep[1]))))
        #: σ₂, σ₃, …
        self.values = np.empty(0)
        self._stages: Iterator[SingularPairs] | None = None
        if count > 0:
            found = plan.singular_pairs(self.masses[0], self.masses[1], count)
            self._end = 1 if found else int(len(self.masses[1]) < len(self.masses[0]))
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

    def _whole(self, end: int, values: Floats) -> Floats:
        return self.plan.push(values) if end else self.plan.pull(values)

    def carry(self, end: int, values: Floats) -> Floats:
        """Values on the other end, averaged onto this one under the restricted plan."""
        if not self._shares:
            return self._whole(end, values)
        sums, share = self._whole(end, values * self.keep[1 - end]), self._shares[end]
        return np.divide(sums, share, out=np.zeros_like(sums), where=self.keep[end] & (share > 0))

    def _iterate(
        self, count: int, used: int, tick: Tick, earlier: "Spectrum | None"
    ) -> Iterator[SingularPairs]:
        end = self._end
        root = np.sqrt(self.masses[end])
        inverse = np.divide(1, root, out=np.zeros(len(root)), where=root > 0)

        def apply(u: Floats) -> Floats:
            return root * self.carry(end, self.carry(1 - end, u * inverse))

        # A series may rebuild its kernels on each pass, so it takes few passes of many vectors.
        block = 2 if len(self.plan.pairs) == 1 else count
        if self.plan.couplings[0].kernel == "dense" and len(root) > 1500:
            # A stored matrix is read once for all of them. Above 3D, σ falls the more slowly.
            block = max(block, 16 if self.plan.pairs[0].source.points.shape[1] > 3 else 8)
        if self.plan.pairs[0].in_bulk:  # Two threads take four vectors each.
            block = 8 * max(1, count // 8)
        guesses = None
        if earlier is not None and len(self.plan.pairs) > 1:
            guesses = earlier._raw(slice(None)) * root
            guesses = guesses[np.linalg.norm(guesses, axis=1) > 0.5]  # Not those of the islands.
        given = apply, root, count, used, block, tick, guesses
        for found in in_stages(*given) if earlier and guesses is None else [leading(*given)]:
            self.converged = found.converged
            yield (
                np.sqrt(np.maximum(found.values, 0)),
                partial(_scaled_rows, found.vectors, inverse),
            )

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
        end = self._end
        ends = {end: self._standard(end, raw)}
        ends[1 - end] = self._standard(1 - end, self.carry(1 - end, ends[end]))
        if ((self.masses[end] < 1e-9) & self.keep[end]).any():
            # Light points take their values from the points that they are coupled to.
            ends[end] = self._standard(end, self.carry(end, ends[1 - end]))
        f, g = ends[0], ends[1]
        for group in map(slice, bounds, bounds[1:]):
            if group.stop - group.start > 1:
                turn = pivoted_basis(g[group])
                f[group], g[group] = turn @ f[group], turn @ g[group]
        for f_k, g_k in zip(f, g, strict=True):
            # Skewness ignores row order, units and rotation. Symmetric data has none.
            skew = (self.masses[0] * f_k * f_k) @ f_k + (self.masses[1] * g_k * g_k) @ g_k
            if abs(skew) < 1e-3:
                skew = f_k[np.argmax(np.abs(f_k) > 0.5)]
            if skew < 0:
                f_k *= -1
                g_k *= -1
        return f, g

    def _standard(self, end: int, vectors: Floats) -> Floats:
        mass = self.masses[end]
        vectors = standardised(vectors, mass)
        vectors *= self.keep[end]
        light = (mass < _LIGHT) & self.keep[end]
        if light.any():
            for vector in vectors:
                trusted = ~light | (mass * vector * vector > 1e-8)
                np.clip(vector, min(vector[trusted].min(), 0), vector[trusted].max(), out=vector)
        return vectors


def _scaled_rows(vectors: Floats, scale: Floats, rows: slice) -> Floats:
    return vectors[rows] * scale


def indicator(points: Bools) -> Floats:
    """As one row of values, ready to be carried."""
    return points[None].astype(float)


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
