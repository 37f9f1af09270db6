"""`Paths`: where each of many particles is, from the frame of its birth to its last."""

from collections.abc import Sequence

import numpy as np

from ..support.arrays import Ints
from .strips import Strips
from .surface import Complexes, Places, Surface


class Paths:
    """Path p is at `places[starts[p] + t]` in each frame t from `first[p]` to `last[p]`."""

    def __init__(self, frames: Sequence[Strips], surface: Surface) -> None:
        #: Each frame's paths by place.
        self.frames, self.surface = frames, surface
        count = max(int(frame.names.max()) for frame in frames) + 1
        self.last, lengths = np.zeros(count, np.intp), np.zeros(count, np.intp)
        for t, frame in enumerate(frames):
            self.last[frame.names] = t
            lengths[frame.names] += 1
        self.first = self.last - lengths + 1
        self.starts = np.cumsum(lengths) - lengths - self.first
        self.places: Places = np.empty((lengths.sum(), 3), np.float32)
        for t, frame in enumerate(frames):
            self.places[self.starts[frame.names] + t] = frame.places

    def rows(self, names: Ints, frames: range) -> Ints:
        """(frames, names): rows of `places`, or −1 where a path is absent."""
        t = np.arange(frames.start, frames.stop, frames.step)[:, None]
        present = (t >= self.first[names]) & (t <= self.last[names])
        return np.where(present, self.starts[names] + t, -1)

    def near(self, t: int, centre: Places, radius: float) -> Ints:
        return self.frames[t].within(centre[None], np.array([radius]))[0]


class Track:
    """A centre through some frames, with a chart about it that goes along without turning."""

    def __init__(self, paths: Paths, frames: range, centres: Places) -> None:
        self.paths, self.frames, self.centres = paths, frames, centres
        self.easts = paths.surface.easts(centres, along_a_path=True)

    def chart(self, names: Ints) -> Complexes:
        """(frames, names): these paths, seen from the centre. NaN where they are absent."""
        rows = self.paths.rows(names, self.frames)
        return self.paths.surface.chart(self.paths.places, rows, self.centres, self.easts)

    def places(self, z: Complexes) -> Places:
        return self.paths.surface.unchart(z, self.centres, self.easts)

    def shifted(self, z: Complexes) -> "Track":
        """About one number of each frame's chart."""
        centres = self.paths.surface.inside(self.places(z[:, None])[:, 0])
        return Track(self.paths, self.frames, centres)

    def during(self, frames: range) -> "Track":
        start = frames.start - self.frames.start
        return Track(self.paths, frames, self.centres[start : start + len(frames)])
