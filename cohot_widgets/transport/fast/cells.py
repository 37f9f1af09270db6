"""The factored kernel for clouds in 2D or 3D that are many times √ε across, in compiled loops.

Points are grouped in square cells of a few nodes, and each cell touches only a window of the grid.
A window is fitted from a bound: all of a cell's mass is given, at each node, the largest feature
that any place in the cell has there. That needs no pass over the points' far features.

Features are not stored. At k nodes of spacing h from its cell's middle, a point u nodes from that
middle has exp(−2h²(k − u)²) = exp(−2h²u²) · exp(4h²u)ᵏ · exp(−2h²k²): a power of its own, times a
bell that all points share. Cells with many points go through `crowds` instead.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...core.arrays import Bools, Floats, Ints
from ..kernels.factored import FactoredKernel, is_local, scaled_masses
from ..kernels.features import LOG_WEIGHT, SPACING, Axis, OpenAxis, WrappedAxis, flushed_exp
from ..kernels.tiles import WINDOW
from ..problem import ScaledPair

if TYPE_CHECKING:
    from .cell_loops import Layout

#: Fewer points than this, in a pair of its own, do not repay Numba's import.
_FEWEST_POINTS = 15_000
# Along an axis, and in all. The bounds are products of whole grids.
_MOST_NODES, _LARGEST_GRID = 2000, 4_000_000
# In nodes: a cell's side, how far from its middle a window may reach, and what the loops may add.
_SIDE, _REACH, _SLACK = 5, 46, 8
# By dimension: the smaller windows of smaller cells repay their number from so many points each.
# To fit it again, time `spread` and `gather` with either side, on clouds of rising density.
_SMALL_SIDE, _CROWDED = {2: 1, 3: 2}, {2: 25, 3: 24}
# A cell goes by its moments from this many points on, if its window reaches no farther than this.
# The polynomials fit ever less well where mass moves farther.
_MOMENTS_FROM, _MOMENTS_REACH = 32, 10
# With that reach, pairs up to √_DEPTH apart are whole.
_DEPTH = 900.0
# A window ends where a whole line of its nodes adds less than this share to any sum.
_NEGLIGIBLE_SHARE = 1e-8
# A ring is unrolled with this many nodes beyond each end, which is more than any window needs.
_MARGIN = 60
_OFFSETS = np.arange(-_REACH, _REACH + 2 * _SLACK)


def suits(scaled: ScaledPair, axes: Sequence[Axis]) -> bool:
    """For many points on a wide grid of evenly spaced nodes."""
    even = all(type(a) in (OpenAxis, WrappedAxis) and a.size <= _MOST_NODES for a in axes)
    many = scaled.pair.in_bulk or min(map(len, scaled.points)) >= _FEWEST_POINTS
    images = scaled.pair.source.pixels and scaled.pair.target.pixels  # They have their own kernel.
    fits = len(axes) > 1 and math.prod(axis.size for axis in axes) <= _LARGEST_GRID
    return fits and even and many and not images and is_local(axes)


def repeated_nodes(axes: Sequence[Axis]) -> float:
    """How many nodes the unrolled rings add. In a small periodic cube they are nearly all."""
    return math.prod(_Line.of(a, _SIDE).size for a in axes) - math.prod(a.size for a in axes)


class _Line(NamedTuple):
    """The nodes of an axis."""

    start: float
    spacing: float
    size: int
    #: How many different nodes a ring has; 0 on an open axis.
    turn: int
    #: The nodes along a cell. Its middle is node `side // 2` of them.
    side: int

    @classmethod
    def of(cls, axis: Axis, side: int) -> "_Line":
        if not isinstance(axis, WrappedAxis):
            return cls(cast(OpenAxis, axis).start, SPACING, axis.size, 0, side)
        spacing = axis.period / axis.size
        return cls(-_MARGIN * spacing, spacing, axis.size + 2 * _MARGIN, axis.size, side)

    def in_nodes(self, x: Floats) -> Floats:
        nodes = (x - self.start) / self.spacing
        return (nodes - _MARGIN) % self.turn + _MARGIN if self.turn else nodes

    def bell(self, offsets: NDArray[Any]) -> Floats:
        """A feature, so many nodes from its point."""
        height = LOG_WEIGHT + 0.5 * math.log(self.spacing / SPACING)
        return flushed_exp(height - 2 * np.square(self.spacing * offsets))

    def most(self, offsets: Ints) -> Floats:
        """The most that a feature can be, so many nodes from the middle of its point's cell."""
        centre = (self.side - 1) / 2 - self.side // 2
        return self.bell(np.maximum(np.abs(offsets - centre) - self.side / 2, 0))

    def join(self, grid: Floats) -> None:
        """Along the last axis, give every copy of a ring's node the sum of them all."""
        if self.turn:
            copies = [
                grid[..., k : min(k + self.turn, self.size)] for k in range(0, self.size, self.turn)
            ]
            for copy in copies[1:]:
                copies[0][..., : copy.shape[-1]] += copy
            for copy in copies[1:]:
                copy[:] = copies[0][..., : copy.shape[-1]]


@lru_cache(8)
def _largest_features(line: _Line) -> Floats:
    """`most`, for (cells along an axis, nodes)."""
    middles = np.arange(line.side // 2, line.size + line.side, line.side)
    return line.most(np.arange(line.size) - middles[:, None])


class Cells:
    """One cloud. Lengths are counted in nodes."""

    _held: "tuple[Layout, Layout | None] | None"

    def __init__(self, points: Floats, axes: Sequence[Axis], two_threads: bool) -> None:
        self._points, self._lines = points, [_Line.of(axis, _SIDE) for axis in axes]
        self._shape, self._two_threads = tuple(line.size for line in self._lines), two_threads
        nodes, side = np.rint(self._in_nodes(points)).astype(np.intp), _SMALL_SIDE[len(axes)]
        if _CROWDED[len(axes)] * self._count_cells(nodes // side) > len(points):
            side = _SIDE
        self._lines = [line._replace(side=side) for line in self._lines]
        cells = nodes // side
        keys = np.ravel_multi_index(tuple(cells), self._shape)
        rows = np.argsort(keys)
        self._rows = rows.astype(np.uint32)
        self._starts = np.append(np.flatnonzero(np.diff(keys[rows], prepend=-1)), len(rows))
        self._cells = np.ascontiguousarray(cells[:, rows[self._starts[:-1]]].T)
        self._middles = side * self._cells + side // 2
        self.set_windows(np.full((2, *self._cells.shape), (WINDOW + side) // 2 - 1))

    def _count_cells(self, cells: Ints) -> int:
        return len(np.unique(np.ravel_multi_index(tuple(cells), self._shape)))

    def _in_nodes(self, points: Floats) -> Floats:
        return np.array([line.in_nodes(points[:, k]) for k, line in enumerate(self._lines)])

    def _joined(self, grid: Floats) -> Floats:
        for axis, line in enumerate(self._lines, -len(self._lines)):
            line.join(grid.swapaxes(axis, -1))
        return grid

    def set_windows(self, extents: Ints) -> None:
        """(2, cells, axes): the nodes below each cell's middle, and above it."""
        self.windows = np.minimum(extents, [self._middles, self._shape - self._middles - 1])
        self.release()

    @property
    def work(self) -> float:
        """The (point, node) pairs of one `spread` or `gather`."""
        return float(np.diff(self._starts) @ (self.windows.sum(axis=0) + 1).prod(axis=1))

    def _layouts(self) -> "tuple[Layout, Layout | None]":
        """Of the cells that go point by point, and of those that go by their moments."""
        if (held := self._held) is None:
            near = self.windows.max(axis=(0, 2)) <= _MOMENTS_REACH
            crowded = near & (np.diff(self._starts) >= _MOMENTS_FROM)
            if self._lines[0].side == 1 and crowded.any():
                held = self._layout(~crowded), self._layout(crowded, by_moments=True)
            else:
                held = self._layout(np.ones_like(crowded)), None
            self._held = held
        return held

    def _layout(self, cells: Bools, by_moments: bool = False) -> "Layout":
        from .cell_loops import Layout
        from .crowds import polynomials

        (below, above), middles = self.windows[:, cells], self._middles[cells]
        rows = self._rows[np.repeat(cells, np.diff(self._starts))]
        counts = np.diff(self._starts)[cells]
        offsets = self._in_nodes(self._points.take(rows, axis=0))
        offsets -= np.repeat(middles.T, counts, axis=1)
        windows = middles - below, below + above + 1, _REACH - below
        if by_moments:
            geometric, work = offsets[:, None].copy(), counts + _MOMENTS_FROM
            bells = np.array([polynomials(line.bell, _OFFSETS) for line in self._lines])
        else:
            geometric = np.stack([offsets + 2 * np.repeat(below.T, counts, axis=1), offsets], 1)
            geometric[:, 0] *= -0.5 * offsets
            geometric *= np.array([4 * line.spacing**2 for line in self._lines])[:, None, None]
            geometric, work = np.exp(geometric), (counts + _SLACK) * windows[1].prod(axis=1)
            bells = np.array([line.bell(_OFFSETS) for line in self._lines])
        starts, done = (np.append(0, np.cumsum(each)) for each in (counts, work))
        middle = int(np.interp(done[-1] / 2, done, starts))
        return Layout(rows, starts, *windows, geometric, bells, middle)

    def spread(self, values: Floats) -> Floats:
        """(k, points) to (k, grid)."""
        from . import cell_loops, crowds

        layout, crowded = self._layouts()
        also = crowded and (crowds.spread, crowded)
        return self._joined(cell_loops.spread(layout, values, self._shape, self._two_threads, also))

    def gather(self, grid: Floats) -> Floats:
        """(k, grid) to (k, points)."""
        from . import cell_loops, crowds

        layout, crowded = self._layouts()
        also = crowded and (crowds.gather, crowded)
        return cell_loops.gather(layout, grid, self._two_threads, also)

    def reduced(self, how: np.ufunc, values: Floats) -> Floats:
        """One value for each cell."""
        return how.reduceat(values[self._rows], self._starts[:-1])

    def bound(self, totals: Floats) -> Floats:
        """At least the `spread`, on the widest windows, of positive values with these totals."""
        features = [_largest_features(line) for line in self._lines]
        grid = np.zeros([len(along) for along in features])
        grid[*self._cells.T] = totals
        for along in features:  # Each product takes the first axis, and puts the new one last.
            grid = np.tensordot(grid, along, (0, 0))
        return self._joined(grid)

    def needed(self, totals: Floats, partners: Floats) -> Ints:
        """Windows beyond which such a `spread` times `partners`, a share, is negligible."""
        extents = np.empty_like(self.windows)
        for axis in range(len(self._lines)):
            others = [k for k in range(len(self._lines)) if k != axis]
            # Summed across this axis, for each place that a cell can have on the other axes.
            lines = partners
            for k in others:
                lines = np.tensordot(_largest_features(self._lines[k]), lines, (1, k))
                lines = np.moveaxis(lines, 0, k)
            lines = np.moveaxis(lines, axis, -1)
            padded = np.zeros((*lines.shape[:-1], lines.shape[-1] + 2 * _REACH + _SIDE))
            padded[..., _REACH : _REACH + lines.shape[-1]] = lines
            around = sliding_window_view(padded, 2 * _REACH + 1, axis=-1)
            own = totals[:, None] * self._lines[axis].most(_OFFSETS[: 2 * _REACH + 1])
            with np.errstate(over="ignore"):
                shares = own * around[*self._cells.T[others], self._middles[:, axis]]
            used = shares > _NEGLIGIBLE_SHARE
            used[:, _REACH] = True
            extents[:, :, axis] = [_REACH - way.argmax(axis=1) for way in (used, used[:, ::-1])]
        return extents

    def release(self) -> None:
        self._held = None

    @property
    def nbytes(self) -> int:
        return sum(layout.geometric.nbytes for layout in self._held or () if layout)


class CellKernel(FactoredKernel):
    """Until `focus` gives it both potentials, it fits its windows anew for each `log_sum`."""

    reentrant = True

    def _make_sides(self) -> list[Cells]:
        self._focused, self._depth = False, min(self._depth, _DEPTH)
        alone = not self._pair.pair.in_bulk  # A series has a step on each thread.
        return [Cells(points, self._axes, alone) for points in self._pair.points]

    def log_sum(self, side: int, log_mass: Floats) -> Floats:
        if not self._focused:
            self._fit({side: log_mass})
        return super().log_sum(side, log_mass)

    def focus(self, a: Floats, b: Floats) -> bool:
        self._fit({0: b, 1: a})
        self._focused = True
        return True

    def _fit(self, log_masses: dict[int, Floats]) -> None:
        """Fit the windows to the sums of these masses, keyed by the side that receives them."""
        sides = cast(list[Cells], self._sides)
        # Sums on windows that are too small are too small, and so ask for more than they need.
        for _ in range(2):
            before = sum(cells.work for cells in sides)
            windows = [np.zeros_like(cells.windows) for cells in sides]
            for side, log_mass in log_masses.items():
                masses, offset = scaled_masses(log_mass)
                sums = self._known_sums(side, log_mass, offset)
                least = math.exp(math.log(masses.sum()) - self._depth)
                totals = {
                    1 - side: sides[1 - side].reduced(np.add, masses),
                    # Each sum is judged on its own, so a cell's smallest decides.
                    side: sides[side].reduced(np.maximum, 1 / np.maximum(sums, least)),
                }
                for s in (0, 1):
                    partners = sides[1 - s].bound(totals[1 - s])
                    needed = sides[s].needed(totals[s], partners)
                    np.maximum(windows[s], needed, out=windows[s])
            for cells, extents in zip(sides, windows, strict=True):
                cells.set_windows(extents)
            self._latest = {}
            if sum(cells.work for cells in sides) < 1.5 * before:
                break

    def _known_sums(self, side: int, log_mass: Floats, offset: float) -> Floats:
        latest = self._latest.get(side)
        if latest is not None and np.array_equal(log_mass, latest[0]):
            return np.exp(latest[1] - offset)
        return self._product(side, scaled_masses(log_mass)[0][None])[0]

    def singular_pairs(self, a: Floats, b: Floats, m: Floats, n: Floats, count: int) -> None:
        return None
