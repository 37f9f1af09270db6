"""Find each kind of motion once."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..snapshots import Snapshots
from ..snapshots.gaps import kept_frames
from ..snapshots.identities import shared_rows
from ..support.executors import Executor
from ..support.progress import Progress, silent
from .bridging import bridged
from .pixels import lacks_optical_flow, lattice_of
from .prediction import Motion, Step
from .store import StepStore
from .tracks import tracked_steps

MOTIONS = ("none", "tracks", "learn", "auto")
# "auto" follows ids that link this share of a typical step's points,
_ENOUGH_IDS = 0.3
# and takes a learned motion that was found in this share of the steps.
_ENOUGH_STEPS = 0.5


class MotionFinder:
    def __init__(self, data: Snapshots, store: StepStore | None = None) -> None:
        """Finders that share a `store` do not learn again the steps that they have in common."""
        self._whole, self._store = data, store or StepStore()
        #: The frames that the motion is found from. The others are bridged.
        self.kept = kept_frames(data)
        self._data = data if len(self.kept) == len(data) else data[self.kept]
        self._found = {"none": self._motion("none", [None] * (len(self.kept) - 1))}

    def find(
        self, wanted: str, progress: Progress = silent, executor: Executor | None = None
    ) -> Motion:
        """The motion for one of `MOTIONS`. The same request gives the same object."""
        if wanted not in self._found:
            self._found[wanted] = self._search(wanted, progress, executor)
        return self._found[wanted]

    def assume(self, motion: Motion) -> None:
        """Take this motion for its kind, without a search."""
        self._found[motion.kind] = motion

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
            if lacks_optical_flow(data):
                return none
            learned = self.find("learn", progress, executor)
            return learned if np.mean(learned.coverage > 0) >= _ENOUGH_STEPS else none
        if wanted == "learn":
            steps = _learned_steps(data, self._store, progress, executor)
            return self._motion("learn", steps) if any(steps) else none
        if data.ids is None or not any(steps := tracked_steps(data, progress)):
            lack = "has none" if data.ids is None else "has none that is in two frames in a row"
            raise ValueError(
                f'motion="tracks" follows ids, and this data {lack}. Name the column that holds '
                'them with id=, or use motion="learn", which needs none.'
            )
        return self._motion("tracks", steps)

    def _motion(self, kind: str, steps: Sequence[Step | None]) -> Motion:
        return bridged(self._whole, self.kept, kind, steps)


def _learned_steps(
    data: Snapshots, store: StepStore, progress: Progress, executor: Executor | None
) -> list[Step | None]:
    # Imported here, since each brings a large library.
    if (grid := lattice_of(data)) is not None:
        from .optical import flow_steps

        return flow_steps(data, grid, store, progress, executor)
    from .learned.series import learned_steps

    return learned_steps(data, store, progress, executor)
