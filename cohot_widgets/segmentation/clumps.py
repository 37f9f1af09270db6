"""Tell whether a cloud is made of many separate clumps."""

import numpy as np

from ..geometry.periodic import squared_distances
from ..support.arrays import Floats


def typical_clump(points: Floats, weights: Floats, period: Floats | None) -> float | None:
    """The mass of the clump that a typical point lies in, or None if there are no clumps.

    Join the points that are closer than some distance. In a continuum the pieces keep growing
    with that distance; clumps stay as they are while it doubles.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    points, copies = np.unique(points, axis=0, return_inverse=True)
    merged = np.bincount(copies.ravel(), weights)
    if len(points) < 8:
        return None
    distances = squared_distances(points, points, period)[np.triu_indices(len(points), 1)]
    tree = linkage(np.sqrt(distances), "single")
    masses, sizes = [], []
    # Just off the distances of a lattice, which rounding would put on either side.
    for reach in (1 + 1e-9) * np.median(tree[:, 2]) * 2 ** (np.arange(-4, 60) / 4):
        pieces = fcluster(tree, reach, "distance")
        mass = np.bincount(pieces, merged)
        order = np.argsort(mass)
        typical = order[np.searchsorted(np.cumsum(mass[order]), mass.sum() / 2)]
        masses.append(mass[typical])
        sizes.append(np.count_nonzero(pieces == typical))
        if len(masses) > 4 and sizes[-5] >= 4 and masses[-1] < 1.3 * masses[-5]:
            return float(masses[-1])
    return None
