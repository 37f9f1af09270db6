"""A velocity field on a grid, at any time and place."""

from ...readers.velocity.field import Field
from .curved import CurvedGrid
from .straight import StraightGrid


def gridded(field: Field) -> StraightGrid | CurvedGrid:
    """Linear between the nodes, in space and in time. A place nearest to a missing node is land."""
    return CurvedGrid(field) if field.mesh.kind == "curved" else StraightGrid(field)
