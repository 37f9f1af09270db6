"""Carry values between an image and the feature grid: two matrix products on the pixel array."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from ...support.arrays import Floats, Ints
from .axes import Axis, OpenAxis

_BAND_ROWS = 64


class _Band(NamedTuple):
    """Some rows of an image, without the rows and columns that hold no point."""

    points: Ints | slice
    #: Where each point lies in the flattened band.
    flat: Ints
    x: Floats
    y: Floats


def _band(points: Floats, pixels: tuple[Ints, Ints], chosen: Ints) -> _Band:
    ranks, lines = [], []
    for k, index in enumerate(pixels):
        used = np.bincount(index[chosen]) > 0
        ranks.append((np.cumsum(used) - 1)[index[chosen]])
        lines.append(np.empty(np.count_nonzero(used)))
        lines[k][ranks[k]] = points[chosen, k]
    in_one_run = chosen[-1] - chosen[0] < len(chosen)
    where = slice(chosen[0], chosen[-1] + 1) if in_one_run else chosen
    return _Band(where, ranks[1] * len(lines[0]) + ranks[0], lines[0], lines[1])


def _project(band: _Band, values: Floats, along_x: Floats, along_y: Floats) -> Floats:
    image = np.zeros(len(band.y) * len(band.x))
    image[band.flat] = values[band.points]
    return along_x @ image.reshape(len(band.y), -1).T @ along_y.T


class Pixels:
    """One image, in bands that fit the cache and skip its empty parts."""

    nbytes = 0

    def __init__(
        self, points: Floats, pixels: tuple[Ints, Ints], axes: Sequence[Axis], side: int
    ) -> None:
        self.axes, self._count = axes, len(points)
        number = pixels[1] // _BAND_ROWS
        order = np.argsort(number, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(number[order])) + 1)
        self._bands = [_band(points, pixels, chosen) for chosen in groups]
        self._features = [
            [
                axis.features(side, line, slice(0, axis.size))
                for axis, line in zip(axes, band[2:], strict=True)
            ]
            for band in self._bands
        ]

    def spread(self, values: Floats) -> Floats:
        grid = np.zeros((len(values), *(axis.size for axis in self.axes)))
        for band, features in zip(self._bands, self._features, strict=True):
            for nodes, row in zip(grid, values, strict=True):
                nodes += _project(band, row, *features)
        return grid

    def gather(self, grid: Floats) -> Floats:
        out = np.empty((len(grid), self._count))
        for band, (along_x, along_y) in zip(self._bands, self._features, strict=True):
            for nodes, row in zip(grid, out, strict=True):
                row[band.points] = ((nodes @ along_y).T @ along_x).take(band.flat)
        return out

    def moments(self, weights: Floats) -> Floats:
        across, up = cast(Sequence[OpenAxis], self.axes)
        total = np.zeros((2 * across.size - 1, 2 * up.size - 1))
        for band in self._bands:
            features = across.midpoint_features(band.x), up.midpoint_features(band.y)
            total += _project(band, weights, *features)
        return total

    def release(self) -> None:
        """An image's features are too small to be worth freeing."""
