"""Try the spells, the strongest first, and keep each vortex once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats
from ..support.progress import Tick
from .members import FEWEST_MEMBERS, Group, gather
from .outlines import are_inside, disc_radii, outlines
from .paths import Paths, Track
from .spells import Spell, runs
from .surface import Complexes

# A particle is retained if it ends within this many radii of the median of all.
_NEAR = 1.5
# Outer members are shed, this share at a time, until the outline retains enough.
_ENOUGH_RETAINED, _SHED = 0.9, 0.15
# Shares of a spell to cut from its start and its end, if the whole does not hold.
_TRIMS = ((0, 0), (0.1, 0), (0, 0.1), (0.25, 0), (0, 0.25), (0.5, 0), (0, 0.5))
_FEWEST_FRAMES = 4


class Found(NamedTuple):
    """A vortex, in the charts of its track."""

    track: Track
    sense: int
    outlines: Complexes
    #: The typical member's turn in each step, in radians.
    turns: Floats
    retention: float


class Census:
    def __init__(self, paths: Paths, lengths: Floats) -> None:
        self._paths, self._lengths = paths, lengths
        self.found: list[Found] = []
        # For each row of the paths' places: whether it lies in a vortex, and whether a spell need
        # not be tried there. The spare last entry is for row −1.
        self._owners = np.zeros(len(paths.places) + 1, np.int32)
        self._tried, self._sizes = np.zeros(len(self._owners), bool), np.array([np.inf])
        self.stats = {"spells": 0, "gather": 0, "groups": 0, "double": 0}

    def take(self, spells: list[Spell], tick: Tick) -> None:
        paths = self._paths
        for number, spell in enumerate(spells):
            start = max(spell.frames.start, paths.first[spell.path])
            stop = min(spell.frames.stop, paths.last[spell.path] + 1)
            rows = slice(paths.starts[spell.path] + start, paths.starts[spell.path] + stop)
            if 2 * np.count_nonzero(self._tried[rows]) > stop - start:
                continue
            tick(number / len(spells))
            self.stats["spells"] += 1
            free = _longest_run(self._owners[rows] == 0, range(start, stop))
            for frames in _trimmed(free):
                if found := self._vortex(spell._replace(frames=frames)):
                    self._keep(found)
                    break

    def _vortex(self, spell: Spell) -> Found | None:
        self.stats["gather"] += 1
        group = gather(self._paths, spell)
        if group is None:
            return None
        self.stats["groups"] += 1
        rows = self._paths.rows(group.members, spell.frames)
        # Vortices may touch, but one does not lie in or around another.
        busy = (1 / np.minimum(self._sizes[self._owners[rows]], len(group.members)) * (self._owners[rows] > 0)).sum(axis=1) > 0.25
        if busy.any():
            self.stats["double"] += 1
            self._tried[rows[busy]] = True
            frames = _longest_run(~busy, spell.frames)
            enough = len(frames) >= _FEWEST_FRAMES
            return self._vortex(spell._replace(frames=frames)) if enough else None
        return self._holding(group)

    def _holding(self, group: Group) -> Found | None:
        track, count = group.track, len(group.members)
        z = track.chart(group.members)
        turns = group.sense * _turns(z - z.mean(axis=1, keepdims=True))
        lengths = self._lengths[track.frames.start : track.frames.stop - 1]
        lives = runs(turns, np.zeros(len(turns)), lengths)
        if not lives:
            return None
        start, stop, _ = max(lives, key=lambda run: run[2])
        track, z = track.during(track.frames[start : stop + 1]), z[start : stop + 1]
        while count >= FEWEST_MEMBERS:
            centre = z[:, :count].mean(axis=1)
            ends = outlines(z[[0, -1], :count] - centre[[0, -1], None])
            retention = self._retention(track.shifted(centre), ends[0])
            if retention >= _ENOUGH_RETAINED:
                track = track.shifted(centre)
                z = track.chart(group.members[:count])
                return Found(track, group.sense, outlines(z), group.sense * _turns(z), retention)
            count = int(count * (1 - _SHED))
        return None

    def _retention(self, track: Track, outline: Complexes) -> float:
        paths, ends = self._paths, track.frames[:: len(track.frames) - 1]
        names = paths.near(ends[0], track.centres[0], np.abs(outline).max())
        z = paths.surface.chart(
            paths.places, paths.rows(names, ends), track.centres[[0, -1]], track.easts[[0, -1]]
        )
        last = z[1, are_inside(z[:1], outline[None], np.zeros(1, np.intp))[0]]
        if not np.isfinite(last).any():
            return 0.0
        median = np.nanmedian(last.real) + 1j * np.nanmedian(last.imag)
        return float(np.mean(np.abs(last - median) <= _NEAR * disc_radii(outline)))

    def _keep(self, found: Found) -> None:
        self.found.append(found)
        track, reach = found.track, 1.2 * np.abs(found.outlines).max()
        some = np.linspace(0, len(track.frames) - 1, 5).astype(int)
        near = [self._paths.near(track.frames[k], track.centres[k], reach) for k in some]
        names = np.unique(np.concatenate(near))
        inside = are_inside(track.chart(names), found.outlines, np.arange(len(track.frames)))
        rows = self._paths.rows(names, track.frames)[inside]
        self._owners[rows], self._tried[rows] = len(self.found), True
        self._sizes = np.append(self._sizes, len(rows) / len(track.frames))


def _turns(z: Complexes) -> Floats:
    """The typical member's turn in each step about 0."""
    return np.median(np.angle(z[1:] * z[:-1].conj()), axis=1)


def _trimmed(frames: range) -> Iterator[range]:
    cuts = (
        frames[round(head * len(frames)) : len(frames) - round(tail * len(frames))]
        for head, tail in _TRIMS
    )
    return (cut for cut in dict.fromkeys(cuts) if len(cut) >= _FEWEST_FRAMES)


def _longest_run(chosen: Bools, frames: range) -> range:
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    start, stop = edges[np.diff(edges).argmax()] if len(edges) else (0, 0)
    return frames[start:stop]
