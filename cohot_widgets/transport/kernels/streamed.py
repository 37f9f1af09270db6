"""One side of a factored kernel for a huge flat cloud, through the compiled loops of `fused`."""

from collections.abc import Sequence
from functools import reduce
from typing import cast

import numpy as np

from ...support.arrays import Floats
from ...support.threads import in_halves
from .axes import Axis, OpenAxis

# Fewer points do not repay Numba's import. On more nodes the first feature would underflow.
_FEWEST_POINTS, _MOST_NODES = 80_000, 32


def suits(points: Floats, axes: Sequence[Axis]) -> bool:
    small = all(type(axis) is OpenAxis and axis.size <= _MOST_NODES for axis in axes)
    return len(axes) == 2 and small and len(points) >= _FEWEST_POINTS


class Streamed:
    """As `Tiles`, but it keeps no features."""

    nbytes = 0

    def __init__(self, points: Floats, axes: Sequence[Axis]) -> None:
        self._x, self._axes = np.ascontiguousarray(points.T), cast(Sequence[OpenAxis], axes)

    def spread(self, values: Floats, midpoints: bool = False) -> Floats:
        from . import fused

        across, up = (axis.bumps(midpoints) for axis in self._axes)
        values = np.require(values, float, ["C", "W"])

        def add_up(part: range) -> Floats:
            return fused.spread(self._x, values, part.start, part.stop, across, up)

        return reduce(np.add, in_halves(add_up, self._x.shape[1], True))

    def gather(self, grid: Floats) -> Floats:
        from . import fused

        across, up = (axis.bumps(False) for axis in self._axes)
        grid, out = np.require(grid, float, ["C", "W"]), np.empty((len(grid), self._x.shape[1]))

        def fill(part: range) -> None:
            fused.gather(self._x, grid, out, part.start, part.stop, across, up)

        in_halves(fill, self._x.shape[1], True)
        return out

    def moments(self, weights: Floats) -> Floats:
        return self.spread(weights[None], midpoints=True)[0]

    def release(self) -> None:
        """There is nothing to free."""
