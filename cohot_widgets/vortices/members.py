"""The members of a vortex: the paths that stay near a centre and wind about it.

The centre is the members' mean. Paths are ranked by D, their largest distance from it. The *fill*
of the first m is m over the number of all paths that lie within the m-th D halfway through. The
members are the first m with the largest m · fill^1.5: many, but not a sprinkling among strangers.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.compiled import compiled
from .paths import Paths, Track
from .spells import LEAST_TURN, Spell
from .spin import NEIGHBOURS
from .surface import Complexes

FEWEST_MEMBERS = 15
# An ellipse fills b/a of the disc of its long axis, so this admits one 2.4 times as long as wide.
_LEAST_FILL = 0.42
_BOLD, _HOPE = 1.4, 0.25
_LONGEST, _POWER = 4.0, 1.5


class Group(NamedTuple):
    track: Track
    sense: int
    #: By rising D.
    members: Ints


def gather(paths: Paths, spell: Spell) -> Group | None:
    """Grow a vortex from the neighbours of a spell's path. None if they do not hold together."""
    frames, middle = spell.frames, len(spell.frames) // 2
    start = paths.starts[spell.path]
    track = Track(paths, frames, paths.places[start + frames.start : start + frames.stop])
    trial = paths.frames[frames[middle]].nearest(track.centres[middle, None], NEIGHBOURS)[1][0]
    radius, members, most = 2.5 * spell.reach, trial[:0], 0.0
    while True:
        names = paths.near(frames[middle], track.centres[middle], radius)
        z = track.chart(names)
        best, worth, latest, cramped = _grown(z, _places_of(trial, names), spell.sense, radius)
        if worth > most:
            members, most = names[best], worth
        if not cramped or radius >= paths.surface.widest or len(latest) <= len(trial):
            break
        track, trial = track.shifted(z[:, latest].mean(axis=1)), names[latest]
        radius = min(1.7 * radius, paths.surface.widest)
    return Group(track, spell.sense, members) if len(members) >= FEWEST_MEMBERS else None


@compiled
def _places_of(some: Ints, names: Ints) -> Ints:
    wanted = set(some)
    return np.array([j for j in range(len(names)) if names[j] in wanted])


@compiled
def _grown(z: Complexes, trial: Ints, sense: int, radius: float) -> tuple[Ints, float, Ints, bool]:
    trial = trial[np.abs(z[0][trial] + z[-1][trial]) >= 0]
    best, most, misses = trial[:0], 0.0, 0
    for _ in range(20):
        ellipses = _ellipses(z, trial)
        ranked, fills, reaches = _ranking(z, ellipses, sense)
        if len(ranked) < NEIGHBOURS // 2:
            break
        room = radius - abs(ellipses[0, len(z) // 2])
        worths = np.arange(1, len(fills) + 1) * fills**_POWER * (fills >= _LEAST_FILL) * (reaches <= room)
        count = worths.argmax() + 1
        misses = 0 if worths[count - 1] > 1.02 * most else misses + 1
        if worths[count - 1] > most:
            best, most = ranked[:count], worths[count - 1]
        # A patch beside the centre holds together too. Taking in more than fits finds the whole.
        count = min(int(_BOLD * max(len(best), len(trial) if misses < 2 else 0)), len(ranked))
        trial = ranked[:count]
        if reaches[count - 1] > room and fills[np.searchsorted(reaches, room)] > _HOPE:
            return best, most, trial, True
        if misses > 2:
            break
    return best, most, trial, False


@compiled
def _ellipses(z: Complexes, chosen: Ints) -> Complexes:
    """(2, frames): the centre c, and the μ for which (z − c) − μ·conj(z − c) is round."""
    out = np.zeros((2, len(z)), np.complex128)
    for t in range(len(z) if len(chosen) > 2 else 0):
        centre, size, shape = 0j, 1e-300, 0j
        for j in chosen:
            centre += z[t, j]
        centre /= len(chosen)
        for j in chosen:
            arm = z[t, j] - centre
            size += arm.real**2 + arm.imag**2
            shape += arm * arm
        square = shape.real**2 + shape.imag**2
        mu = shape / (size + math.sqrt(max(size**2 - square, 0.0)))
        excess = math.sqrt(mu.real**2 + mu.imag**2) * (_LONGEST + 1) / (_LONGEST - 1)
        out[0, t], out[1, t] = centre, mu / max(excess, 1.0)
    return out


@compiled
def _ranking(z: Complexes, ellipses: Complexes, sense: int) -> tuple[Ints, Floats, Floats]:
    count, middle, (centre, mu) = z.shape[1], len(z) // 2, ellipses
    farthest, halfway, crossings = np.zeros(count), np.zeros(count), np.zeros(count)
    for t in range(len(z)):
        before, scale = max(t - 1, 0), 1 / (1 - mu[t].real ** 2 - mu[t].imag ** 2)
        for j in range(count):
            a, b = z[before, j] - centre[before], z[t, j] - centre[t]
            w = b - mu[t] * b.conjugate()
            square = (w.real**2 + w.imag**2) * scale
            if square > farthest[j]:  # An absent path is NaN, and passes no test.
                farthest[j] = square
            if t == middle:
                halfway[j] = square
            # Whole turns are counted where a path crosses the negative real axis.
            if (a.imag < 0) != (b.imag < 0):
                turning = a.real * b.imag - a.imag * b.real
                if turning > 0 and b.imag < 0:
                    crossings[j] += 1
                elif turning < 0 and a.imag < 0:
                    crossings[j] -= 1
    halfway.sort()
    ranked, fills = np.empty(count, np.intp), np.empty(count)
    taken = latecomers = 0
    for j in np.argsort(farthest):
        first, last = z[0, j] - centre[0], z[-1, j] - centre[-1]
        if not last.real < np.inf:
            continue
        if not first.real < np.inf:  # A path that starts inside and stays is no stranger.
            latecomers += 1
        elif sense * (np.angle(last) - np.angle(first) + 2 * np.pi * crossings[j]) >= LEAST_TURN:
            ranked[taken] = j
            taken += 1
            within = np.searchsorted(halfway, farthest[j], "right") - latecomers
            fills[taken - 1] = taken / max(within, taken)
    lengthening = (1 + abs(mu[middle])) / (1 - abs(mu[middle]))
    return ranked[:taken], fills[:taken], np.sqrt(farthest[ranked[:taken]] * lengthening)
