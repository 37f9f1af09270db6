"""Predict a point's step from the links around it, and grow the linked region.

Each component of the step is a Gaussian process with the covariance

    k(r, r′) = c² + g² r·r′ + (q ℓ²)² / (1 + |r − r′|²/4ℓ²)²,

an affine map plus a smooth field of curvature q and length ℓ, observed with noise. Only the nearest
links are used, so the work is linear in the points and no grid is needed. The variance is scaled
by how well those links fit each other, which makes the prediction a Student's t.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.compiled import compiled

#: The t distribution's degrees of freedom.
FREEDOM = 12.0
#: A prediction needs this many links.
FEWEST_LINKS = 3
_GRADIENT = 0.5


class Flow(NamedTuple):
    """What is expected of a step. Lengths are in the frames' units."""

    curvature: float
    length: float
    noise: float
    #: The share of the points that have a partner.
    found: float = 0.8


class Arrays(NamedTuple):
    """A frame, for the compiled loops."""

    points: Floats
    neighbours: Ints
    density: Floats
    #: 0 on an open axis.
    period: Floats
    dimension: int


@compiled
def _wrapped(gap: float, period: float) -> float:
    return gap - period * np.rint(gap / period) if period > 0 else gap


@compiled
def covariance(offsets: Floats, count: int, flow: Flow, out: Floats) -> None:
    """The lower triangle of k + noise² I, without c², for the first columns of (d, ·) offsets."""
    height, width = (flow.curvature * flow.length**2) ** 2, 0.25 / flow.length**2
    for a in range(count):
        for b in range(a + 1):
            square = product = 0.0
            for axis in range(len(offsets)):
                square += (offsets[axis, a] - offsets[axis, b]) ** 2
                product += offsets[axis, a] * offsets[axis, b]
            out[a, b] = _GRADIENT**2 * product + height / (1 + width * square) ** 2
        out[a, a] += flow.noise**2 + 1e-12 * height


@compiled
def _krige(
    i: int, x: Arrays, y: Arrays, partners: Ints, flow: Flow, room: Floats, place: Floats
) -> tuple[float, int]:
    """Put point i's predicted position in `place`. Returns its variance and the nearest link."""
    d, most = len(place), room.shape[1] - 1
    offsets, steps, matrix = room[:d], room[d : 2 * d], room[2 * d :]
    count, nearest = 0, -1
    for j in x.neighbours[i]:
        if partners[j] >= 0 and count < most:
            if count == 0:
                nearest = j
            for axis in range(d):
                step = y.points[partners[j], axis] - x.points[j, axis]
                if count == 0:
                    place[axis] = step
                offsets[axis, count] = _wrapped(
                    x.points[j, axis] - x.points[i, axis], x.period[axis]
                )
                steps[axis, count] = _wrapped(step - place[axis], x.period[axis])
            count += 1
    if count < FEWEST_LINKS:
        return np.inf, nearest
    for axis in range(d):
        offsets[axis, count] = 0
    covariance(offsets, count + 1, flow, matrix)
    constant = matrix[count - 1, count - 1]
    # Cholesky by columns. The point itself is the last row, so that row gives the prediction.
    misfit = 0.0
    for b in range(count):
        pivot = matrix[b, b] + constant
        for k in range(b):
            pivot -= matrix[b, k] ** 2
        inverse = 1 / math.sqrt(max(pivot, flow.noise**2))
        for a in range(b + 1, count + 1):
            entry = matrix[a, b] + constant
            for k in range(b):
                entry -= matrix[a, k] * matrix[b, k]
            matrix[a, b] = entry * inverse
        for axis in range(d):
            surprise = steps[axis, b]
            for k in range(b):
                surprise -= matrix[b, k] * steps[axis, k]
            steps[axis, b] = surprise * inverse
            misfit += steps[axis, b] ** 2
            place[axis] += matrix[count, b] * steps[axis, b]
    variance = matrix[count, count] + constant
    for k in range(count):
        variance -= matrix[count, k] ** 2
    for axis in range(d):
        place[axis] += x.points[i, axis]
    scale = (FREEDOM + misfit) / (FREEDOM + x.dimension * max(count - 3, 0))
    return max(variance, flow.noise**2) * max(scale, 0.3), nearest


@compiled
def _room(x: Arrays) -> Floats:
    most = 2 * x.neighbours.shape[1] // 3 + 1
    return np.empty((2 * x.points.shape[1] + most + 1, most + 1))


@compiled
def predict(rows: Ints, x: Arrays, y: Arrays, partners: Ints, flow: Flow) -> tuple[Floats, Floats]:
    """The places and variances of these points, each from the links of the others."""
    room = _room(x)
    places, variances = x.points[rows], np.empty(len(rows))
    for k in range(len(rows)):
        variances[k] = _krige(rows[k], x, y, partners, flow, room, places[k])[0]
    return places, variances


@compiled
def odds(square: float, variance: float, density: float, dimension: int) -> float:
    """How much likelier a point at this squared distance is as the partner than by chance."""
    power = (FREEDOM + dimension) / 2
    peak = math.lgamma(power) - math.lgamma(FREEDOM / 2)
    peak -= dimension / 2 * math.log(FREEDOM * math.pi * variance)
    return math.exp(peak - power * math.log1p(square / (FREEDOM * variance))) / density


@compiled
def all_odds(distances: Floats, variances: Floats, densities: Floats, dimension: int) -> Floats:
    out = np.empty_like(distances)
    for i in range(len(out)):
        peak = odds(0.0, variances[i], 1.0, dimension)
        for k in range(out.shape[1]):
            base = 1 / math.sqrt(1 + distances[i, k] ** 2 / (FREEDOM * variances[i]))
            out[i, k] = peak * base ** (int(FREEDOM) + dimension) / densities[i, k]
    return out


@compiled
def _square(y: Arrays, j: int, place: Floats) -> float:
    total = 0.0
    for axis in range(len(place)):
        total += _wrapped(y.points[j, axis] - place[axis], y.period[axis]) ** 2
    return total


@compiled
def _walk(y: Arrays, start: int, place: Floats) -> int:
    """From neighbour to neighbour, to the point that is nearest to this place."""
    best, before = start, -1
    least = _square(y, start, place)
    while best != before:
        before = best
        for j in y.neighbours[before, : y.neighbours.shape[1] // 2 + 1]:
            square = _square(y, j, place)
            if square < least:
                best, least = j, square
    return best


@compiled
def grow(
    starts: Ints, x: Arrays, y: Arrays, partners: Ints, flow: Flow, sure: float, most: int
) -> float:
    """Link the points around `starts`, and onwards while that beats chance, up to `most` links.

    A link needs the probability `sure`. Returns the log odds of the points that were tried,
    each predicted before it was looked at.
    """
    n, near = len(partners), x.neighbours.shape[1] // 3 + 1
    room, place = _room(x), np.empty(x.points.shape[1])
    taken = np.zeros(len(y.points), np.bool_)
    for j in partners:
        if j >= 0:
            taken[j] = True
    scores, tries = np.zeros(n), np.zeros(n, np.int8)
    queue, waiting = np.empty(n, np.intp), np.zeros(n, np.bool_)
    head = tail = 0
    for i in starts:
        queue[tail], waiting[i] = i, True
        tail += 1
    while head < tail and most > 0:
        i = queue[head % n]
        head, waiting[i] = head + 1, False
        if partners[i] < 0:
            variance, link = _krige(i, x, y, partners, flow, room, place)
            if variance == np.inf:
                continue
            tries[i] += 1
            nearest = _walk(y, partners[link], place)
            best, top, total = -1, 0.0, 0.0
            for k in range(-1, min(4, y.neighbours.shape[1])):
                j = nearest if k < 0 else y.neighbours[nearest, k]
                if not taken[j]:
                    weight = odds(_square(y, j, place), variance, y.density[j], x.dimension)
                    total += weight
                    if weight > top:
                        best, top = j, weight
            total = 1 - flow.found + flow.found * total
            scores[i] = math.log(total)
            if flow.found * top < sure * total or top < 1:
                continue
            partners[i], taken[best], most = best, True, most - 1
            support = scores[i]
            for j in x.neighbours[i]:
                support += scores[j]
            if support < 0:
                continue
        for j in x.neighbours[i, :near]:
            if partners[j] < 0 and not waiting[j] and tries[j] < 4:
                queue[tail % n], waiting[j] = j, True
                tail += 1
    return scores.sum()
