"""One frame as the learner sees it: distinct points, their neighbours and their density."""

from functools import cached_property

import numpy as np

from ...geometry.cloud import evenly
from ...geometry.neighbours import Neighbours, ball_volume
from ...geometry.periodic import shortest
from ...support.arrays import Floats
from .kriging import FrameArrays

# The density is k / (the volume of the ball that reaches the k-th neighbour), to about 1/√k.
_DENSITY_RANK = 8


class Graph:
    """`points` are sorted by position, so that nothing depends on the order of the rows."""

    def __init__(self, points: Floats, period: Floats | None, dimension: int) -> None:
        order = np.lexsort(points.T[::-1])
        new = np.append(True, np.diff(points[order], axis=0).any(axis=1))
        self.points = np.ascontiguousarray(points[order[new]])
        #: Each given row's place in `points`.
        self.places = np.empty(len(points), np.intp)
        self.places[order] = np.cumsum(new) - 1
        self.period, self.dimension = period, dimension
        self.search = Neighbours(self.points, period)
        distances, rows = self.search.nearest(self.points, 29 if dimension < 3 else 45)
        #: The other points, nearest first.
        self.neighbours = np.ascontiguousarray(rows[:, 1:])
        rank = min(_DENSITY_RANK, max(len(self) // 4, 1))
        self._gaps = distances[:, 1]
        #: Points for each unit of volume.
        self.density = rank / (ball_volume(dimension) * distances[:, rank] ** dimension)

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def arrays(self) -> FrameArrays:
        d = self.points.shape[1]
        period = np.zeros(d) if self.period is None else np.nan_to_num(self.period, posinf=0)
        return FrameArrays(self.points, self.neighbours, self.density, period, self.dimension)

    @cached_property
    def spacings(self) -> Floats:
        """The local spacing, h = ρ^(−1/d)."""
        return self.density ** (-1 / self.dimension)

    @cached_property
    def spacing(self) -> float:
        return float(np.median(self.spacings))

    @cached_property
    def is_packed(self) -> bool:
        """Whether the points keep their distance, as in a liquid. Its patches all look alike.

        A fifth of scattered points in 2D have a neighbour within 0.27 h: 1 − exp(−π 0.27²) = 0.2.
        On a square lattice none has one within about h. The threshold lies midway.
        """
        return bool(np.quantile(self._gaps / self.spacings, 0.2) > 0.65)

    @cached_property
    def is_lattice(self) -> bool:
        """Whether most points lie midway between two neighbours, so that the pattern repeats."""
        rows = evenly(len(self), 100)
        arms = shortest(
            self.points[self.neighbours[rows, :12]] - self.points[rows, None], self.period
        )
        misses = np.linalg.norm(arms + arms[:, :1], axis=2).min(axis=1)
        return bool(np.mean(misses < 0.2 * np.linalg.norm(arms[:, 0], axis=1)) > 0.4)


def resolution(first: Graph, second: Graph) -> float:
    """The step to which positions are rounded, or 0. Rounded points coincide by chance."""
    both = np.vstack([g.points[evenly(len(g), 20_000)] for g in (first, second)])
    steps = [0.0]
    for values in both.T:
        gaps = np.diff(np.sort(values))
        gaps = gaps[gaps > 1e-9 * first.spacing]
        # Under half are distinct: more repeats than two equal frames would make.
        if 0 < len(gaps) < 0.45 * len(values):
            steps.append(float(gaps.min()))
    return max(steps)
