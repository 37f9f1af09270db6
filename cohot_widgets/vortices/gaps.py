"""Where a current has left too few tracers."""

import math

import numpy as np

from ..snapshots import Snapshots
from ..support.arrays import Floats
from .strips import Strips
from .surface import Surface


class Gaps:
    def __init__(self, start: Snapshots, spacing: float) -> None:
        self._surface = Surface.of(start)
        self._reach = math.sqrt(10 / math.pi) * spacing / self._surface.unit

    def among(self, offered: Floats, present: Floats) -> Floats:
        """Those with under three tracers in a disc that should hold ten, rarely so by chance."""
        if len(present) < 3:
            return offered
        # The offered ones are sorted too, since a search is quick from one neighbour to the next.
        new, old = self._strips(offered), self._strips(present)
        return offered[new.names[old.nearest_rows(new.places, 3)[0][:, -1] > self._reach]]

    def _strips(self, points: Floats) -> Strips:
        return Strips(self._surface.places(points), np.arange(len(points)), self._surface)
