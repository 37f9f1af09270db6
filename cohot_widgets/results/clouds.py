"""Snapshots as the engine sees them: clouds of mass 1, without the points of zero weight."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..geometry.cloud import Cloud
from ..snapshots import Snapshots
from ..support.arrays import Ints, frozen
from ..transport import Pair


class Clouds:
    def __init__(self, snapshots: Snapshots) -> None:
        self.snapshots = snapshots
        self.frames: list[Cloud] = []
        self._rows: list[Ints | slice] = []
        for t, given in enumerate(snapshots.weights):
            weights = given / given.max()
            rows = slice(None) if weights.min() > 1e-280 else np.flatnonzero(weights > 1e-280)
            points, weights = snapshots.positions(t)[rows], weights[rows]
            pixels = snapshots.grid.pixels(points)[::-1] if snapshots.grid else None
            self.frames.append(Cloud(points, weights / weights.sum(), pixels))
            self._rows.append(rows)
        self.pairs = [
            Pair(source, target, snapshots.period)
            for source, target in zip(self.frames, self.frames[1:], strict=False)
        ]

    @cached_property
    def particles(self) -> tuple[Ints, Ints]:
        """The rows, in the first frame and in the last, of the ids that both hold."""
        if self.snapshots.ids is None:
            return np.empty(0, np.intp), np.empty(0, np.intp)
        names, rows = [], []
        for ids in (self.snapshots.ids[0], self.snapshots.ids[-1]):
            unique, index, counts = np.unique(ids, return_index=True, return_counts=True)
            # An id that occurs twice in a frame names no particle.
            names.append(unique[counts == 1])
            rows.append(index[counts == 1])
        _, i, j = np.intersect1d(names[0], names[1], assume_unique=True, return_indices=True)
        return rows[0][i], rows[1][j]

    def to_cloud(self, t: int, values: NDArray[Any]) -> NDArray[Any]:
        """(rows of frame t, k) to (k, points of its cloud)."""
        return np.ascontiguousarray(values[self._rows[t]].T)

    def to_rows(self, t: int, values: NDArray[Any], fill: float = 0) -> NDArray[Any]:
        """(k, points of the cloud) to a new (rows of frame t, k), with `fill` at zero weight."""
        out = np.full((len(self.snapshots.points[t]), *values.shape[:-1]), fill, values.dtype)
        out[self._rows[t]] = values.T
        return out

    def frozen_rows(self, values: list[NDArray[Any]], fill: float = 0) -> tuple[NDArray[Any], ...]:
        """`to_rows` for every frame, read-only."""
        return tuple(frozen(self.to_rows(t, frame, fill)) for t, frame in enumerate(values))
