"""Which vortices lie in each other, and which succeed, merge into and split from which."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, Ints
from ..data import Snapshots
from ..geometry.distances import shortest
from ..geometry.neighbours import Neighbours
from .vortex import Kin, Sighting, Vortex

# Water has joined a vortex if it is within this many radii of its centre, and a vortex is in the
# place of another within that many.
_JOINED, _IN_PLACE = 1.6, 1.3
# In turns of a vortex: its successor is born at most this long after its death, and it counts as
# there at an end of the record if it is this near.
_SUCCEEDED, _AT_AN_END = 0.5, 0.15


def frames_a_turn(vortex: Vortex) -> float:
    return (len(vortex.frames) - 1) / max(vortex.turns, 0.5)


class Centres:
    """A search among the centres of all vortices in all their frames."""

    def __init__(self, data: Snapshots, vortices: Sequence[Vortex]) -> None:
        self.data = data
        self.owners = np.repeat(np.arange(len(vortices)), [len(v.frames) for v in vortices])
        self.frames = np.concatenate([v.frames for v in vortices])
        self.places = np.concatenate([v.centres for v in vortices])
        #: The frames lie this far apart along one more axis.
        self._apart = 10 * max(vortex.radius for vortex in vortices)
        period = None if data.period is None else np.append(data.period, np.inf)
        self._search = Neighbours(self._lifted(self.frames, self.places), period)

    def _lifted(self, frames: Ints, places: Floats) -> Floats:
        return np.column_stack([self.data.in_space(places), self._apart * frames])

    def nearest(self, frames: Ints, places: Floats) -> tuple[Floats, Ints]:
        """The distances and rows of a few. Those of other frames are many radii off."""
        return self._search.nearest(self._lifted(frames, places), 6)


def overlaps(data: Snapshots, vortices: Sequence[Vortex]) -> dict[tuple[int, int], set[int]]:
    """For each pair, the lower number first: the frames in which one's centre is in the other."""
    found: dict[tuple[int, int], set[int]] = defaultdict(set)
    if not vortices:
        return found
    centres, radii = Centres(data, vortices), np.array([vortex.radius for vortex in vortices])
    gaps, rows = centres.nearest(centres.frames, centres.places)
    near = (gaps < 3 * radii[centres.owners, None]) & (
        centres.owners[rows] != centres.owners[:, None]
    )
    period = np.array([360, np.inf]) if data.sphere else data.period
    own, other = np.nonzero(near)[0], rows[near]
    places = centres.places[own] + shortest(centres.places[other] - centres.places[own], period)
    inside = gaps[near] < radii[centres.owners[own]] / 4
    starts = np.searchsorted(centres.owners[own], np.arange(len(vortices) + 1))
    for vortex, some in zip(vortices, map(slice, starts, starts[1:]), strict=True):
        outlines = vortex.outlines[centres.frames[own[some]] - vortex.frames[0]]
        z = (outlines - places[some, None]) @ [1, 1j]
        inside[some] |= np.abs(np.angle(z * np.roll(z, 1, axis=1).conj()).sum(axis=1)) > np.pi
    pairs = np.sort(centres.owners[[own, other]], axis=0)
    for a, b, t in np.vstack([pairs, centres.frames[own]]).T[inside].tolist():
        found[a, b].add(t)
    return found


def kinship(data: Snapshots, sightings: Sequence[Sighting]) -> Kin:
    vortices, last = [one.vortex for one in sightings], len(data) - 1
    count, ends = len(vortices), []
    centres = Centres(data, vortices) if vortices else None
    after = _successors(centres, vortices) if centres else np.empty(0, int)
    before = np.full(count, -1)
    before[after[after >= 0]] = np.flatnonzero(after >= 0)
    eldest = np.arange(count)
    for k in sorted(np.flatnonzero(before >= 0).tolist(), key=lambda k: vortices[k].frames[0]):
        eldest[k] = eldest[before[k]]
    # Tracks are numbered as they first come up in the census.
    _, firsts, which = np.unique(eldest, return_index=True, return_inverse=True)
    track = np.argsort(np.argsort(firsts))[which]
    for side, (others, words) in enumerate(
        ((before, ("start", "split", "birth")), (after, ("end", "merge", "death")))
    ):
        kinds = []
        for k, (vortex, own) in enumerate(sightings):
            end, left = own[side], last - vortex.frames[-1] if side else vortex.frames[0]
            if others[k] >= 0:
                kinds.append(words[2])
            elif left <= _AT_AN_END * frames_a_turn(vortex):
                kinds.append(words[0])
            elif end.lost:
                kinds.append("edge")
            else:
                if centres and np.isfinite(end.x):
                    others[k] = _host(centres, vortices, k, end.frame, np.array([end.x, end.y]))
                kinds.append(words[1] if others[k] >= 0 else words[2])
        ends.append(np.array(kinds, "U5"))
    return Kin(track, ends[0], ends[1], before, after)


def _host(centres: Centres, vortices: Sequence[Vortex], own: int, t: int, place: Floats) -> int:
    """The vortex of the same sense that lies at a place in frame t, or −1."""
    gaps, rows = centres.nearest(np.array([t]), place[None])
    for gap, k in zip(gaps[0], centres.owners[rows[0]], strict=True):
        near = gap < _JOINED * max(vortices[k].radius, vortices[own].radius)
        if near and k != own and vortices[k].sense == vortices[own].sense:
            return int(k)
    return -1


def _successors(centres: Centres, vortices: Sequence[Vortex]) -> Ints:
    """For each vortex, the one of its sense that is born in its place as it dies; or −1."""
    period, offers = np.array([360, np.inf]) if centres.data.sphere else centres.data.period, []
    for k, vortex in enumerate(vortices):
        lap, death = frames_a_turn(vortex), vortex.frames[-1]
        steps = shortest(np.diff(vortex.centres[-int(lap) - 2 :], axis=0), period)
        gaps = np.arange(-1, int(_SUCCEEDED * lap) + 3)
        places = vortex.centres[-1] + np.outer(gaps, steps.sum(axis=0) / max(len(steps), 1))
        distances, rows = centres.nearest(death + gaps, places)
        for distance, row in zip(distances.flat, rows.flat, strict=True):
            other = vortices[heir := centres.owners[row]]
            newborn = (
                centres.frames[row] == other.frames[0] > vortex.frames[0]
                and other.frames[-1] > death
            )
            if (
                newborn
                and other.sense == vortex.sense
                and distance < _IN_PLACE * max(vortex.radius, other.radius)
            ):
                offers.append((other.frames[0] - death, distance, k, heir))
    after, taken = np.full(len(vortices), -1), set()
    for *_, k, heir in sorted(offers):
        if after[k] < 0 and heir not in taken:
            after[k] = heir
            taken.add(heir)
    return after
