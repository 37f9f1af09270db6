"""The members of a vortex: the paths that stay near a centre and wind about it.

The centre is the members' mean. In each frame, distances are measured after the linear map that
makes the members' ellipse a circle. The paths that wind are ranked by D, their largest distance
from the centre. The *fill* of the first m is their share of all paths that lie within the m-th D
halfway through. The members are the first m with the largest m · fill^1.5: a large group, but not
one that is thinly scattered among other paths.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints
from ..core.compiled import compiled
from .pathlines import Paths, Track
from .rotation import LEAST_TURN, NEIGHBOURS, Interval
from .surface import Complexes

Planes = NDArray[np.float32]

FEWEST_MEMBERS = 15
_LEAST_FILL, _FILL_POWER = 0.42, 1.5
# An ellipse counts as at most this many times as long as wide. Beyond that it is a filament.
_LONGEST = 4.0
# On long orbits, a patch pulses between round and very long. So if its mean shape over so many
# frames to either side is this long, that is taken for the orbits' shape, up to the last ratio.
_AROUND, _LONG, _LONGEST_ORBIT = 5, 2.5, 12.0
# A patch beside the centre holds together too. So each trial takes in this many times the best so
# far, which draws its mean to the true centre, and the search ends after three that gain nothing.
_GROWTH, _MISSES = 1.4, 3
# The search widens while this much fill is left at its edge.
_FILL_AT_EDGE = 0.25
# It looks at this many frames, or more to keep the fastest step between them under these radians.
_FRAMES, _LONGEST_TURN = 16, 1.2
# Among more paths than this it takes every second, fourth and so on, which do as well.
_MOST_IN_VIEW = 4000
# A vortex orbits within an envelope by at least these radians, and this share of its radius away.
_LEAST_ORBIT, _OFF_CENTRE = 4.0, 0.12
# How many spinning members are examined, and how many of those it takes to show a satellite.
_SPINNING, _IN_A_SATELLITE = 60, 4


class Members(NamedTuple):
    #: By rising D.
    names: Ints
    #: Each stands for this many paths.
    stride: int


def gather(paths: Paths, interval: Interval) -> Members:
    """Grow a vortex from the neighbours of an interval's path. It may have no members.

    The water around two vortices that orbit each other winds too. That envelope is told by its
    path, which is off its centre and spins faster than it orbits, as no path of one vortex does.
    The search is then held to that side of the centre.
    """
    steps = len(interval.frames) - 1
    count = min(max(_FRAMES, math.ceil(steps * interval.fastest / _LONGEST_TURN)), steps)
    frames = interval.frames.start + np.arange(count + 1) * steps // count
    track = Track.along(paths, interval.path, frames)
    members = _gathered(track, interval, paths.surface.widest)
    if len(members.names) < 2 * FEWEST_MEMBERS:
        return members
    z = track.chart(members.names[:: len(members.names) // 200 + 1])
    arms, size = -z.mean(axis=1), np.sqrt(2 * np.mean(np.var(z, axis=1)))
    orbit = interval.sense * np.angle(arms[1:] * arms[:-1].conj()).sum()
    away = float(np.median(np.abs(arms)))
    is_satellite = _LEAST_ORBIT < orbit < interval.turn - LEAST_TURN
    if is_satellite and away > max(interval.reach, _OFF_CENTRE * size):
        return _gathered(track, interval, away)
    return members


def without_satellites(
    paths: Paths, interval: Interval, members: Members, spins: Floats
) -> Members:
    """Those nearer than any vortex that orbits this one, as in a tripole.

    Its paths spin the other way, or twice as fast as they orbit. `spins` has a row for each path:
    its turn in a step, and the frames from and to which it has that.
    """
    frames, (rates, starts, stops) = interval.frames, spins[members.names].T
    shared = np.minimum(stops, frames.stop) - np.maximum(starts, frames.start)
    ranks = np.flatnonzero((rates != 0) & (shared > 0.75 * len(frames)))
    ranks = ranks[ranks >= 2 * FEWEST_MEMBERS][:: len(ranks) // _SPINNING + 1]
    if len(ranks) < _IN_A_SATELLITE:
        return members
    track = Track.along(paths, members.names[0], np.array(frames))
    z = track.centred(members.names[:FEWEST_MEMBERS]).chart(members.names[ranks])
    orbits, rates = interval.sense * np.angle(z[1:] * z[:-1].conj()), interval.sense * rates[ranks]
    ranks = ranks[(rates < 0) | (rates > 2 * orbits.mean(axis=0))]
    if len(ranks) < _IN_A_SATELLITE:
        return members
    return members._replace(names=members.names[: ranks[0]])


def _gathered(track: Track, interval: Interval, widest: float) -> Members:
    paths, frames, middle = track.paths, track.frames, len(track.frames) // 2
    trial = paths.frames[frames[middle]].nearest(track.centres[middle, None], NEIGHBOURS)[1][0]
    radius, members, most, stride = min(2.5 * interval.reach, widest), Members(trial[:0], 1), 0.0, 1
    while True:
        names = track.near(middle, radius)
        while len(names) > stride * _MOST_IN_VIEW:
            stride *= 2
        names = names[names % stride == 0]
        z = track.chart(names)
        best, worth, latest, cramped = _grown(z, _columns(trial, names), interval.sense, radius)
        if stride * worth > most:
            members, most = Members(names[best], stride), stride * worth
        stalled = len(latest) <= np.count_nonzero(trial % stride == 0)
        if not cramped or radius >= widest or stalled:
            return members
        track, trial = track.shifted(z[:, latest].mean(axis=1)), names[latest]
        radius = min(1.7 * radius, widest)


@compiled
def _columns(some: Ints, names: Ints) -> Ints:
    wanted = set(some)
    return np.array([j for j in range(len(names)) if names[j] in wanted])


@compiled
def _grown(z: Complexes, trial: Ints, sense: int, radius: float) -> tuple[Ints, float, Ints, bool]:
    """Among the (frames, paths) z, which lie within `radius` halfway: the best members and their
    worth, the last trial, and whether that needs more room."""
    trial = trial[(z[0][trial] + z[-1][trial]).real < np.inf]
    xy = np.empty((2, len(z), z.shape[1]), np.float32)
    for t in range(len(z)):
        for j in range(z.shape[1]):
            xy[0, t, j], xy[1, t, j] = z[t, j].real, z[t, j].imag
    best, most, misses = trial[:0], 0.0, 0
    while misses < _MISSES:
        ellipses = _ellipses(z, trial)
        ranked, fills, reaches = _ranking(xy, ellipses, sense)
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
    out, shapes = np.zeros((2, len(z)), np.complex128), np.zeros(len(z), np.complex128)
    sizes = np.full(len(z), 1e-300)
    for t in range(len(z) if len(chosen) > 2 else 0):
        for j in chosen:
            out[0, t] += z[t, j] / len(chosen)
        for j in chosen:
            arm = z[t, j] - out[0, t]
            sizes[t] += arm.real**2 + arm.imag**2
            shapes[t] += arm * arm
    for t in range(len(z)):
        around = slice(max(t - _AROUND, 0), t + _AROUND + 1)
        mu = _mu(shapes[around].sum() / sizes[around].sum())
        # The axes of the ellipse are as 1 + |μ| to 1 − |μ|.
        is_long = abs(mu) > (_LONG - 1) / (_LONG + 1)
        mu, longest = (mu, _LONGEST_ORBIT) if is_long else (_mu(shapes[t] / sizes[t]), _LONGEST)
        out[1, t] = mu / max(abs(mu) * (longest + 1) / (longest - 1), 1.0)
    return out


@compiled
def _mu(shape: complex) -> complex:
    return shape / (1 + math.sqrt(max(1 - shape.real**2 - shape.imag**2, 0.0)))


@compiled
def _ranking(xy: Planes, ellipses: Complexes, sense: int) -> tuple[Ints, Floats, Floats]:
    """The paths that wind enough, by rising D; the fill up to each; and its long axis halfway."""
    farthest, halfway, crossings = _orbits(xy, ellipses)
    # +1 for a path that winds, −1 for one that starts inside and stays, which spoils no fill.
    kinds = np.zeros(len(farthest), np.int8)
    for j in range(len(kinds)):
        first = complex(xy[0, 0, j], xy[1, 0, j]) - ellipses[0, 0]
        last = complex(xy[0, -1, j], xy[1, -1, j]) - ellipses[0, -1]
        laps = sense * crossings[j]
        if last.real < np.inf and not first.real < np.inf:
            kinds[j] = -1
        elif last.real < np.inf and (laps > 0 or (laps == 0 and max(first.real, last.real) < 0)):
            rest = 0 if laps > 1 else sense * (np.angle(last) - np.angle(first))
            kinds[j] = 2 * np.pi * laps + rest >= LEAST_TURN
    order = np.flatnonzero(kinds)
    order = order[np.argsort(farthest[order])]
    limits, winds = farthest[order], kinds[order] > 0
    within = np.bincount(np.searchsorted(limits, halfway), minlength=len(order))[: len(order)]
    taken, ranked = np.cumsum(winds), order[winds]
    fills = taken / np.maximum(np.cumsum(within - ~winds), np.maximum(taken, 1))
    mu = abs(ellipses[1, xy.shape[1] // 2])
    return ranked, fills[winds], np.sqrt(farthest[ranked] * ((1 + mu) / (1 - mu)))


@compiled
def _orbits(xy: Planes, ellipses: Complexes) -> Planes:
    """(3, paths): D², the squared distance halfway, and the anticlockwise crossings of the negative
    x axis. An absent path is NaN, and passes no test. The loop is written to vectorise."""
    out, zero, one = np.zeros((3, xy.shape[2]), np.float32), np.float32(0), np.float32(1)
    farthest, crossings, squares = out[0], out[2], np.empty_like(out[0])
    centres, mus = ellipses[0].astype(np.complex64), ellipses[1].astype(np.complex64)
    for t in range(xy.shape[1]):
        before, p, q = max(t - 1, 0), mus[t].real, mus[t].imag
        xs, ys, old_xs, old_ys = xy[0, t], xy[1, t], xy[0, before], xy[1, before]
        centre, old_centre, scale = centres[t], centres[before], one / (one - p * p - q * q)
        for j in range(len(xs)):
            x, y = xs[j] - centre.real, ys[j] - centre.imag
            u, v = x - p * x - q * y, y + p * y - q * x
            squares[j] = (u * u + v * v) * scale
            farthest[j] = squares[j] if squares[j] > farthest[j] else farthest[j]
            old_x, old_y = old_xs[j] - old_centre.real, old_ys[j] - old_centre.imag
            turning = old_x * y - old_y * x
            down = one if (turning > zero) & (old_y >= zero) & (y < zero) else zero
            up = one if (turning < zero) & (old_y < zero) & (y >= zero) else zero
            crossings[j] += down - up
        if t == xy.shape[1] // 2:
            out[1] = squares
    return out
