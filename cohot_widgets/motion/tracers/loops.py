"""The hot loops of looking up a velocity. A place is a node's number plus a share of the cell."""

import numpy as np

from ...support.arrays import Bools, Floats, Ints
from ...support.compiled import compiled


@compiled
def along_axis(points: Floats, axis: int, nodes: Floats, start: float, period: float) -> Floats:
    """The points' places along one axis, NaN beyond it. They are wrapped to begin at `start`."""
    places, last = np.empty(len(points)), len(nodes) - 1
    low, high = nodes[0], nodes[last]
    density, margin = last / (high - low), 1e-9 * (high - low) / last
    for p in range(len(points)):
        x = points[p, axis]
        if period < np.inf and not start <= x <= start + period:
            x = (x - start) % period + start
        if not low - margin <= x <= high + margin:
            places[p] = np.nan
            continue
        x = min(max(x, low), high)
        i = min(int((x - low) * density), last - 1)  # right at once, if the nodes are even
        if not nodes[i] <= x <= nodes[i + 1]:
            i = min(np.searchsorted(nodes, x, "right") - 1, last - 1)
        places[p] = i + (x - nodes[i]) / (nodes[i + 1] - nodes[i])
    return places


@compiled
def interpolate(
    out: Floats,
    places: tuple[Floats, ...],
    share: float,
    slots: tuple[Ints, ...],
    now: tuple[Floats, Bools],
    then: tuple[Floats, Bools],
    wanted: tuple[Bools, ...],
) -> bool:
    """Linear in space and in time; NaN where the nearest node is land. True if all was loaded.

    `now` and `then` are (x, y, z, components) values and (x, y, z) land at the nodes that are
    loaded. `slots` says where each node is among those, or -1; the others are marked in `wanted`.
    """
    (a, dry_a), (b, dry_b), depths = now, then, len(places) - 1
    complete = True
    for p in range(len(out)):
        x, y, z = places[0][p], places[1][p], places[-1][p] if depths == 2 else 0.0
        if not (x >= 0 and y >= 0 and z >= 0):
            out[p] = np.nan
            continue
        i, j = min(int(x), len(slots[0]) - 2), min(int(y), len(slots[1]) - 2)
        k = min(int(z), len(slots[-1]) - 2) if depths == 2 else 0
        x, y, z = x - i, y - j, z - k
        loaded = min(slots[0][i], slots[0][i + 1], slots[1][j], slots[1][j + 1]) >= 0
        if not loaded or (depths == 2 and min(slots[-1][k], slots[-1][k + 1]) < 0):
            wanted[0][i] = wanted[1][j] = True
            if depths == 2:
                wanted[-1][k] = True
            complete = False
            continue
        # Unsigned indices spare the test for negative ones.
        i0, j0, k0 = np.uintp(slots[0][i]), np.uintp(slots[1][j]), np.uintp(0)
        i1, j1, k1 = np.uintp(slots[0][i + 1]), np.uintp(slots[1][j + 1]), np.uintp(0)
        if depths == 2:
            k0, k1 = np.uintp(slots[-1][k]), np.uintp(slots[-1][k + 1])
        near = i0 + np.uintp(x >= 0.5), j0 + np.uintp(y >= 0.5), k0 + np.uintp(z >= 0.5)
        if dry_a[near] or dry_b[near]:
            out[p] = np.nan
            continue
        w00, w01, w10, w11 = (1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y
        for c in range(a.shape[3]):
            total = 0.0
            for upper in range(depths):
                m = k1 if upper else k0
                early = w00 * a[i0, j0, m, c] + w01 * a[i0, j1, m, c]
                early += w10 * a[i1, j0, m, c] + w11 * a[i1, j1, m, c]
                late = w00 * b[i0, j0, m, c] + w01 * b[i0, j1, m, c]
                late += w10 * b[i1, j0, m, c] + w11 * b[i1, j1, m, c]
                total += (z if upper else 1 - z) * (early + share * (late - early))
            out[p, c] = total
    return complete


@compiled
def to_longitude(rates: Floats, points: Floats) -> None:
    """Turn degrees of a great circle eastwards into degrees of longitude, in place."""
    for p in range(len(points)):
        rates[p, 0] /= np.cos(np.radians(points[p, 1]))


@compiled
def in_cells(nodes: Floats, east: Floats, north: Floats, targets: Floats, hints: Ints) -> Floats:
    """(2, n): the places of unit vectors in a curved grid of (nx, ny, 3) unit vectors, or NaN.

    Within a cell P(s, t) is bilinear. Newton's method solves P · east = P · north = 0, with the
    target's own east and north, and moves on to whichever cell its step leads to.
    """
    places, (nx, ny) = np.full((2, len(targets)), np.nan), nodes.shape[:2]
    for p in range(len(targets)):
        x, y = hints[p, 0] + 0.5, hints[p, 1] + 0.5
        for _ in range(40 if x >= 0 else 0):
            i, j = min(int(x), nx - 2), min(int(y), ny - 2)
            s, t = x - i, y - j
            e = n = e_s = e_t = n_s = n_t = facing = 0.0
            for c in range(3):
                along, up = nodes[i + 1, j, c] - nodes[i, j, c], nodes[i, j + 1, c] - nodes[i, j, c]
                twist = nodes[i + 1, j + 1, c] - nodes[i + 1, j, c] - up
                here = nodes[i, j, c] + s * along + t * (up + s * twist)
                e, n = e + here * east[p, c], n + here * north[p, c]
                e_s, n_s = (
                    e_s + (along + t * twist) * east[p, c],
                    n_s + (along + t * twist) * north[p, c],
                )
                e_t, n_t = e_t + (up + s * twist) * east[p, c], n_t + (up + s * twist) * north[p, c]
                facing += here * targets[p, c]
            size = e_s * n_t - e_t * n_s
            dx, dy = (n * e_t - e * n_t) / size, (e * n_s - n * e_s) / size
            if not (abs(dx) + abs(dy) < np.inf and facing > 0):
                break
            before = x, y
            x = min(max(x + min(max(dx, -4.0), 4.0), 0.0), nx - 1.0)
            y = min(max(y + min(max(dy, -4.0), 4.0), 0.0), ny - 1.0)
            if abs(dx) + abs(dy) < 1e-6:
                places[0, p], places[1, p] = x, y
                break
            if abs(x - before[0]) + abs(y - before[1]) < 1e-9:  # held at the grid's edge
                break
    return places
