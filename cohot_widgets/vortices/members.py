"""The members of a vortex: the paths that stay near a centre and wind about it.

The centre is the members' mean, and distances are measured with their ellipse of each frame made
round. Paths are ranked by D, their largest distance from the centre. The *fill* of the first m is m
over the number of all paths that lie within the m-th D halfway through. The members are the first m
with the largest m · fill^1.5: many, but not a sprinkling among strangers.
"""

import math

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.compiled import compiled
from .paths import Paths, Track
from .spells import LEAST_TURN, Spell
from .spin import NEIGHBOURS
from .surface import Complexes

FEWEST_MEMBERS = 15
_LEAST_FILL, _FILL_POWER = 0.42, 1.5
# An ellipse counts as at most this many times as long as wide. Beyond that it is a filament.
_LONGEST = 4.0
# A patch beside the centre holds together too. So each trial takes in this many times the best so
# far, which draws its mean to the true centre, and the search ends after three that gain nothing.
_GROWTH, _MISSES = 1.4, 3
# The search widens while this much fill is left at its edge.
_FILL_AT_EDGE = 0.25
# It looks at this many frames, or more to keep the fastest step between them under these radians.
_FRAMES, _LONGEST_TURN = 16, 1.2


def gather(paths: Paths, spell: Spell) -> Ints:
    """Grow a vortex from the neighbours of a spell's path: its members by rising D, if any."""
    steps = len(spell.frames) - 1
    count = min(max(_FRAMES, math.ceil(steps * spell.fastest / _LONGEST_TURN)), steps)
    frames = spell.frames.start + np.arange(count + 1) * steps // count
    track, middle = Track.along(paths, spell.path, frames), len(frames) // 2
    trial = paths.frames[frames[middle]].nearest(track.centres[middle, None], NEIGHBOURS)[1][0]
    radius, members, most = 2.5 * spell.reach, trial[:0], 0.0
    while True:
        names = track.near(middle, radius)
        z = track.chart(names)
        best, worth, latest, cramped = _grown(z, _columns(trial, names), spell.sense, radius)
        if worth > most:
            members, most = names[best], worth
        if not cramped or radius >= paths.surface.widest or len(latest) <= len(trial):
            return members
        track, trial = track.shifted(z[:, latest].mean(axis=1)), names[latest]
        radius = min(1.7 * radius, paths.surface.widest)


@compiled
def _columns(some: Ints, names: Ints) -> Ints:
    wanted = set(some)
    return np.array([j for j in range(len(names)) if names[j] in wanted])


@compiled
def _grown(z: Complexes, trial: Ints, sense: int, radius: float) -> tuple[Ints, float, Ints, bool]:
    """Among the (frames, paths) z, which lie within `radius` halfway: the best members and their
    worth, the last trial, and whether that needs more room."""
    trial = trial[(z[0][trial] + z[-1][trial]).real < np.inf]
    best, most, misses = trial[:0], 0.0, 0
    while misses < _MISSES:
        ellipses = _ellipses(z, trial)
        ranked, fills, reaches = _ranking(z, ellipses, sense)
        if len(ranked) < NEIGHBOURS // 2:
            break
        room, count, worth = radius - abs(ellipses[0, len(z) // 2]), 0, 0.0
        for m in range(np.searchsorted(reaches, room)):
            if fills[m] >= _LEAST_FILL and (m + 1) * fills[m] ** _FILL_POWER > worth:
                count, worth = m + 1, (m + 1) * fills[m] ** _FILL_POWER
        misses = 0 if worth > 1.02 * most else misses + 1
        if worth > most:
            best, most = ranked[:count], worth
        trial = ranked[: int(_GROWTH * max(len(best), len(trial) if misses < 2 else 0))]
        edge = np.searchsorted(reaches, room)
        if edge < len(trial) and fills[edge] > _FILL_AT_EDGE:
            return best, most, trial, True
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
        mu = shape / (size + math.sqrt(max(size**2 - shape.real**2 - shape.imag**2, 0.0)))
        # The axes of the ellipse are as 1 + |μ| to 1 − |μ|.
        excess = math.sqrt(mu.real**2 + mu.imag**2) * (_LONGEST + 1) / (_LONGEST - 1)
        out[0, t], out[1, t] = centre, mu / max(excess, 1.0)
    return out


@compiled
def _ranking(z: Complexes, ellipses: Complexes, sense: int) -> tuple[Ints, Floats, Floats]:
    """The paths that wind enough, by rising D; the fill up to each; and its long axis halfway."""
    count, middle, centre, mu = z.shape[1], len(z) // 2, ellipses[0], ellipses[1]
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
            turning = a.real * b.imag - a.imag * b.real
            crossings[j] += (turning > 0) & (a.imag >= 0) & (b.imag < 0)
            crossings[j] -= (turning < 0) & (a.imag < 0) & (b.imag >= 0)
    halfway.sort()
    ranked, fills = np.empty(count, np.intp), np.empty(count)
    taken = latecomers = within = 0
    for j in np.argsort(farthest):
        first, last = z[0, j] - centre[0], z[-1, j] - centre[-1]
        if not last.real < np.inf:
            continue
        if not first.real < np.inf:  # A path that starts inside and stays is no stranger.
            latecomers += 1
        elif sense * (np.angle(last) - np.angle(first) + 2 * np.pi * crossings[j]) >= LEAST_TURN:
            while within < count and halfway[within] <= farthest[j]:
                within += 1
            ranked[taken], fills[taken] = j, (taken + 1) / max(within - latecomers, taken + 1)
            taken += 1
    lengthening = (1 + abs(mu[middle])) / (1 - abs(mu[middle]))
    return ranked[:taken], fills[:taken], np.sqrt(farthest[ranked[:taken]] * lengthening)
