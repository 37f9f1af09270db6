"""Two densities on a line, small enough to see the whole operator."""

import math

import numpy as np

from ..snapshots import Snapshots
from ..snapshots.checks import whole
from ..snapshots.recipe import example

# The mass, mean and standard deviation of each bump, at each of the two times.
_BUMPS = (
    ((0.45, 0.20, 0.07), (0.55, 0.62, 0.09)),
    ((0.45, 0.34, 0.08), (0.55, 0.80, 0.06)),
)


@example
def gaussian_mixtures_1d(n: int = 200) -> Snapshots:
    """Two sums of two Gaussians, as weights on `n` evenly spaced points of [0, 1]. Simulated.

    Args:
        n: How many points.

    Returns:
        `Snapshots`, with `suggested` parameters.

    >>> import cohot_widgets as cw
    >>> cw.datasets.gaussian_mixtures_1d().summary
    '2 frames of 200 points in 1D'
    """
    x = np.linspace(0, 1, whole(n, "n", 2))
    densities = [
        sum(mass / width * np.exp(-0.5 * ((x - mean) / width) ** 2) for mass, mean, width in bumps)
        for bumps in _BUMPS
    ]
    weights = [density / np.sum(density) for density in densities]
    return Snapshots.from_points([x, x], weights).described(
        name="Gaussian mixtures",
        quantity="mass",
        notes=["Simulated: two bumps on a line move to the right and change their widths."],
        suggested={"epsilon": 0.002, "kappa": math.inf, "n_vectors": 1},
    )
