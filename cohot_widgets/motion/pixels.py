"""Frames that are images, as arrays again."""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import distance_transform_edt, gaussian_filter
from scipy.sparse import csr_array

from ..core.arrays import Bools, Floats, Ints
from ..data import Grid, Snapshots
from ..geometry.cloud import evenly

_MOST_CELLS = 5e7
# A reach is fixed if two frames differ in less than this share of what both see.
_FIXED = 0.02


def lattice_of(data: Snapshots, tracked: bool = False) -> Grid | None:
    """The data's pixel grid. Cells of longitude and latitude have one too, though they are points.

    Their positions say nothing about motion, since only their weights change. Points whose ids
    are `tracked` are particles, wherever they lie.
    """
    if data.grid or data.dimension != 2 or tracked:
        return data.grid
    sample = np.vstack([points[evenly(len(points), 2000)] for points in data.points[:2]])
    if any(len(np.unique(values)) > 0.6 * len(sample) for values in sample.T):
        return None
    axes = []
    for k in (0, 1):
        levels = np.unique(np.concatenate([np.unique(points[:, k]) for points in data.points]))
        if len(levels) < 4:
            return None
        cells = round(np.ptp(levels) / np.median(np.diff(levels)))
        step = float(np.ptp(levels) / cells)
        if np.abs(((levels - levels[0]) / step + 0.5) % 1 - 0.5).max() > 0.05:
            return None
        axes.append((cells + 1, step, float(levels[0])))
    sizes, steps, offsets = zip(*axes, strict=True)
    if sizes[0] * sizes[1] > _MOST_CELLS:
        return None
    grid = Grid(sizes[::-1], steps, "lower", offsets)
    # Rounded positions of particles lie on a grid as well, but seldom side by side.
    filled = painted(grid, data.points[0], np.ones(len(data.points[0]))) > 0.5
    return grid if (filled[:, 1:] & filled[:, :-1]).sum() > 0.5 * filled.sum() else None


def painted(grid: Grid, points: Floats, weights: Floats) -> Floats:
    """An image of these points. One between pixels is shared among them; one outside is lost."""
    places = ((points - grid.offset) / grid.spacing).round(6)
    low = np.floor(places)
    (height, width), image = grid.shape, np.zeros(grid.shape[0] * grid.shape[1])
    for corner in ((0, 0), (0, 1), (1, 0), (1, 1)):
        columns, rows = (low + corner).T
        shares = weights * (1 - np.abs(places - low - corner)).prod(axis=1)
        inside = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
        image += np.bincount(
            (rows * width + columns)[inside].astype(np.intp), shares[inside], len(image)
        )
    return image.reshape(grid.shape)


def unseen(data: Snapshots, t: int) -> Bools:
    """The parts of image t that the instrument did not see. Without a grid, there are none."""
    return data._footprint(t).gaps(data.grid.shape) if data.grid else np.zeros((1, 1), bool)


class Reach(NamedTuple):
    """The part of an image that an instrument sees."""

    seen: Bools
    #: For each pixel, the nearest one that is seen, counted row by row.
    nearest: Ints

    @classmethod
    def of(cls, images: ArrayLike, shape: tuple[int, ...]) -> Self | None:
        """What two images see, in this shape. None if they have no NaN, or if those move, as the
        transparent part of a picture of rain does."""
        first, second = np.isnan(images)
        either = first | second
        if not either.any() or np.sum(first != second) >= _FIXED * np.sum(~either):
            return None
        hidden = resized(either.astype(float), shape) > 0.1
        if hidden.all():
            return None
        rows, columns = distance_transform_edt(hidden, return_distances=False, return_indices=True)
        return cls(~hidden, rows * shape[1] + columns)

    def continued(self, image: Floats) -> Floats:
        """Beyond the rim, so that the rim does not show."""
        return image.take(self.nearest)


def overlap(data: Snapshots, grid: Grid, t: int, predicted: Floats) -> float:
    """The share of frame t's mass that frame t + 1 has too, about where it is `predicted`."""
    moved, later = (
        gaussian_filter(painted(grid, points, weights / weights.sum()), 1.5)
        for points, weights in (
            (predicted, data.weights[t]),
            (data.points[t + 1], data.weights[t + 1]),
        )
    )
    return float(np.minimum(moved, later).sum())


def resized(image: np.ndarray, shape: tuple[int, ...]) -> Floats:
    """As scikit-image's `resize`, with which the flow of the DWD pair takes 1.3 times as long."""
    if image.shape == shape:
        return image
    rows, columns = map(_resizing, image.shape, shape)
    return rows @ (columns @ image.T).T


@lru_cache(64)
def _resizing(size: int, new: int) -> csr_array:
    """The matrix that blurs away what a line of the new size cannot show, and interpolates."""
    width = max(size / new - 1, 1e-9) / 2
    reach = round(4 * width)
    bell = np.append(np.exp(-0.5 * np.square(np.arange(-reach, reach + 1) / width)), 0)
    below, share = np.divmod(((np.arange(new) + 0.5) * size / new - 0.5).clip(0, size - 1), 1)
    weights = (np.outer(1 - share, bell) + np.outer(share, np.roll(bell, 1))) / bell.sum()
    columns = np.add.outer(below.astype(int), np.arange(-reach, reach + 2)).clip(0, size - 1)
    starts = len(bell) * np.arange(new + 1)
    return csr_array((weights.ravel(), columns.ravel(), starts), (new, size))
