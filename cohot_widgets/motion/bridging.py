"""A motion that was found without the frames of gaps, on every frame."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ..geometry.neighbours import Neighbours
from ..geometry.periodic import shortest
from ..snapshots import Snapshots
from ..snapshots.identities import shared_rows
from ..snapshots.timing import shares_of_time
from .prediction import Bridge, Motion, Step, coordinates


def bridged(
    data: Snapshots, kept: Sequence[int], kind: str, steps: Sequence[Step | None]
) -> Motion:
    """`steps` lead from each of the `kept` frames to the next."""
    every: list[Step | None] = []
    bridges = []
    for (start, stop), step in zip(pairwise(kept), steps, strict=True):
        if stop == start + 1:
            every.append(step)
            continue
        bridge = Bridge(start, stop, step.predicted if step else data.points[start])
        every += _parts(data, kind, bridge, step.coverage) if step else [None] * (stop - start)
        bridges.append(bridge)
    return replace(Motion.of(data, kind, every), bridges=tuple(bridges))


def _parts(data: Snapshots, kind: str, bridge: Bridge, coverage: float) -> list[Step]:
    """A point on the way goes on as the nearest path over the bridge does, or to its own id."""
    first, parts = data.positions(bridge.start), []
    whole = shortest(data.in_space(bridge.predicted) - first, data.period)
    shares = shares_of_time(data, bridge.start, bridge.stop)
    for t, (done, then) in enumerate(pairwise(shares), bridge.start):
        here = data.positions(t)
        paths = Neighbours(first + done * whole, data.period).nearest(here, 1)[1][:, 0]
        predicted = coordinates(data, t + 1, here + (then - done) * whole[paths])
        if kind == "tracks":
            rows, successors = shared_rows(data, t, t + 1)
            predicted[rows] = data.points[t + 1][successors]
        parts.append(Step(predicted, coverage))
    return parts
