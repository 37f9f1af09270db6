"""Nearest neighbours, and what follows from them: the spacing of a cloud, its rim and its parts."""

import math

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Bools, Floats, Ints
from .cloud import evenly
from .distances import in_box, shortest

_SAMPLE = 2000
_SPACING_RANK = 6
_AROUND, _OUTLINE_SAMPLE = 40, 4000
# The length of the mean direction to the neighbours: 2/π on a straight edge, 0 inside.
_ONE_SIDED = 0.5


class Neighbours:
    """A k-d tree that knows periodic axes."""

    def __init__(self, points: Floats, period: Floats | None) -> None:
        self._period = period
        wrapped, box = in_box(points, period)
        self._tree = cKDTree(wrapped, boxsize=box, balanced_tree=False)

    def nearest(self, places: Floats, count: int) -> tuple[Floats, Ints]:
        """The distances and rows of up to `count` points, nearest first: each (places, count)."""
        count = min(count, self._tree.n)
        distances, rows = self._tree.query(in_box(places, self._period)[0], count)
        return distances.reshape(-1, count), rows.reshape(-1, count)


def lifted(
    targets: Floats, sources: Floats, log_mass: Floats, period: Floats | None
) -> tuple[Floats, cKDTree]:
    """Places and a tree in which the squared distance is |x − y|² − log_mass, plus a constant."""
    sources, box = in_box(sources, period)
    tree = cKDTree(
        np.column_stack([sources, np.sqrt(log_mass.max() - log_mass)]),
        boxsize=None if box is None else np.append(box, 0),
    )
    return np.pad(in_box(targets, period)[0], ((0, 0), (0, 1))), tree


def ball_volume(dimension: int) -> float:
    return math.pi ** (dimension / 2) / math.gamma(dimension / 2 + 1)


def _around(points: Floats, period: Floats | None, count: int) -> Floats:
    """For a sample of the distinct points, the distances to their nearest others."""
    boxed = in_box(points, period)[0]
    boxed = boxed[np.lexsort(boxed.T[::-1])]  # np.unique takes several times as long on rows.
    distinct = boxed[np.append(True, np.diff(boxed, axis=0).any(axis=1))]
    sample = distinct[evenly(len(distinct), _SAMPLE)]
    return Neighbours(distinct, period).nearest(sample, count + 1)[0][:, 1:]


def filled_dimension(points: Floats, period: Floats | None) -> int:
    """How many dimensions the points fill nearby: 2 on any surface, 1 on a curve.

    This is Levina and Bickel's estimate, from how the distances to the neighbours grow.
    """
    return _filled_dimension(points, _around(points, period, 16))


def _filled_dimension(points: Floats, distances: Floats) -> int:
    if distances.shape[1] < 16:
        return max(1, int(np.linalg.matrix_rank(points - points[0])))
    growth = np.log(distances[:, -1:] / distances[:, :-1]).mean()
    # The edges of a small cloud pull the estimate down, so it is rounded up early.
    return int(np.clip(1 / max(growth, 1e-3) + 0.65, 1, points.shape[1]))


def spacing(points: Floats, period: Floats | None) -> float:
    """h, the side of the cube that a typical point has to itself: (area / n)^½ if they are even."""
    # A dozen points may be three groups, and the neighbours must be of a point's own.
    rank = int(np.clip(len(points) // 6, 2, _SPACING_RANK))
    around = _around(points, period, max(rank, 16))
    if not around.size:  # All points lie in one place, for which any length will do.
        return 1.0
    distances, dimension = around[:, :rank], _filled_dimension(points, around[:, :16])
    # A third less than its rank is the median count within reach of a neighbour.
    share = ball_volume(dimension) / (distances.shape[1] - 1 / 3)
    return float(np.median(distances[:, -1])) * share ** (1 / dimension)


def widest_gap(points: Floats, period: Floats | None) -> float:
    """The longest way from a point to its third neighbour, on a sample if there are many."""
    some = points[evenly(len(points), 10 * _SAMPLE)]
    return float(Neighbours(some, period).nearest(some, 4)[0][:, -1].max())


def rim(points: Floats, period: Floats | None) -> Bools:
    """The points whose neighbours lie to one side. A periodic axis has no such edge."""
    landmarks = points[evenly(len(points), 10 * _OUTLINE_SAMPLE)]
    search, out = Neighbours(landmarks, period), np.empty(len(points), bool)
    for start in range(0, len(points), _OUTLINE_SAMPLE):
        block = points[start : start + _OUTLINE_SAMPLE]
        distances, rows = search.nearest(block, _AROUND)
        arms = shortest(landmarks[rows] - block[:, None], period)
        lean = (arms / np.maximum(distances, 1e-300)[..., None]).mean(axis=1)
        out[start : start + _OUTLINE_SAMPLE] = np.linalg.norm(lean, axis=1) > _ONE_SIDED
    return out


def frays(first: Floats, last: Floats, period: Floats | None) -> bool:
    """Whether a cloud spreads, and much more of it is edge in the end. Judged on samples."""
    first, last = (points[evenly(len(points), _OUTLINE_SAMPLE // 2)] for points in (first, last))
    open_axes = slice(None) if period is None else np.isinf(period)
    if not last[:, open_axes].var(axis=0).sum() > 1.3 * first[:, open_axes].var(axis=0).sum():
        return False
    return bool(rim(last, period).mean() > 2 * rim(first, period).mean() + 0.03)


def is_enclosed(points: Floats, chosen: Bools, period: Floats | None) -> bool:
    """Whether other points lie close around the chosen ones, with no gap between."""
    inside = points[chosen]
    sample = inside[evenly(len(inside), 500)]
    own = Neighbours(inside, period).nearest(sample, 7)[0][:, -1]
    near = ~chosen  # Only those within reach of the sample can count.
    for k in np.flatnonzero(np.isinf(period)) if period is not None else range(points.shape[1]):
        low, high = (sample[:, k] - own).min(), (sample[:, k] + own).max()
        near &= np.abs(points[:, k] - (low + high) / 2) <= 0.51 * (high - low)
    if not len(outside := points[near]):
        return False
    other = Neighbours(outside, period).nearest(sample, 1)[0][:, 0]
    # A compact patch of k points in d dimensions has about k^(1 − 1/d) at its surface.
    return bool(np.mean(other <= own) > len(inside) ** (-1 / min(points.shape[1], 2)))
