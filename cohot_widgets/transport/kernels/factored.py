"""The kernel as a product of separable features, K = F(x)ᵀ F(y). No m × n array exists.

A Gaussian is the convolution of two narrower ones, and `axes` sums that integral on a grid. So

    (K v)_i = Σ_z F_z(x_i) Σ_j F_z(y_j) v_j,

a `spread` from one cloud to the grid and a `gather` to the other. The features are positive, so
the error is relative for every pair, however far apart: the potentials cannot magnify it.
"""

import math
from collections.abc import Sequence
from typing import Protocol, cast

import numpy as np
from scipy.special import logsumexp

from ...geometry.cloud import evenly
from ...geometry.periodic import squared_distances
from ...support.arrays import Floats
from ..problem import ScaledPair
from .axes import Axis, FourierAxis, OpenAxis
from .base import Averaging, Kernel, OutOfRangeError, SingularPairs
from .gram import grid_singular_pairs
from .pixels import Pixels
from .streamed import Streamed, suits
from .tiles import WINDOW, Tiles

# Masses are scaled to peak at exp(_PEAK), which uses both halves of float64's range.
_PEAK = 500.0
# The SVD on the grid may need a Cholesky factor, whose cost is the cube of the nodes.
_MOST_GRAM_NODES = 2500
# It squares the masses, whose logarithms must then lie within this range.
_GRAM_RANGE = 500.0
# Fourier features have no bound on their error, so this many sums are compared with exact ones.
_AUDIT_ROWS, _AUDIT_TOLERANCE = 128, 2e-6
_MOST_FOURIER_NODES, _MOST_FOURIER_TERMS = 300_000, 2100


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
    return np.exp(exponents, out=np.zeros(len(exponents)), where=exponents > -700), offset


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
        self.name = "image" if image else "factored"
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
