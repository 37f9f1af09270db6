"""A velocity field on a grid, at any time and place."""

from typing import Any

import numpy as np

from ...geometry.periodic import wrapped
from ...readers.velocity.field import Field, opened_field
from ...support.arrays import Bools, Floats
from ...support.log import Log
from .curved import CurvedGrid
from .straight import StraightGrid


def gridded(field: Field) -> StraightGrid | CurvedGrid:
    """Linear between the nodes, in space and in time. A place nearest to a missing node is land."""
    return CurvedGrid(field) if field.mesh.kind == "curved" else StraightGrid(field)


class GriddedField:
    """`gridded` for a `Dataset`, under its released name. `given` names u, v and w, or is Nones."""

    def __init__(
        self, dataset: Any, given: tuple[Any, ...], period: Floats | None, log: Log
    ) -> None:
        with opened_field(dataset, given, None, period, None, log) as field:
            self._grid, mesh, self.clock = gridded(field), field.mesh, field.clock
        self.sphere, self.axes = mesh.sphere, mesh.names
        self.unit = "km" if mesh.sphere else mesh.units[0]
        self.nodes = [axis.nodes for axis in mesh.axes]
        self.period = np.array([axis.period for axis in mesh.axes], float)
        (self.low, self.high), self.cell = self._grid.box.T, self._grid.cell
        self.longest_step = np.inf if self.clock.ticks is None else np.diff(self.clock.ticks).min()

    def wrapped(self, points: Floats) -> Floats:
        """Inside the grid along periodic axes; longitudes as near to it as they can be."""
        period = np.array([360, np.inf]) if self.sphere else self.period
        start = np.where(np.isfinite(self.period), self.low, (self.low + self.high - period) / 2)
        return wrapped(points, np.where(np.isfinite(period), start, 0), period)

    def outside(self, points: Floats) -> Bools:
        return self._grid.outside(np.ascontiguousarray(points, float))

    def __call__(self, t: float, points: Floats) -> Floats:
        return self._grid(t, np.ascontiguousarray(points, float))
