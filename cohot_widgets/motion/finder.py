"""Find each kind of motion once: by tracks, by linking or by optical flow, and across gaps."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..core.errors import Fault
from ..core.notes import Phrase
from ..core.parallel import Executor
from ..core.progress import Progress, silent
from ..data import Snapshots
from ..data.gaps import kept_frames
from ..data.identities import shared_rows
from ..data.time.timing import shares_of_time
from ..geometry.distances import shortest
from ..geometry.neighbours import Neighbours
from .pixels import lattice_of
from .prediction import Leg, Motion, Step, StepStore, coordinates, steps_near

# "auto" follows ids that link this share of a typical step's points,
_ENOUGH_IDS = 0.3
# and takes a learned motion that was found in this share of the steps.
_ENOUGH_STEPS = 0.5


class MotionFinder:
    def __init__(self, data: Snapshots, store: StepStore | None = None) -> None:
        """Finders that share a `store` do not learn again the steps that they have in common."""
        self._whole, self._store = data, store or StepStore()
        #: The frames that the motion is found from. The others lie in gaps.
        self.kept = kept_frames(data)
        self._data = data if len(self.kept) == len(data) else data[self.kept]
        self._found = {"none": self._motion("none", [None] * (len(self.kept) - 1))}

    def find(
        self, wanted: str, progress: Progress = silent, executor: Executor | None = None
    ) -> Motion:
        """The motion for a value of `motion=`. The same request gives the same object."""
        if wanted not in self._found:
            self._found[wanted] = self._search(wanted, progress, executor)
        return self._found[wanted]

    def assume(self, motion: Motion, kind: str | None = None) -> None:
        """Take this motion for its kind, or for another, without a search."""
        self._found[kind or motion.kind] = motion

    @cached_property
    def has_tracks(self) -> bool:
        """Whether the ids link enough points from frame to frame."""
        data = self._data
        if data.ids is None:
            return False
        shares = [
            len(shared_rows(data, t, t + 1)[0]) / len(data.points[t]) for t in range(len(data) - 1)
        ]
        return bool(np.median(shares) >= _ENOUGH_IDS)

    def _search(self, wanted: str, progress: Progress, executor: Executor | None) -> Motion:
        data, none = self._data, self._found["none"]
        if wanted == "auto":
            if self.has_tracks:
                return self.find("tracks", progress)
            learned = self.find("learn", progress, executor)
            return learned if np.mean(learned.coverage > 0) >= _ENOUGH_STEPS else none
        if wanted == "learn":
            steps = _learned_steps(data, self._store, progress, executor)
            return self._motion("learn", steps) if any(steps) else none
        if data.ids is None or not any(steps := tracked_steps(data, progress)):
            lack = "has none" if data.ids is None else "has none that is in two frames in a row"
            raise Fault.NOT_APPLICABLE(
                Phrase('{motion="tracks"} follows ids, and this data {}.', lack),
                Phrase('Name their column with {id=}, or use {motion="learn"}, which needs none.'),
            )
        return self._motion("tracks", steps)

    def _motion(self, kind: str, steps: Sequence[Step | None]) -> Motion:
        """With the gaps filled. `steps` lead from each kept frame to the next."""
        data, gaps = self._whole, []
        every: list[Step | None] = []
        for (start, stop), step in zip(pairwise(self.kept), steps, strict=True):
            if stop == start + 1:
                every.append(step)
                continue
            gap = Leg(start, stop, step.predicted if step else data.points[start])
            every += _filled(data, kind, gap, step.coverage) if step else [None] * (stop - start)
            gaps.append(gap)
        return replace(Motion.of(data, kind, every), gaps=tuple(gaps))


def _learned_steps(
    data: Snapshots, store: StepStore, progress: Progress, executor: Executor | None
) -> list[Step | None]:
    # Imported here, since each brings a large library.
    if (grid := lattice_of(data)) is not None:
        from .optical_flow import flow_steps

        return flow_steps(data, grid, store, progress, executor)
    from .linking.series import linked_steps

    return linked_steps(data, store, progress, executor)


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


def _filled(data: Snapshots, kind: str, gap: Leg, coverage: float) -> list[Step]:
    """The steps inside a gap. A point moves as the nearest path across it does, or to its id."""
    first, parts = data.positions(gap.start), []
    whole = shortest(data.in_space(gap.predicted) - first, data.period)
    shares = shares_of_time(data, gap.start, gap.stop)
    for t, (done, then) in enumerate(pairwise(shares), gap.start):
        here = data.positions(t)
        paths = Neighbours(first + done * whole, data.period).nearest(here, 1)[1][:, 0]
        predicted = coordinates(data, t + 1, here + (then - done) * whole[paths])
        if kind == "tracks":
            rows, successors = shared_rows(data, t, t + 1)
            predicted[rows] = data.points[t + 1][successors]
        parts.append(Step(predicted, coverage))
    return parts
