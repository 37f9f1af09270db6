"""Where each point is expected in the next frame. Images are first pooled to the sets' scale."""

from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.parallel import Executor, each
from ..core.progress import Progress
from ..data import Snapshots
from ..geometry.distances import shortest
from ..motion import MotionFinder
from ..motion.optical_flow import flows_along
from ..motion.pixels import unseen
from .basins import Basins
from .widths import blocks_of, pooled

# In blur widths: the pixels on which optical flow runs. It is smooth over many of them.
_PIXEL = 2.0
# An image keeps at least this many of them along its shorter side.
_FEWEST_PIXELS = 96
# So many steps in a row are one task, in which each flow starts from the one before.
_RUN = 10
_LABEL = "Optical flow"


class Drift(NamedTuple):
    data: Snapshots
    #: "none", "tracks" or "learn".
    kind: str
    #: For each step: the predicted points; for images a (2, rows, columns) field; or None.
    steps: Sequence[Floats | None]
    #: The side of that field's blocks.
    side: float = 0.0

    def places(self, t: int) -> Floats:
        """As `Snapshots.in_space` has them."""
        data, step = self.data, self.steps[t]
        if step is None:
            return data.positions(t)
        if data.grid is None:
            return data.in_space(step)
        cells = pooled(data.grid, data.points[t], data.weights[t], self.side)[1]
        return data.points[t] + step.reshape(2, -1).T[cells]

    def shifts(self, frames: Sequence[Basins]) -> tuple[Floats, ...]:
        """For each step, each basin's mean displacement."""
        data, found = self.data, []
        for t, (of, masses, *_) in enumerate(frames[:-1]):
            moves = shortest(self.places(t) - data.positions(t), data.period)[:, :3]
            sums = [np.bincount(of + 1, data.weights[t] * v, len(masses) + 1)[1:] for v in moves.T]
            totals = np.bincount(of + 1, data.weights[t], len(masses) + 1)[1:]
            found.append(np.column_stack(sums) / np.maximum(totals, 1e-300)[:, None])
        return tuple(found)


class Drifts:
    """Finds each kind of motion once."""

    def __init__(self, data: Snapshots, finder: MotionFinder | None = None) -> None:
        self._data, self._finder = data, finder
        self._flows: dict[int, Floats | None] = {}

    def find(
        self, wanted: str, width: float, progress: Progress, executor: Executor | None
    ) -> Drift:
        data = self._data
        if wanted == "none":
            return Drift(data, "none", [None] * (len(data) - 1))
        if data.grid and wanted != "tracks":
            return self._of_images(width, progress, executor)
        self._finder = self._finder or MotionFinder(data)
        motion = self._finder.find(wanted, progress, executor)
        steps = zip(motion.predicted, motion.coverage, strict=True)
        return Drift(data, motion.kind, [places if share else None for places, share in steps])

    def _of_images(self, width: float, progress: Progress, executor: Executor | None) -> Drift:
        data, grid = self._data, self._data.grid
        assert grid is not None
        shorter = min(np.multiply(grid.shape[::-1], grid.spacing))
        side, count = min(_PIXEL * width, shorter / _FEWEST_PIXELS), len(data) - 1
        across, down = blocks_of(grid, side)
        pixel = np.multiply(grid.spacing, (across, down))[:, None, None]
        closed = np.zeros(2, bool) if data.period is None else np.isfinite(data.period)[::-1]
        starts = [t for t in range(0, count, _RUN) if t not in self._flows]

        def image(t: int) -> Floats:
            blocks = pooled(grid, data.points[t], data.weights[t], side)[0]
            rows, columns = np.nonzero(unseen(data, t))
            blocks[rows // down, columns // across] = np.nan
            return blocks

        def images(start: int) -> list[Floats]:
            return [image(t) for t in range(start, min(start + _RUN, count) + 1)]

        calls = ((images(start), closed) for start in starts)
        progress(len(self._flows), count, _LABEL)
        with closing(each(flows_along, calls, executor, True)) as runs:
            for start, flows in zip(starts, runs, strict=True):
                for t, flow in enumerate(flows, start):
                    self._flows[t] = (
                        None if flow is None else (flow[::-1] * pixel).astype(np.float32)
                    )
                progress(len(self._flows), count, _LABEL)
        steps = [self._flows[t] for t in range(count)]
        return Drift(data, "none" if all(s is None for s in steps) else "learn", steps, side)
