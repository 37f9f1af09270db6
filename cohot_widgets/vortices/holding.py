"""From members to a vortex that holds: its life, its outlines, and what they retain."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.compiled import compiled
from .members import FEWEST_MEMBERS
from .outlines import are_inside, disc_radii, outlines
from .paths import Paths, Track
from .spells import Spell, runs
from .surface import Complexes

# A particle is retained if it ends within this many radii of the median of all.
_NEAR = 1.5
# Outer members are shed, this share at a time, until the outline retains enough.
_ENOUGH_RETAINED, _SHED = 0.9, 0.15
# In radians a step.
_RACING = 2.2


class Found(NamedTuple):
    """A vortex, in the charts of its track."""

    track: Track
    sense: int
    outlines: Complexes
    turns: float
    retention: float
    #: It turns too far between frames for its sense to be known.
    too_fast: bool

    @property
    def frames(self) -> range:
        return range(self.track.frames[0], self.track.frames[-1] + 1)


def holding(paths: Paths, spell: Spell, members: Ints, lengths: Floats) -> Found | None:
    """The members' own turning sets the life, which it tells more exactly than one path's spin."""
    track = Track.along(paths, members[0], np.array(spell.frames))
    z = track.chart(members[:: len(members) // 60 + 1])
    turns = spell.sense * _turns(z)
    lives = runs(turns, np.zeros(len(turns)), lengths[spell.frames[0] : spell.frames[-1]])
    if not lives:
        return None
    start, stop, _ = max(lives, key=lambda run: run[2])
    ends = track.at([start, stop])
    while len(members) >= FEWEST_MEMBERS:
        ends = ends.centred(members)
        if (retention := _retention(ends, outlines(ends.chart(members)[:1]))) >= _ENOUGH_RETAINED:
            track = track.at(slice(start, stop + 1)).centred(members)
            z = track.chart(members)
            shapes, turned = outlines(z), abs(_turns(z[:, :: len(members) // 60 + 1]).sum())
            too_fast = _is_too_fast(track, shapes)
            return Found(track, spell.sense, shapes, turned / (2 * np.pi), retention, too_fast)
        members = members[: int(len(members) * (1 - _SHED))]
    return None


def _retention(ends: Track, outline: Complexes) -> float:
    """Of all paths in the (1, m) first outline, not only the members."""
    z = ends.chart(ends.near(0, np.abs(outline).max()))
    inside = are_inside(z[:1], outline, np.zeros(1, np.intp))[0]
    return _share_near(z[1, inside], _NEAR * float(disc_radii(outline)[0]))


@compiled
def _share_near(z: Complexes, reach: float) -> float:
    """Near their median. A path that has ended is NaN, and lost."""
    left = z[z.real < np.inf]
    if not len(left):
        return 0.0
    median = complex(np.median(left.real), np.median(left.imag))
    return np.count_nonzero(np.abs(left - median) <= reach) / len(z)


def _turns(z: Complexes) -> Floats:
    """The median turn of the (frames, paths) z about their mean, in each step."""
    arms = z - z.mean(axis=1, keepdims=True)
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
