"""The pixel grid behind snapshots that came from images."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..support.arrays import Floats, Ints


@dataclass(frozen=True)
class Grid:
    """Pixel (row, column) is the point x = offset[0] + column·spacing[0], y likewise by row.

    `origin` only says how to draw it: "upper" has row 0 on top, with y growing downwards.
    """

    shape: tuple[int, int]
    spacing: tuple[float, float] = (1.0, 1.0)
    origin: Literal["upper", "lower"] = "upper"
    offset: tuple[float, float] = (0.0, 0.0)

    def points(self, rows: Ints, columns: Ints) -> Floats:
        """The (x, y) centres of these pixels."""
        return np.column_stack([columns, rows]) * np.array(self.spacing) + np.array(self.offset)

    def pixels(self, points: Floats) -> tuple[Ints, Ints]:
        """The rows and the columns of these points."""
        columns, rows = np.rint((points - self.offset) / self.spacing).astype(np.intp).T
        return rows, columns
