"""A quick look at whether a motion has vortices, before anyone pays for finding them."""

import numpy as np

from ..geometry.cloud import evenly
from ..geometry.neighbours import Neighbours
from ..geometry.periodic import shortest
from .prediction import Motion

# So many points are followed, each with its neighbour of this rank.
_PAIRS, _RANK = 300, 4
# A pair circles if it makes a turn, does this share of its turning one way, and parts by no more
# than this factor.
_ONE_WAY, _PARTING = 0.7, 4
# So many of the pairs must.
_CIRCLING = 0.03


def swirls(motion: Motion) -> bool:
    """Whether neighbours circle each other and stay close, on a plane or on the sphere."""
    data = motion.snapshots
    if motion.kind == "none" or data.dimension != 2 or len(data) < 4 or data.grid is not None:
        return False
    first = data.positions(0)
    rows = evenly(len(first), _PAIRS)
    partners = Neighbours(first, data.period).nearest(first[rows], _RANK + 1)[1][:, -1]
    paths = motion.paths(np.append(rows, partners), 0, len(data) - 1)[0]
    here, there = data.in_space(paths.reshape(-1, 2)).reshape(2, len(rows), len(data), -1)
    gaps = shortest(there - here, data.period)
    a, b = gaps[:, :-1], gaps[:, 1:]
    if data.sphere:
        across = (np.cross(a, b) * here[:, 1:]).sum(axis=2) / np.linalg.norm(here[:, 1:], axis=2)
    else:
        across = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    angles, lengths = np.arctan2(across, (a * b).sum(axis=2)), np.linalg.norm(gaps, axis=2)
    # Up to each frame, since a vortex need not last to the end.
    turned, turning = np.abs(angles.cumsum(axis=1)), np.abs(angles).cumsum(axis=1)
    close = np.maximum.accumulate(lengths, axis=1)[:, 1:] <= _PARTING * lengths[:, :1]
    circling = (turned >= np.maximum(2 * np.pi, _ONE_WAY * turning)) & close
    return bool(circling.any(axis=1).mean() >= _CIRCLING)
