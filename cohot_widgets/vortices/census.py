"""Try the spells, the strongest first, and keep each vortex once."""

import math
from collections.abc import Iterator

import numpy as np

from ..support.arrays import Bools, Floats
from ..support.progress import Tick
from .holding import Found, holding
from .members import FEWEST_MEMBERS, Members, gather
from .outlines import are_inside
from .paths import Paths, Track
from .spells import LEAST_TURN, Spell
from .spin import NEIGHBOURS

FEWEST_FRAMES = 4
# Shares of a spell to cut from its start and its end, if the whole does not hold.
_TRIMS = ((0, 0), (0.1, 0), (0, 0.1), (0.25, 0), (0, 0.25), (0.5, 0), (0, 0.5))
# A part is not tried if its share of the spell's turn falls short of this.
_TURN_OF_A_PART = 0.9 * LEAST_TURN
# Vortices may touch. Two are one where they share this much of the smaller.
_MOST_SHARED = 0.25
_NEVER = 2**16 - 1


class Census:
    def __init__(self, paths: Paths, lengths: Floats) -> None:
        self._paths, self._lengths = paths, lengths
        self.found: list[Found] = []
        # For each row of the paths' places: one over the size of the vortex that it lies in, or 0;
        self._claims = np.zeros(len(paths.places), np.float32)
        # and the fewest frames from which a spell there would only repeat an earlier try.
        self._known = np.full(len(paths.places), _NEVER, np.uint16)

    def take(self, spells: list[Spell], tick: Tick) -> None:
        paths = self._paths
        for number, spell in enumerate(spells):
            start = max(spell.frames.start, paths.first[spell.path])
            stop = min(spell.frames.stop, paths.last[spell.path] + 1)
            rows = slice(paths.starts[spell.path] + start, paths.starts[spell.path] + stop)
            if 2 * np.count_nonzero(self._known[rows] < min(stop - start, _NEVER)) > stop - start:
                continue
            tick(number / len(spells))
            free = _longest_run(self._claims[rows] == 0, range(start, stop))
            self._try(spell._replace(frames=free), spell.turn / (stop - start))

    def _try(self, spell: Spell, rate: float) -> None:
        """The whole, then its parts. If none holds, its neighbours' spells are spared the same."""
        cores = []
        for frames in _trimmed(spell.frames):
            while len(frames) >= FEWEST_FRAMES and rate * len(frames) >= _TURN_OF_A_PART:
                part = spell._replace(frames=frames)
                members = gather(self._paths, part)
                cores.append(members)
                if len(members.names) < FEWEST_MEMBERS:
                    break
                if (frames := self._free_frames(members, frames)) == part.frames:
                    if found := holding(self._paths, part, members.names, self._lengths):
                        return self._keep(found)
                    break
        if cores:
            self._give_up(spell, min(len(core.names) * core.stride for core in cores))

    def _give_up(self, spell: Spell, size: int) -> None:
        frames = np.array(spell.frames)
        track = Track.along(self._paths, spell.path, frames)
        names = track.near(len(frames) // 2, spell.reach * math.sqrt(max(size / NEIGHBOURS, 1)))
        rows = self._paths.rows(names, frames)
        rows = rows[rows >= 0]
        self._known[rows] = np.minimum(self._known[rows], min(len(frames) // 2, _NEVER))

    def _free_frames(self, members: Members, frames: range) -> range:
        rows = self._paths.rows(members.names, np.array(frames))
        claims = members.stride * self._claims[rows]
        shared = np.where(claims > 0, np.maximum(claims, 1 / len(members.names)), 0).sum(axis=1)
        self._known[rows[shared > _MOST_SHARED]] = 0
        return _longest_run(shared <= _MOST_SHARED, frames)

    def _keep(self, found: Found) -> None:
        self.found.append(found)
        track, ages = found.track, np.arange(len(found.outlines))
        reaches = 1.2 * np.abs(found.outlines).max(axis=1)
        near = [track.near(age, reaches[age]) for age in ages[:: len(ages) // 4 + 1]]
        names = np.unique(np.concatenate(near))
        inside = are_inside(track.chart(names), found.outlines, ages)
        rows = self._paths.rows(names, track.frames)[inside]
        self._claims[rows], self._known[rows] = len(ages) / len(rows), 0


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
