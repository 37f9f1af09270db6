"""Move points as their neighbours move."""

import numpy as np

from ..geometry.neighbours import Neighbours
from ..geometry.periodic import shortest
from ..support.arrays import Floats

# Places are fitted this many at a time, to bound the memory.
_BLOCK = 20_000


def steps_near(places: Floats, known: Floats, steps: Floats, period: Floats | None) -> Floats:
    """The step at each place, by an affine fit to the `steps` of the nearest `known` points.

    With r_k the offset of neighbour k over that of the farthest, it is the a that minimises

        Σ_k w_k |a + B r_k − step_k|² + λ |B|²,    w_k ∝ 1 / (|r_k|² + 0.1)²,    Σ_k w_k = 1.

    A plain mean would be wrong in a turn or a shear wherever the neighbours lie to one side. The
    ridge λ = 0.01 |Σ_k w_k r_k|⁴ is next to 0 amid the neighbours, and fades the slope B out far
    from them. The 0.1 and the 0.01 are empirical: to fit them again, measure the error as
    tests/motion/test_following.py does for particles without a successor.
    """
    search, out = Neighbours(known, period), np.empty_like(places)
    d = places.shape[1]
    for start in range(0, len(places), _BLOCK):
        block = slice(start, start + _BLOCK)
        distances, rows = search.nearest(places[block], 4 * min(d, 3) + 2)
        reach = np.maximum(distances[:, -1:], 1e-150)
        weights = 1 / ((distances / reach) ** 2 + 0.1) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        offsets = shortest(known[rows] - places[block, None], period) / reach[..., None]
        # Relative to one of them, since a step in a periodic box is known only up to a period.
        changes = shortest(steps[rows] - steps[rows[:, :1]], period)
        middle, mean = (np.einsum("nk,nkd->nd", weights, v) for v in (offsets, changes))
        offsets -= middle[:, None]
        weighted = (offsets * weights[..., None]).transpose(0, 2, 1)
        # The 1e-9 is for neighbours along a line, which leave the slope across it open.
        ridge = 1e-9 + 0.01 * np.square(middle).sum(axis=1) ** 2
        system = weighted @ offsets + ridge[:, None, None] * np.eye(d)
        slopes = np.linalg.solve(system, weighted @ (changes - mean[:, None]))
        out[block] = steps[rows[:, 0]] + mean - np.einsum("nd,nde->ne", middle, slopes)
    return out
