"""The height of each point of one-dimensional data: the density of mass there."""

import numpy as np

from ..support.arrays import Floats

_BINS = 512


def density_profile(x: Floats, weights: Floats) -> tuple[Floats, float]:
    """The density at each x, of total mass 1, and how far to each side a point stands for it."""
    mass = weights / weights.max()
    mass /= mass.sum()
    low, span = x.min(), float(np.ptp(x))
    if span == 0:
        return np.ones(len(x)), 0.0
    step = span / (len(x) - 1)
    if np.allclose(np.diff(np.sort(x)), step, rtol=1e-3, atol=0):
        return mass / step, step / 2  # a sampled curve needs no smoothing
    bins = np.minimum(((x - low) / span * _BINS).astype(np.intp), _BINS - 1)
    # Half of Scott's rule, which would smooth separate clumps into one.
    width = float(np.clip(0.5 * bins.std() * len(x) ** -0.2, 1, _BINS / 8))
    kernel = np.exp(-0.5 * (np.arange(-_BINS // 2 + 1, _BINS // 2) / width) ** 2)
    smooth = np.convolve(np.bincount(bins, mass, _BINS), kernel / kernel.sum(), "same")
    return smooth[bins] * _BINS / span, width * span / _BINS
