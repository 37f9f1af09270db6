"""Motion from identities."""

import numpy as np

from ..geometry.periodic import shortest
from ..snapshots import Snapshots
from ..snapshots.identities import shared_rows
from ..support.progress import Progress
from .neighbourly import steps_near
from .prediction import Step, coordinates


def tracked_steps(data: Snapshots, progress: Progress) -> list[Step | None]:
    steps = []
    for t in range(len(data) - 1):
        progress(t, len(data) - 1, "Following the tracks")
        steps.append(_step(data, t))
    return steps


def _step(data: Snapshots, t: int) -> Step | None:
    """A particle goes to its successor, and one without moves as its neighbours do."""
    here, there = shared_rows(data, t, t + 1)
    if not len(here):
        return None
    predicted = np.empty_like(data.points[t])
    predicted[here] = data.points[t + 1][there]
    lost = np.ones(len(predicted), bool)
    lost[here] = False
    if lost.any():
        x = data.positions(t)
        known = shortest(data.positions(t + 1)[there] - x[here], data.period)
        moved = x[lost] + steps_near(x[lost], x[here], known, data.period)
        predicted[lost] = coordinates(data, t + 1, moved)
    return Step(predicted, len(here) / len(predicted))
