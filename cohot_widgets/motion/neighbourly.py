"""Move points as their neighbours move."""

import numpy as np

from ..geometry.neighbours import Neighbours
from ..geometry.periodic import shortest
from ..support.arrays import Floats

_BLOCK = 20_000


def steps_near(places: Floats, known: Floats, steps: Floats, period: Floats | None) -> Floats:
    """The step at each place, by an affine fit to the `steps` of the nearest `known` points."""
    search, out = Neighbours(known, period), np.empty_like(places)
    d = places.shape[1]
    for start in range(0, len(places), _BLOCK):
        block = slice(start, start + _BLOCK)
        distances, rows = search.nearest(places[block], 4 * min(d, 3) + 2)
        reach = np.maximum(distances[:, -1:], 1e-150)
        weights = 1 / ((distances / reach) ** 2 + 0.1) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        offsets = shortest(known[rows] - places[block, None], period) / reach[..., None]
        changes = shortest(steps[rows] - steps[rows[:, :1]], period)
        middle, mean = (np.einsum("nk,nkd->nd", weights, v) for v in (offsets, changes))
        offsets -= middle[:, None]
        weighted = (offsets * weights[..., None]).transpose(0, 2, 1)
        # The ridge fades the slope out where the neighbours are far away, or lie along a line.
        ridge = 1e-9 + 0.01 * np.square(middle).sum(axis=1) ** 2
        system = weighted @ offsets + ridge[:, None, None] * np.eye(d)
        slopes = np.linalg.solve(system, weighted @ (changes - mean[:, None]))
        out[block] = steps[rows[:, 0]] + mean - np.einsum("nd,nde->ne", middle, slopes)
    return out
