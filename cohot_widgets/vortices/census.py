"""Try the rotation intervals, the strongest first, and keep each vortex once."""

import math

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.progress import Tick
from .convergence import focus, towards_its_sink
from .found import Found, is_long, longest_run, made_round, profiles, retention_of
from .members import FEWEST_MEMBERS, Members, gather, without_satellites
from .outlines import are_inside, disc_radii, outlines
from .pathlines import Paths, Track
from .rotation import LEAST_TURN, NEIGHBOURS, Interval, runs
from .surface import Complexes

# Outer members are shed, this share at a time, until the outline retains enough.
_ENOUGH_RETAINED, _SHED = 0.9, 0.15
# In radians a step. Paths that turn faster are close to seeming to go backwards.
_RACING = 2.2
FEWEST_FRAMES = 4
# Shares of an interval to cut from its start and its end, if the whole does not hold.
_TRIMS = ((0, 0), (0.1, 0), (0, 0.1), (0.25, 0), (0, 0.25), (0.5, 0), (0, 0.5))
# A life may reach beyond its interval, at least by this share, if that share of its members holds.
_WIDER, _KEPT = 0.15, 0.6
# Among fewer members, one of several tries would hold by chance.
_FEWEST_TO_WIDEN = 2 * FEWEST_MEMBERS
# A part is not tried if its share of the interval's turn falls short of this.
_TURN_OF_A_PART = 0.9 * LEAST_TURN
# Vortices may touch. Two are one where they share this much of the smaller.
_MOST_SHARED = 0.25
_NEVER = 2**16 - 1


def holding(
    paths: Paths, interval: Interval, members: Ints, lengths: Floats, fewest: int = FEWEST_MEMBERS
) -> Found | None:
    """The vortex of these members, if enough of them stay together.

    Its life is the time in which they circle their mean, which is more exact than the interval.
    """
    track = Track.along(paths, members[0], np.array(interval.frames))
    z = track.chart(members[:: len(members) // 60 + 1])
    turns = interval.sense * _turns(z)
    lives = runs(turns, np.zeros(len(turns)), lengths[interval.frames[0] : interval.frames[-1]])
    if not lives:
        return None
    start, stop, _ = max(lives, key=lambda run: run[2])
    ends, long = track.at([start, stop]), is_long(z[start : stop + 1])
    while len(members) >= fewest:
        ends = ends.centred(members)
        z = ends.chart(members)
        if (
            retention := retention_of(ends, outlines(z[:1]), z if long else None)
        ) >= _ENOUGH_RETAINED:
            track = track.at(slice(start, stop + 1)).centred(members)
            z = track.chart(members)
            shapes, turned = outlines(z), abs(_turns(z[:, :: len(members) // 60 + 1]).sum())
            too_fast = _is_too_fast(track, shapes)
            core = z[:, : max(len(members) // 10, FEWEST_MEMBERS) : len(members) // 400 + 1]
            some = z[:, :: len(members) // 60 + 1]
            measured = profiles(some[:-1], some[1:], core[:-1], core[1:])
            return Found(
                track,
                interval.sense,
                shapes,
                turned / (2 * np.pi),
                retention,
                too_fast,
                measured,
                members,
            )
        members = members[: int(len(members) * (1 - _SHED))]
    return None


def _turns(z: Complexes) -> Floats:
    """The median turn of the (frames, paths) z about their mean, in each step."""
    arms = z - z.mean(axis=1, keepdims=True)
    arms = made_round(arms, arms) if is_long(arms) else arms
    return np.median(np.angle(arms[1:] * arms[:-1].conj()), axis=1)


def _is_too_fast(track: Track, shapes: Complexes) -> bool:
    """Past half a turn a step, a path seems to go backwards. So in or around a vortex that is too
    fast there is a ring where paths seem to race both ways."""
    middle = len(shapes) // 2
    around = track.near(middle, 2 * float(disc_radii(shapes[middle])))
    z = track.at(slice(max(middle - 3, 0), middle + 4)).chart(around)
    steps = np.angle((z[1:] * z[:-1].conj()).sum(axis=0))
    racers = min(np.count_nonzero(way * steps > _RACING) for way in (1, -1))
    return bool(racers >= max(3, len(around) / 50))


class Census:
    def __init__(self, paths: Paths, lengths: Floats) -> None:
        self._paths, self._lengths = paths, lengths
        self.found: list[Found] = []
        # For each row of `paths.places`: 1 / the size of the vortex that it lies in, or 0.
        self._claims = np.zeros(len(paths.places), np.float32)
        # For each row too: an interval there of more frames than this repeats an earlier try.
        self._known = np.full(len(paths.places), _NEVER, np.uint16)
        # For each path: the signed turn a step, the start and the stop of its strongest interval.
        self._spins = np.zeros((len(paths.first), 3))

    def take(self, intervals: list[Interval], tick: Tick) -> None:
        paths = self._paths
        for one in reversed(intervals):
            rate = one.sense * one.turn / (len(one.frames) - 1)
            self._spins[one.path] = rate, one.frames.start, one.frames.stop
        for number, interval in enumerate(intervals):
            start = max(interval.frames.start, paths.first[interval.path])
            stop = min(interval.frames.stop, paths.last[interval.path] + 1)
            rows = slice(paths.starts[interval.path] + start, paths.starts[interval.path] + stop)
            if 2 * np.count_nonzero(self._known[rows] < min(stop - start, _NEVER)) > stop - start:
                continue
            tick(number / len(intervals))
            free = longest_run(self._claims[rows] == 0, range(start, stop))
            self._try(interval._replace(frames=free), interval.turn / (stop - start))

    def _try(self, interval: Interval, rate: float) -> None:
        """The whole interval, then its parts. If none holds, those of nearby paths are skipped."""
        cores = []
        if len(interval.frames) < FEWEST_FRAMES:
            return None
        if converging := towards_its_sink(self._paths, interval):
            if found := focus(self._paths, converging, self._lengths, self._claims):
                return self._keep(found)
            return self._give_up(interval, NEIGHBOURS)
        for frames in _trimmed(interval.frames):
            while len(frames) >= FEWEST_FRAMES and rate * len(frames) >= _TURN_OF_A_PART:
                part = interval._replace(frames=frames)
                members = gather(self._paths, part)
                cores.append(members)
                if len(members.names) < FEWEST_MEMBERS:
                    break
                if (frames := self._free_frames(members, frames)) == part.frames:
                    members = without_satellites(self._paths, part, members, self._spins)
                    if found := self._longest(part, members):
                        return self._keep(found)
                    break
        if cores:
            self._give_up(interval, min(len(core.names) * core.stride for core in cores))
        return None

    def _longest(self, interval: Interval, members: Members) -> Found | None:
        """One path tells the ends of a life less exactly than all members do. So all the frames are
        tried in which they are there and free, then a few more than the interval's, then those."""
        paths, names, own = self._paths, members.names, interval.frames
        first, last = paths.first[names].max(), paths.last[names].min()
        for more in dict.fromkeys([len(paths.frames), math.ceil(_WIDER * len(own))]):
            frames = range(max(own.start - more, first), min(own.stop + more, last + 1))
            if frames != own and (frames := self._free_frames(members, frames)) != own:
                wider, fewest = interval._replace(frames=frames), int(_KEPT * len(names))
                found = holding(paths, wider, names, self._lengths, max(fewest, _FEWEST_TO_WIDEN))
                if found and found.frames.start < own.stop and own.start < found.frames.stop:
                    return found
        return holding(paths, interval, names, self._lengths)

    def _give_up(self, interval: Interval, size: int) -> None:
        frames = np.array(interval.frames)
        track = Track.along(self._paths, interval.path, frames)
        names = track.near(len(frames) // 2, interval.reach * math.sqrt(max(size / NEIGHBOURS, 1)))
        rows = self._paths.rows(names, frames)
        rows = rows[rows >= 0]
        self._known[rows] = np.minimum(self._known[rows], min(len(frames) // 2, _NEVER))

    def _free_frames(self, members: Members, frames: range) -> range:
        rows = self._paths.rows(members.names, np.array(frames))
        claims = members.stride * self._claims[rows]
        shared = np.where(claims > 0, np.maximum(claims, 1 / len(members.names)), 0).sum(axis=1)
        self._known[rows[shared > _MOST_SHARED]] = 0
        return longest_run(shared <= _MOST_SHARED, frames)

    def _keep(self, found: Found) -> None:
        self.found.append(found)
        track, ages = found.track, np.arange(len(found.outlines))
        reaches = 1.2 * np.abs(found.outlines).max(axis=1)
        stride = len(ages) // 4 + 1 if len(found.members) else 1
        near = [track.near(age, reaches[age]) for age in ages[::stride]]
        names = np.unique(np.concatenate(near))
        inside = are_inside(track.chart(names), found.outlines, ages)
        rows = self._paths.rows(names, track.frames)[inside]
        self._claims[rows], self._known[rows] = len(ages) / max(len(rows), 1), 0


def _trimmed(frames: range) -> list[range]:
    size = len(frames)
    cuts = (frames[round(head * size) : size - round(tail * size)] for head, tail in _TRIMS)
    return list(dict.fromkeys(cuts))
