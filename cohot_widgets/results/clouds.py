"""Snapshots as the engine sees them: clouds of mass 1, without the points of zero weight."""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..geometry.cloud import Cloud, Graticule
from ..motion import Motion
from ..snapshots import Snapshots
from ..snapshots.identities import shared_rows
from ..snapshots.timing import step_lengths
from ..support.arrays import Ints, frozen
from ..transport import Pair

# From this much work on, a series is solved by compiled loops.
_BULK_FRAMES, _BULK_POINTS = 6, 15_000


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
            graticule = Graticule.of(snapshots.points[t][rows]) if snapshots.sphere else None
            self.frames.append(Cloud(points, weights / weights.sum(), pixels, graticule))
            self._rows.append(rows)

    def pairs(self, motion: Motion) -> list[Pair]:
        """Each frame, moved to where it is predicted, with the next one."""
        data, moving = self.snapshots, motion.kind != "none"
        lengths = step_lengths(data) if moving else np.ones(len(data) - 1)
        in_bulk = len(data) >= _BULK_FRAMES and sum(map(len, self.frames)) >= _BULK_POINTS
        pairs = []
        for t, (source, target) in enumerate(pairwise(self.frames)):
            if motion.coverage[t]:
                # Moved pixels have left their grid, so they are points like any others.
                source = Cloud(data.in_space(motion.predicted[t][self._rows[t]]), source.weights)
            pairs.append(Pair(source, target, data.period, float(lengths[t]), in_bulk))
        return pairs

    @cached_property
    def particles(self) -> tuple[Ints, Ints]:
        """The rows, in the first frame and in the last, of the ids that both hold."""
        return shared_rows(self.snapshots, 0, -1)

    def score(self, first: Ints, last: Ints) -> float | None:
        """The share of those particles that have one label at both ends. None if there are none."""
        i, j = self.particles
        return float(np.mean((first[i] == last[j]) & (first[i] >= 0))) if len(i) else None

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
