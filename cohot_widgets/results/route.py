"""The clouds that a plan passes through, and how each frame hangs on them.

A plan blurs once in every step, and blur adds up. With checkpoints c₀ = 0 < c₁ < … it has few
steps: the first blurs frame 0 in place, and each further one carries the points of a checkpoint
along their paths and blurs them onto the next. The plan's *stations* are then frame 0, c₀, c₁, ….
A frame between two checkpoints takes its values from the earlier one, along the same paths.

Without checkpoints, every frame is a station but those of gaps, which hang on the one before them
in the same way.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..geometry.cloud import Cloud
from ..motion import Motion
from ..snapshots.timing import step_lengths
from ..support.arrays import Floats
from ..transport import Pair, Plan
from .clouds import Clouds
from .policy import policy_of

Rows = NDArray[np.int32]


class Tie(NamedTuple):
    """Between a frame and the station before it."""

    #: For each point of the frame, the point of the station whose path lies nearest;
    origins: Rows
    #: and for each path, the nearest point of the frame.
    riders: Rows


@dataclass(frozen=True, eq=False)
class Route:
    clouds: Clouds
    motion: Motion
    #: The numbers of the frames that are blurred; empty if every step is.
    checkpoints: Sequence[int] = ()
    #: For each checkpoint but the last: where its points are expected at the next one.
    arrivals: Sequence[Floats] = ()
    #: By frame.
    ties: Mapping[int, Tie] = field(default_factory=dict)

    @cached_property
    def frames(self) -> list[int]:
        """Those of the stations."""
        return [0, *self.checkpoints] if self.checkpoints else self.motion.kept

    @cached_property
    def stations(self) -> list[Cloud]:
        return [self.clouds.frames[t] for t in self.frames]

    @cached_property
    def pairs(self) -> list[Pair]:
        """Each station, moved to where it is predicted, with the next one."""
        data, motion, in_bulk = self.clouds.snapshots, self.motion, self.clouds.in_bulk
        lengths = np.ones(len(self.stations) - 1)
        moved: list[Floats | None] = [None, *self.arrivals]
        if not self.checkpoints:
            moved = [
                self.clouds.predicted(motion, t) if motion.coverage[t] else None
                for t in self.frames[:-1]
            ]
            if policy_of(motion).timed_steps:
                lengths = np.add.reduceat(step_lengths(data), self.frames[:-1])
                lengths *= len(lengths) / (len(data) - 1)
        pairs = []
        for k, (source, target) in enumerate(pairwise(self.stations)):
            if (places := moved[k]) is not None:
                # Moved pixels have left their grid, so they are points like any others.
                source = Cloud(places, source.weights)
            pairs.append(Pair(source, target, data.period, float(lengths[k]), in_bulk))
        return pairs

    def station(self, t: int) -> int:
        """The last one at or before frame t."""
        return bisect_right(self.frames, t) - 1 if t else 0

    def on_frame(self, t: int, values: NDArray[Any]) -> NDArray[Any]:
        """Values on the points of frame t's station, along their last axis, on its own points."""
        return values.take(self.ties[t].origins, axis=-1) if t in self.ties else values

    def on_frames(self, values: Sequence[NDArray[Any]], fill: float = 0) -> tuple[Any, ...]:
        """From (k, points) for each station to read-only (rows, k) for each frame."""
        frames = range(len(self.clouds.frames))
        return self.clouds.frozen_rows(
            [self.on_frame(t, values[self.station(t)]) for t in frames], fill
        )

    def carry(self, plan: Plan, values: Floats, start: int, stop: int) -> Floats:
        """`Plan.carry`, between frames."""
        if start == stop:
            return values
        values = values[:, self.ties[start].riders] if start in self.ties else values
        carried = plan.carry(np.ascontiguousarray(values), self.station(start), self.station(stop))
        return self.on_frame(stop, carried)

    def marginal(self, plan: Plan, t: int) -> Floats:
        """Between stations, a point has lost or gained the same share as its origin."""
        mass = plan.marginal(self.station(t))
        if t not in self.ties:
            return mass
        shares = self.on_frame(t, mass / self.stations[self.station(t)].weights)
        return shares * self.clouds.frames[t].weights / (shares @ self.clouds.frames[t].weights)
