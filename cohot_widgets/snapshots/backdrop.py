"""The image that a frame was made from, kept to be drawn under it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .grid import Grid


@dataclass(frozen=True, eq=False)
class Backdrop:
    values: NDArray[np.float32]
    grid: Grid

    def thinned(self, step: int) -> "Backdrop":
        """With every `step`-th pixel along each axis."""
        if step == 1:
            return self
        first = min((step - 1) // 2, min(self.values.shape) - 1)
        values = self.values[first::step, first::step].copy()
        (dx, dy), (x, y) = self.grid.spacing, self.grid.offset
        return Backdrop(
            values,
            replace(
                self.grid,
                shape=values.shape,
                spacing=(dx * step, dy * step),
                offset=(x + first * dx, y + first * dy),
            ),
        )
