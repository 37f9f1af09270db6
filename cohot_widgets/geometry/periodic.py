"""Distances in a box whose axes may be periodic. An open axis has the period `inf`."""

import numpy as np
from scipy.spatial.distance import cdist

from ..support.arrays import Floats


def squared_distances(x: Floats, y: Floats, period: Floats | None) -> Floats:
    """c = |x − y|² for every pair, the short way round on periodic axes."""
    if period is None:
        return cdist(x, y, "sqeuclidean")
    total = np.zeros((len(x), len(y)))
    for axis, length in enumerate(period):
        gaps = np.subtract.outer(x[:, axis], y[:, axis])
        if np.isfinite(length):
            gaps -= length * np.rint(gaps / length)
        total += np.square(gaps, out=gaps)
    return total


def shortest(gaps: Floats, period: Floats | None) -> Floats:
    """Difference vectors, taken the short way round."""
    if period is None:
        return gaps
    return gaps - np.where(np.isfinite(period), period, 0) * np.rint(gaps / period)


def wrapped(points: Floats, corner: Floats | float, period: Floats | None) -> Floats:
    """The same places, inside the box that starts at `corner`."""
    if period is None:
        return points
    closed = np.isfinite(period)
    return np.where(closed, (points - corner) % np.where(closed, period, 1) + corner, points)


def in_box(points: Floats, period: Floats | None) -> tuple[Floats, Floats | None]:
    """Points and `boxsize` as SciPy's k-d tree wants them: wrapped, and 0 for an open axis."""
    if period is None:
        return points, None
    # Twice, because a tiny negative number wraps to the period itself.
    return wrapped(wrapped(points, 0, period), 0, period), np.where(
        np.isfinite(period), period, 0.0
    )
