"""Where a cloud ends, and whether part of it lies apart from the rest."""

import numpy as np

from ..support.arrays import Bools, Floats
from .cloud import evenly
from .neighbours import Neighbours
from .periodic import shortest

_AROUND, _SAMPLE = 40, 4000
# The length of the mean direction to the neighbours: 2/π on a straight edge, 0 inside.
_ONE_SIDED = 0.5


def rim(points: Floats, period: Floats | None) -> Bools:
    """The points whose neighbours lie to one side. A periodic axis has no such edge."""
    landmarks = points[evenly(len(points), 10 * _SAMPLE)]
    search, out = Neighbours(landmarks, period), np.empty(len(points), bool)
    for start in range(0, len(points), _SAMPLE):
        block = points[start : start + _SAMPLE]
        distances, rows = search.nearest(block, _AROUND)
        arms = shortest(landmarks[rows] - block[:, None], period)
        lean = (arms / np.maximum(distances, 1e-300)[..., None]).mean(axis=1)
        out[start : start + _SAMPLE] = np.linalg.norm(lean, axis=1) > _ONE_SIDED
    return out


def frays(first: Floats, last: Floats, period: Floats | None) -> bool:
    """Whether a cloud spreads, and much more of it is edge in the end. Judged on samples."""
    first, last = (points[evenly(len(points), _SAMPLE // 2)] for points in (first, last))
    open_axes = slice(None) if period is None else np.isinf(period)
    if not last[:, open_axes].var(axis=0).sum() > 1.3 * first[:, open_axes].var(axis=0).sum():
        return False
    return bool(rim(last, period).mean() > 2 * rim(first, period).mean() + 0.03)


def is_enclosed(points: Floats, chosen: Bools, period: Floats | None) -> bool:
    """Whether other points lie close around the chosen ones, with no gap between."""
    inside, outside = points[chosen], points[~chosen]
    if not len(outside):
        return False
    sample = inside[evenly(len(inside), 500)]
    own = Neighbours(inside, period).nearest(sample, 7)[0][:, -1]
    other = Neighbours(outside, period).nearest(sample, 1)[0][:, 0]
    # A compact patch of k points in d dimensions has about k^(1 − 1/d) at its surface.
    return bool(np.mean(other <= own) > len(inside) ** (-1 / min(points.shape[1], 2)))
