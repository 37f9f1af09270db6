"""`spread` and `gather` for a huge flat cloud on a small grid, with no stored features.

Along an even row of nodes, each Gaussian is the one before it times a ratio, and each ratio the one
before it times a constant. So a point costs two exponentials an axis, and a block of points stays
in the cache between its features and their product.
"""

import math

import numpy as np

from ...support.arrays import Floats
from ...support.compiled import compiled

_BLOCK = 256

#: The first node, the step, the count, the sharpness and the logarithm of the height.
Nodes = tuple[float, float, int, float, float]


@compiled
def _fill(out: Floats, ratios: Floats, x: Floats, nodes: Nodes) -> None:
    first, step, count, sharpness, log_height = nodes
    for i in range(len(x)):
        gap = x[i] - first
        out[0, i] = math.exp(log_height - sharpness * gap * gap)
        ratios[i] = math.exp(sharpness * step * (2 * gap - step))
    fall = math.exp(-2 * sharpness * step * step)
    for z in range(1, count):
        before, row = out[z - 1], out[z]
        for i in range(_BLOCK):
            row[i] = before[i] * ratios[i]
            ratios[i] *= fall


@compiled
def spread(x: Floats, values: Floats, start: int, stop: int, across: Nodes, up: Nodes) -> Floats:
    grid = np.zeros((len(values), across[2], up[2]))
    first, second = np.zeros((across[2], _BLOCK)), np.zeros((up[2], _BLOCK))
    ratios, weighted = np.zeros(_BLOCK), np.zeros((up[2], _BLOCK))
    for low in range(start, stop, _BLOCK):
        high = min(low + _BLOCK, stop)
        _prepare(first, second, ratios, x, low, high, across, up)
        for k in range(len(values)):
            own = values[k, low:high]
            for z in range(up[2]):
                row, feature = weighted[z], second[z]
                for i in range(high - low):
                    row[i] = feature[i] * own[i]
            grid[k] += first @ weighted.T
    return grid


@compiled
def gather(
    x: Floats, grid: Floats, out: Floats, start: int, stop: int, across: Nodes, up: Nodes
) -> None:
    first, second = np.zeros((across[2], _BLOCK)), np.zeros((up[2], _BLOCK))
    ratios, partial = np.zeros(_BLOCK), np.zeros((across[2], _BLOCK))
    for low in range(start, stop, _BLOCK):
        high = min(low + _BLOCK, stop)
        _prepare(first, second, ratios, x, low, high, across, up)
        for k in range(len(grid)):
            np.dot(grid[k], second, partial)
            sums = out[k, low:high]
            sums[:] = 0
            for z in range(across[2]):
                row, feature = partial[z], first[z]
                for i in range(high - low):
                    sums[i] += row[i] * feature[i]


@compiled
def _prepare(
    first: Floats,
    second: Floats,
    ratios: Floats,
    x: Floats,
    low: int,
    high: int,
    across: Nodes,
    up: Nodes,
) -> None:
    """Columns past the end of a short block are 0."""
    for axis, features, nodes in ((0, first, across), (1, second, up)):
        ratios[high - low :] = 0
        features[0, high - low :] = 0
        _fill(features, ratios, x[axis, low:high], nodes)
