"""Carry points through a straight grid in 2D, a cell at a time.

A linear interpolant has a kink at each side of a cell, and steps across kinks lose most of their
accuracy. Within a cell it is a polynomial, u = c₀ + c₁ x + c₂ y + c₃ x y with each c linear in
time. So a Runge–Kutta step goes only as far as the cell's side, and needs no further look-up.
"""

from typing import Any

import numpy as np

from ...support.arrays import Bools, Floats, Ints
from ...support.compiled import compiled

#: What has become of a point. One that is DECLINED was not moved.
WAITING, ARRIVED, LOST, DECLINED = range(4)
# In cells: how far past a side a step aims, how far it may get, and its length beside land.
_AIM, _OVERSHOOT, _COASTAL = 0.004, 0.02, 0.1
# A step times the velocity's gradient. The relative error is about its fifth power over 120.
_STRAIN = 0.25
_MOST_STEPS = 200_000

Terms = tuple[float, float, float, float]


@compiled
def _terms(values: Floats, corners: tuple[Any, ...], c: int, scale: float) -> Terms:
    i0, i1, j0, j1 = corners
    base, right, up = values[i0, j0, 0, c], values[i1, j0, 0, c], values[i0, j1, 0, c]
    twist = values[i1, j1, 0, c] - right - up + base
    return scale * base, scale * (right - base), scale * (up - base), scale * twist


@compiled
def _value(a: Terms, b: Terms, x: float, y: float, share: float) -> float:
    early, late = a[0] + a[1] * x + (a[2] + a[3] * x) * y, b[0] + b[1] * x + (b[2] + b[3] * x) * y
    return early + share * (late - early)


@compiled
def _velocity(cell: tuple[Any, ...], x: float, y: float, share: float) -> tuple[float, float]:
    """In cells. The cosine of the latitude is a series about the middle of the cell."""
    u_now, u_then, v_now, v_then, (cos, sin, height) = cell
    d = (y - 0.5) * height
    even = 1 - d * d * (1 / 2 - d * d * (1 / 24 - d * d / 720))
    odd = d * (1 - d * d * (1 / 6 - d * d / 120))
    u = _value(u_now, u_then, x, y, share) / (cos * even - sin * odd)
    return u, _value(v_now, v_then, x, y, share)


@compiled
def _gradient(a: Terms, b: Terms) -> float:
    return max(abs(a[1]) + abs(a[2]) + abs(a[3]), abs(b[1]) + abs(b[2]) + abs(b[3]))


@compiled
def _within(x: float, speed: float, gain: float, h: float) -> float:
    """The step, at most h, after which x + speed · h + gain · h² / 2 is just past a side."""
    moved = h * (speed + gain * h / 2)
    if -_AIM <= x + moved <= 1 + _AIM:
        return h
    room = 1 + _AIM - x if moved > 0 else -_AIM - x
    guess = h * room / moved
    better = room / (speed + gain * guess / 2)
    return better if 0 < better < h else guess


@compiled
def cross(
    points: Floats,
    states: Ints,
    places: tuple[Floats, ...],
    widths: tuple[Floats, ...],
    closed: tuple[bool, ...],
    rows: Floats,
    span: tuple[float, float, float],
    slots: tuple[Ints, ...],
    now: tuple[Floats, Bools],
    then: tuple[Floats, Bools],
    wanted: tuple[Bools, ...],
) -> bool:
    """Moves the WAITING points in place. Those that need nodes not yet loaded go on waiting.

    `span` is the duration, and how far its start and its end are from `now` to `then`. `rows` has
    for each row of cells the cosine and sine of its latitude, and its height in radians: (1, 0, 0)
    in the plane, and NaN to decline. The last four are as in `loops.interpolate`.
    """
    (a, dry_a), (b, dry_b), (duration, first, last) = now, then, span
    nx, ny, complete, pace = len(widths[0]), len(widths[1]), True, last - first
    for p in range(len(points)):
        if states[p] != WAITING:
            continue
        x, y, done, state = places[0][p], places[1][p], 0.0, DECLINED
        if not (x >= 0 and y >= 0):
            states[p] = DECLINED
            continue
        i, j, east, north = min(int(x), nx - 1), min(int(y), ny - 1), 0.0, 0.0
        x, y = x - i, y - j
        for _ in range(_MOST_STEPS):
            if not rows[j, 0] > 0:
                break
            if min(slots[0][i], slots[0][i + 1], slots[1][j], slots[1][j + 1]) < 0:
                wanted[0][i] = wanted[1][j] = True
                state, complete = WAITING, False
                break
            i0, i1 = np.uintp(slots[0][i]), np.uintp(slots[0][i + 1])
            j0, j1 = np.uintp(slots[1][j]), np.uintp(slots[1][j + 1])
            coast = dry_a[i0, j0, 0] | dry_a[i1, j0, 0] | dry_a[i0, j1, 0] | dry_a[i1, j1, 0]
            coast |= dry_b[i0, j0, 0] | dry_b[i1, j0, 0] | dry_b[i0, j1, 0] | dry_b[i1, j1, 0]
            near = i1 if x >= 0.5 else i0, j1 if y >= 0.5 else j0, np.uintp(0)
            if coast and (dry_a[near] or dry_b[near]):
                state = LOST
                break
            if done >= 1:
                state = ARRIVED
                break
            # From here on, time counts in shares of the duration.
            corners, wide, high = (i0, i1, j0, j1), duration / widths[0][i], duration / widths[1][j]
            u = _terms(a, corners, 0, wide), _terms(b, corners, 0, wide)
            v = _terms(a, corners, 1, high), _terms(b, corners, 1, high)
            cos, sin, height = rows[j, 0], rows[j, 1], rows[j, 2]
            cell, share = (u[0], u[1], v[0], v[1], (cos, sin, height)), first + pace * done
            u1, v1 = _velocity(cell, x, y, share)
            strain = (_gradient(u[0], u[1]) + 2 * abs(v1 * sin) * height) / cos
            h = min(1 - done, _STRAIN / max(strain, _gradient(v[0], v[1])))
            if coast:
                h = min(h, _COASTAL / max(abs(u1), abs(v1)))
            while True:
                u2, v2 = _velocity(cell, x + h / 2 * u1, y + h / 2 * v1, share + pace * h / 2)
                fitting = min(
                    _within(x, u1, 2 * (u2 - u1) / h, h), _within(y, v1, 2 * (v2 - v1) / h, h)
                )
                if fitting < h:
                    h = fitting
                    u2, v2 = _velocity(cell, x + h / 2 * u1, y + h / 2 * v1, share + pace * h / 2)
                u3, v3 = _velocity(cell, x + h / 2 * u2, y + h / 2 * v2, share + pace * h / 2)
                u4, v4 = _velocity(cell, x + h * u3, y + h * v3, share + pace * h)
                dx, dy = h / 6 * (u1 + 2 * (u2 + u3) + u4), h / 6 * (v1 + 2 * (v2 + v3) + v4)
                if not max(abs(x + dx - 0.5), abs(y + dy - 0.5)) > 0.5 + _OVERSHOOT:
                    break
                h *= 0.7
            done = 1.0 if h >= 1 - done else done + h
            x, y, east, north = x + dx, y + dy, east + dx * widths[0][i], north + dy * widths[1][j]
            i, x = _onwards(i, x, widths[0], closed[0])
            j, y = _onwards(j, y, widths[1], closed[1])
            if min(i, j) < 0:
                state = LOST
                break
        states[p] = state
        if state in (ARRIVED, LOST):
            points[p, 0], points[p, 1] = points[p, 0] + east, points[p, 1] + north
    return complete


@compiled
def _onwards(i: int, x: float, widths: Floats, closed: bool) -> tuple[int, float]:
    """The cell that x has entered from cell i, and x in it. Beyond the grid that is cell -1."""
    while not 0 <= x <= 1:
        step = 1 if x > 1 else -1
        if not (closed or 0 <= i + step < len(widths)):
            return (i, min(max(x, 0.0), 1.0)) if abs(x - 0.5) < 0.5 + 1e-9 else (-1, x)
        following = (i + step) % len(widths)
        x = (x - max(step, 0)) * widths[i] / widths[following] + max(-step, 0)
        i = following
        if x != x:
            return -1, x
    return i, x
