"""Try the spells, the strongest first, and keep each vortex once."""

from collections.abc import Iterator

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.progress import Tick
from .holding import Found, holding
from .members import FEWEST_MEMBERS, gather
from .outlines import are_inside
from .paths import Paths
from .spells import Spell

FEWEST_FRAMES = 4
# Shares of a spell to cut from its start and its end, if the whole does not hold.
_TRIMS = ((0, 0), (0.1, 0), (0, 0.1), (0.25, 0), (0, 0.25), (0.5, 0), (0, 0.5))
# Vortices may touch. Two are one where they share this much of the smaller.
_MOST_SHARED = 0.25


class Census:
    def __init__(self, paths: Paths, lengths: Floats) -> None:
        self._paths, self._lengths = paths, lengths
        self.found: list[Found] = []
        # For each row of the paths' places: one over the size of the vortex that it lies in, or 0;
        self._claims = np.zeros(len(paths.places), np.float32)
        # and whether a spell there would only find what is known.
        self._known = np.zeros(len(paths.places), bool)

    def take(self, spells: list[Spell], tick: Tick) -> None:
        paths = self._paths
        for number, spell in enumerate(spells):
            start = max(spell.frames.start, paths.first[spell.path])
            stop = min(spell.frames.stop, paths.last[spell.path] + 1)
            rows = slice(paths.starts[spell.path] + start, paths.starts[spell.path] + stop)
            if 2 * np.count_nonzero(self._known[rows]) > stop - start:
                continue
            tick(number / len(spells))
            for frames in _trimmed(_longest_run(self._claims[rows] == 0, range(start, stop))):
                if found := self._vortex(spell._replace(frames=frames)):
                    self._keep(found)
                    break

    def _vortex(self, spell: Spell) -> Found | None:
        """In the frames where it is no double of another."""
        while len(spell.frames) >= FEWEST_FRAMES:
            members = gather(self._paths, spell)
            if len(members) < FEWEST_MEMBERS:
                break
            free = self._free_frames(members, spell.frames)
            if free == spell.frames:
                return holding(self._paths, spell, members, self._lengths)
            spell = spell._replace(frames=free)
        return None

    def _free_frames(self, members: Ints, frames: range) -> range:
        rows = self._paths.rows(members, np.array(frames))
        claims = self._claims[rows]
        shared = np.where(claims > 0, np.maximum(claims, 1 / len(members)), 0).sum(axis=1)
        self._known[rows[shared > _MOST_SHARED]] = True
        return _longest_run(shared <= _MOST_SHARED, frames)

    def _keep(self, found: Found) -> None:
        self.found.append(found)
        track, ages = found.track, np.arange(len(found.outlines))
        reaches = 1.2 * np.abs(found.outlines).max(axis=1)
        near = [track.near(age, reaches[age]) for age in ages[:: len(ages) // 4 + 1]]
        names = np.unique(np.concatenate(near))
        inside = are_inside(track.chart(names), found.outlines, ages)
        rows = self._paths.rows(names, track.frames)[inside]
        self._claims[rows], self._known[rows] = len(ages) / len(rows), True


def _trimmed(frames: range) -> Iterator[range]:
    cuts = (
        frames[round(head * len(frames)) : len(frames) - round(tail * len(frames))]
        for head, tail in _TRIMS
    )
    return iter(dict.fromkeys(cuts))


def _longest_run(chosen: Bools, frames: range) -> range:
    if chosen.all():
        return frames
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    start, stop = edges[np.diff(edges).argmax()] if len(edges) else (0, 0)
    return frames[start:stop]
