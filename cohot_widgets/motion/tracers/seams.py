"""Where a curved grid meets itself: around the globe, and along a tripolar grid's northern fold."""

import numpy as np
from scipy.spatial import KDTree

from ...support.arrays import Floats, Ints

# Models repeat up to this many rows across a seam.
_OVERLAP = 4


def joined(nodes: Floats) -> Ints:
    """(nx′, ny′, 2): which node lies at each place of the grid, once its seams are closed.

    An edge gains a row if there are nodes where that row would be. `nodes` are unit vectors.
    """
    sources = np.moveaxis(np.indices(nodes.shape[:2]), 0, -1)
    rim = np.isfinite(nodes[..., 0])
    rim[_OVERLAP:-_OVERLAP, _OVERLAP:-_OVERLAP] = False
    if not rim.any():
        return sources
    tree, numbers = KDTree(nodes[rim]), sources[rim]
    for _ in range(4):
        edge, inner = (nodes[tuple(sources[row].T)] for row in (-1, -2))
        step = np.linalg.norm(edge - inner, axis=1)
        known = step > 0
        distances, nearest = tree.query(np.nan_to_num(2 * edge - inner))
        met = known & (distances < 0.4 * step)
        if met.sum() > 0.5 * known.sum():
            # Where no node is met, the edge's own is repeated: a cell without area.
            beyond = np.where(met[:, None], numbers[nearest], sources[-1])
            sources = np.concatenate([sources, beyond[None]])
        sources = np.rot90(sources, axes=(0, 1))
    return np.ascontiguousarray(sources)
