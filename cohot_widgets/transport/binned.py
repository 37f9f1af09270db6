"""A small stand-in for a huge cloud, whose transport starts the real one almost at its answer."""

import numpy as np

from ..geometry.cloud import Cloud

#: A bin's side in units of √ε. The error of a Gaussian sum goes with its fourth power.
_SIDE = 0.07
_MOST_BINS = 4_000_000


def binned(cloud: Cloud, epsilon: float) -> Cloud | None:
    """2d points for each bin, with its mass, mean and covariance. None if that saves too little."""
    side, (count, d) = _SIDE * np.sqrt(epsilon), cloud.points.shape
    columns = np.ascontiguousarray(cloud.points.T)
    low = columns.min(axis=1)
    columns = (columns - low[:, None]) / side
    shape = np.floor(columns.max(axis=1)) + 1
    if shape.prod() > _MOST_BINS:
        return None
    whole = columns.astype(np.intp)
    columns -= whole
    bins = np.ravel_multi_index(tuple(whole), shape.astype(int))
    mass = np.bincount(bins, cloud.weights)
    used = np.flatnonzero(mass > 1e-250)
    if 2 * d * len(used) > count / 4:
        return None
    mass, weighted = mass[used], columns * cloud.weights
    mean = np.column_stack([np.bincount(bins, row)[used] / mass for row in weighted])
    covariance = -mean[:, :, None] * mean[:, None, :]
    for i, j in zip(*np.tril_indices(d), strict=True):
        covariance[:, i, j] += np.bincount(bins, weighted[i] * columns[j])[used] / mass
    variances, directions = np.linalg.eigh(covariance)
    arms = (directions * np.sqrt(d * np.maximum(variances, 0))[:, None, :]).transpose(2, 0, 1)
    centres = mean + np.column_stack(np.unravel_index(used, shape.astype(int)))
    points = np.concatenate([centres + arms, centres - arms]).reshape(-1, d)
    return Cloud(low + side * points, np.tile(mass / mass.sum(), 2 * d) / (2 * d))
