"""`Motion`: where each point is expected in the next frame."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..geometry.cloud import evenly
from ..geometry.neighbours import Neighbours, filled_dimension
from ..geometry.periodic import shortest
from ..geometry.sphere import degrees
from ..snapshots import Snapshots
from ..snapshots.timing import shares_of_time
from ..support.arrays import Floats, Ints, frozen
from .pixels import lattice_of, overlap

# A partner is near if a scattered cloud would put this many points as close.
_CHANCE = 0.2
_RANK, _SAMPLE = 8, 5000


class Step(NamedTuple):
    """The motion that was found from one frame to the next."""

    #: In the data's coordinates.
    predicted: Floats
    #: The share of the points that it rests on. The others move as their neighbours do.
    coverage: float


class Bridge(NamedTuple):
    """The motion across a gap, whose frames show too little to have a say in it."""

    start: int
    stop: int
    #: Where the points of frame `start` are expected in frame `stop`, in the data's coordinates.
    predicted: Floats


@dataclass(frozen=True, eq=False)
class Motion:
    snapshots: Snapshots
    #: "none", "tracks" or "learn".
    kind: str
    predicted: tuple[Floats, ...]
    #: For each step. At 0 its motion was not found, and its points are predicted to stay.
    coverage: Floats
    bridges: tuple[Bridge, ...] = ()
    _searches: dict[int, Neighbours] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, data: Snapshots, kind: str, steps: Sequence[Step | None]) -> "Motion":
        """From each step's motion, where there is one. With no such step the kind is "none"."""
        return cls(
            data,
            kind if any(steps) else "none",
            tuple(frozen(s.predicted) if s else data.points[t] for t, s in enumerate(steps)),
            frozen(np.array([step.coverage if step else 0.0 for step in steps])),
        )

    @classmethod
    def none(cls, data: Snapshots) -> "Motion":
        return cls.of(data, "none", [None] * (len(data) - 1))

    @cached_property
    def bridged(self) -> tuple[int, ...]:
        """The frames under the bridges."""
        return tuple(t for start, stop, _ in self.bridges for t in range(start + 1, stop))

    @cached_property
    def kept(self) -> list[int]:
        """The other frames."""
        return sorted(set(range(len(self.snapshots))) - set(self.bridged))

    def leg(self, t: int) -> Bridge:
        """From frame t to the next one, or across the gap that follows it."""
        bridge = next((bridge for bridge in self.bridges if bridge.start == t), None)
        return bridge or Bridge(t, t + 1, self.predicted[t])

    @cached_property
    def matched(self) -> Floats:
        """For each step, the share of the mass that has a partner near its prediction."""
        data = self.snapshots
        if (grid := lattice_of(data, self.kind == "tracks")) is not None:
            shares = [overlap(data, grid, t, places) for t, places in enumerate(self.predicted)]
        else:
            dimension = filled_dimension(data.positions(0), data.period)
            shares = [self._near(t, dimension) for t in range(len(self.predicted))]
        return frozen(np.clip(shares, 0, 1))

    def search(self, t: int) -> Neighbours:
        """Among all points of frame t. It is built once."""
        if t not in self._searches:
            self._searches[t] = Neighbours(self.snapshots.positions(t), self.snapshots.period)
        return self._searches[t]

    def paths(self, rows: Ints, start: int, stop: int) -> tuple[Floats, Ints]:
        """Where these points of frame `start` are predicted on each frame up to `stop`.

        A path takes the step of the point that is nearest to it. Returns the (rows, frames, d)
        places, and each path's last frame: it stays put once it has left the data.
        """
        data = self.snapshots
        places, ends = [data.points[start][rows]], np.full(len(rows), stop)
        while (t := start + len(places) - 1) < stop:
            here, nearest, leg = data.in_space(places[-1]), rows, self.leg(t)
            if t > start:
                distances, found = self.search(t).nearest(here, _RANK + 1)
                nearest = found[:, 0]
                ends[(distances[:, 0] > 0.7 * distances[:, -1]) & (ends > t)] = t
            step = data.in_space(leg.predicted[nearest]) - data.in_space(data.points[t][nearest])
            for share in shares_of_time(data, t, leg.stop)[1 : stop - t + 1]:
                moved = here + share * shortest(step, data.period)
                moved = coordinates(data, start + len(places), moved)
                places.append(np.where((ends > t)[:, None], moved, places[-1]))
        return np.stack(places, axis=1), ends

    def _near(self, t: int, dimension: int) -> float:
        data = self.snapshots
        rows = np.flatnonzero(data.weights[t] > 0)
        rows = rows[evenly(len(rows), _SAMPLE)]
        search = Neighbours(data.positions(t + 1)[data.weights[t + 1] > 0], data.period)
        distances = search.nearest(data.in_space(self.predicted[t][rows]), _RANK + 1)[0]
        reach = distances[:, -1] * (_CHANCE / max(distances.shape[1] - 1, 1)) ** (1 / dimension)
        weights = data.weights[t][rows] / data.weights[t][rows].max()
        return float(weights @ (distances[:, 0] <= reach) / weights.sum())


def coordinates(data: Snapshots, t: int, positions: Floats) -> Floats:
    """Positions, as frame t would write them: in degrees on the sphere, and inside its box."""
    places = degrees(positions) if data.sphere else positions
    period = np.array([360, np.inf]) if data.sphere else data.period
    if period is None:
        return places
    low, high = np.array([(axis.min(), axis.max()) for axis in data.points[t].T]).T
    corner = np.array(data.corner or np.zeros(data.dimension))
    if data.sphere and high[0] <= 180:
        corner[0] = -180
    boxed = np.isfinite(period) & (low >= corner) & (high <= corner + period)
    middle = np.where(boxed, corner + period / 2, (low + high) / 2)
    # Unwrapped coordinates stay unwrapped.
    offsets = places - middle
    return np.where(high - low <= period, places + (shortest(offsets, period) - offsets), places)
