"""One side of a factored kernel for many points on a small flat grid, through `cell_loops`.

The whole cloud is one cell, and its window is the whole grid.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from ...core.arrays import Floats
from ...core.compiled import compiles
from ..kernels.features import LOG_WEIGHT, SPACING, Axis, OpenAxis
from ..problem import Pair

if TYPE_CHECKING:
    from .cell_loops import Layout

# Fewer points do not repay Numba's import. On more nodes the first power would underflow.
_FEWEST_POINTS, _MOST_NODES = 80_000, 32
_TWO_THREADS_FROM = 40_000
# The loops round a window up to whole vectors.
_SLACK = 8


def suits(pair: Pair, points: Floats, axes: Sequence[Axis]) -> bool:
    small = all(type(axis) is OpenAxis and axis.size <= _MOST_NODES for axis in axes)
    many = pair.in_bulk or len(points) >= _FEWEST_POINTS
    return len(axes) == 2 and small and many and compiles("transport.fast.cell_loops", 2)


class Streamed:
    """As `Tiles`, but it keeps four numbers for each point instead of its features."""

    def __init__(self, points: Floats, axes: Sequence[Axis]) -> None:
        self._points, self._axes = points, cast(Sequence[OpenAxis], axes)
        self._two_threads = len(points) >= _TWO_THREADS_FROM
        self._held: Layout | None = None

    def _new_layout(self, times: int) -> "Layout":
        """For features that are `times` as sharp, on nodes that are `times` as close."""
        from .cell_loops import Layout

        count, longest = len(self._points), times * _MOST_NODES + _SLACK
        geometric, bells = np.empty((2, 2, count)), np.empty((2, longest))
        for k, axis in enumerate(self._axes):
            half = SPACING * (axis.size - 1) / 2
            offsets = self._points[:, k] - (axis.start + half)
            np.multiply(-2 * times * offsets, offsets + 2 * half, out=geometric[k, 0])
            np.multiply(4 * SPACING, offsets, out=geometric[k, 1])
            nodes = SPACING / times * np.arange(longest) - half
            bells[k] = np.exp(times * (LOG_WEIGHT - 2 * nodes**2))
        lengths = np.array([[times * (axis.size - 1) + 1 for axis in self._axes]])
        rows, zeros = np.arange(count, dtype=np.uint32), np.zeros_like(lengths)
        starts = np.array([0, count])
        powers = np.exp(geometric, out=geometric)
        return Layout(rows, starts, zeros, lengths, zeros, powers, bells, len(rows) // 2)

    def _layout(self) -> "Layout":
        if (layout := self._held) is None:
            layout = self._held = self._new_layout(1)
        return layout

    def spread(self, values: Floats, layout: "Layout | None" = None) -> Floats:
        from .cell_loops import spread

        whole = layout or self._layout()
        height, width = whole.lengths[0]
        return spread(whole, values, (height, width), self._two_threads)[:, :height, :width]

    def gather(self, grid: Floats) -> Floats:
        from .cell_loops import gather

        padded = np.pad(grid, ((0, 0), (0, _SLACK), (0, _SLACK)))
        return gather(self._layout(), padded, self._two_threads)

    def moments(self, weights: Floats) -> Floats:
        return self.spread(weights[None], self._new_layout(2))[0]

    def release(self) -> None:
        self._held = None

    @property
    def nbytes(self) -> int:
        return 0 if self._held is None else self._held.geometric.nbytes
