"""Which points are drawn. Large data is thinned for the screen; the result stays whole."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..snapshots import Grid, Snapshots
from ..support.arrays import Floats, Ints

# A slider step costs up to four bytes for each point that is drawn, and should stay under 2 MB.
_MOST_POINTS = 400_000
_MOST_WHOLE_PIXELS = 600_000
# More than this in one frame adds nothing that a screen can show, and slows panning.
_MOST_IN_FRAME = 100_000
_MOST_COORDINATES = 1_200_000
_MOST_CELLS = 4_000_000
# Behind vortices every frame is looked at. The first has more, as it shows the stretching.
_MOST_TRACERS, _MOST_FIRST_TRACERS = 280_000, 40_000


def shown_points(data: Snapshots) -> list[Ints]:
    """Sorted rows for each frame: all of them, or a seeded random sample."""
    budget = min(_MOST_POINTS, _MOST_COORDINATES // data.dimension)
    caps = [min(len(points), _MOST_IN_FRAME) for points in data.points]
    if sum(caps) > budget:
        # The first and last frames are looked at longest.
        between = len(data) - 2
        end = budget // (8 if between else 2)
        shares = [end, *[max(1, (budget - 2 * end) // max(between, 1))] * between, end]
        caps = list(map(min, caps, shares))
    return [_sample(len(points), cap) for points, cap in zip(data.points, caps, strict=True)]


def shown_tracers(data: Snapshots) -> list[Ints]:
    """Sorted rows for each frame: by id where there are ids, so that none flickers in the play."""
    counts = np.array([len(points) for points in data.points])
    shares = np.full(len(data), min(1.0, _MOST_TRACERS / counts.sum()))
    shares[0] = max(shares[0], min(1.0, _MOST_FIRST_TRACERS / counts[0]))
    if data.ids is None:
        return [_sample(n, math.ceil(n * share)) for n, share in zip(counts, shares, strict=True)]
    return list(map(_by_lot, data.ids, shares))


def _by_lot(ids: NDArray[Any], share: float) -> Ints:
    """The rows of this share of the ids, and at least one. An id always draws the same lot."""
    if share == 1:
        return np.arange(len(ids))
    from pandas.util import hash_array  # slow to import

    lots = hash_array(ids.astype(object) if ids.dtype.kind in "US" else ids) / 2.0**64
    return np.flatnonzero(lots <= max(share, lots.min()))


def _sample(count: int, size: int) -> Ints:
    if size == count:
        return np.arange(count)
    # One seed for all frames, so that equal frames show the same rows.
    return np.sort(np.random.default_rng(0).choice(count, size, replace=False, shuffle=False))


def shown_pixels(data: Snapshots, grid: Grid) -> tuple[list[Ints], int]:
    """Sorted rows for each frame, one pixel for each square block, and the block's side."""
    total = sum(map(len, data.points))
    side = math.ceil(math.sqrt(grid.shape[0] * grid.shape[1] / _MOST_CELLS))
    if side == 1 and total <= _MOST_WHOLE_PIXELS:
        return [np.arange(len(points)) for points in data.points], 1
    side = max(side, math.ceil(math.sqrt(total / _MOST_POINTS)))
    while True:
        rows = [_one_a_block(*grid.pixels(points), side) for points in data.points]
        if sum(map(len, rows)) <= max(_MOST_POINTS, len(data)):
            return rows, side
        side += 1 + side // 4


def _one_a_block(rows: Ints, columns: Ints, side: int) -> Ints:
    owners = np.full((rows.max() // side + 1, columns.max() // side + 1), -1)
    owners[rows // side, columns // side] = np.arange(len(rows))
    return np.sort(owners[owners >= 0])


def finer_points(inside: Ints) -> Ints:
    """Of the rows in a zoomed view, those to draw."""
    return inside[_sample(len(inside), min(len(inside), _MOST_IN_FRAME // 2))]


def finer_pixels(points: Floats, inside: Ints, grid: Grid, side: int) -> Ints:
    if side == 1 or not len(inside):
        return inside
    return inside[_one_a_block(*grid.pixels(points[inside]), side)]
