"""A weighted cloud of points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.arrays import Bools, Floats, Ints

_MOST_STRAYS = 64


def evenly(count: int, most: int) -> Ints:
    """At most `most` row numbers, evenly spread."""
    taken = min(count, most)
    return ((np.arange(taken) + 0.5) * (count / taken)).astype(np.intp)


@dataclass(frozen=True, eq=False)
class Graticule:
    """Points on the crossings of some parallels and meridians, which are in radians."""

    latitudes: Floats
    longitudes: Floats
    #: Each point's crossing, counted row by row.
    cells: Ints

    @classmethod
    def of(cls, degrees: Floats) -> "Graticule | None":
        """None for scattered points, which share no parallels."""
        some = degrees[evenly(len(degrees), 2000)]
        if len(np.unique(some[:, 0])) * len(np.unique(some[:, 1])) > 50 * len(degrees):
            return None
        (lon, columns), (lat, rows) = (np.unique(v, return_inverse=True) for v in degrees.T)
        return cls(np.radians(lat), np.radians(lon), rows * len(lon) + columns)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.latitudes), len(self.longitudes)


@dataclass(frozen=True, eq=False)
class Cloud:
    """One frame: points, and positive weights that sum to 1."""

    points: Floats
    weights: Floats
    #: For an image: each point's column and row.
    pixels: tuple[Ints, Ints] | None = None
    #: For a longitude and latitude grid.
    graticule: Graticule | None = None

    def __len__(self) -> int:
        return len(self.weights)

    @cached_property
    def places(self) -> int:
        """How many different positions there are. Not counted further once they are many."""
        if len(np.unique(self.points[evenly(len(self), 1000), 0])) > 200:
            return len(self)
        return len(np.unique(self.points, axis=0))

    @cached_property
    def strays(self) -> Bools:
        """The few points that lie far outside all the others."""
        offsets = self.points - np.median(self.points[evenly(len(self), 101)], axis=0)
        reach = np.einsum("ij,ij->i", offsets, offsets)
        last = len(self) - 1 - min(_MOST_STRAYS, len(self) // 20)
        return reach > (9 + 1e-9) * np.partition(reach, last)[last]

    @cached_property
    def centre(self) -> Floats:
        """The mean position of all but the strays."""
        weights = np.where(self.strays, 0, self.weights)
        return weights @ self.points / weights.sum()
