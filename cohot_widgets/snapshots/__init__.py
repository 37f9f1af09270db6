"""The input type: frames of weighted points, validated once."""

from ..support.log import DataWarning
from .core import Snapshots, as_snapshots
from .grid import Grid

__all__ = ["DataWarning", "Grid", "Snapshots", "as_snapshots"]
