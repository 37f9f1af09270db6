"""Find the entries of a kernel that carry mass, with a k-d tree that knows the potentials."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.arrays import Floats, Ints
from ...support.compiled import compiled

_LEAF = 16


class Tree(NamedTuple):
    """Node k has the children 2k and 2k + 1, and holds `points[spans[k, 0]:spans[k, 1]]`."""

    #: Three columns, whatever the dimension.
    points: Floats
    rows: Ints
    spans: Ints
    middles: Floats
    halves: Floats
    #: 0 on an open axis.
    period: Floats


class Entries(NamedTuple):
    """A matrix by rows. Unsigned indices spare the compiler a check for negative ones."""

    starts: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    values: Floats


@compiled
def _tree(points: Floats, period: Floats) -> Tree:
    leaves = 1
    while leaves * _LEAF < len(points):
        leaves *= 2
    points, rows = points.copy(), np.arange(len(points))
    spans, middles = np.zeros((2 * leaves, 2), np.intp), np.zeros((2 * leaves, 3))
    halves = np.zeros((2 * leaves, 3))
    spans[1, 1] = len(points)
    for node in range(1, 2 * leaves):
        start, stop, axis = spans[node, 0], spans[node, 1], 0
        for k in range(3):
            low, high = np.inf, -np.inf
            for i in range(start, stop):
                low, high = min(low, points[i, k]), max(high, points[i, k])
            middles[node, k], halves[node, k] = (low + high) / 2, (high - low) / 2
            axis = k if halves[node, k] > halves[node, axis] else axis
        if node >= leaves:
            continue
        middle, left, right = (start + stop) // 2, start, stop - 1
        while left < right:  # Hoare's selection of the median
            pivot, i, j = points[middle, axis], left, right
            while i <= j:
                while points[i, axis] < pivot:
                    i += 1
                while points[j, axis] > pivot:
                    j -= 1
                if i <= j:
                    rows[i], rows[j] = rows[j], rows[i]
                    for k in range(3):
                        points[i, k], points[j, k] = points[j, k], points[i, k]
                    i, j = i + 1, j - 1
            left, right = i if j < middle else left, j if middle < i else right
        spans[2 * node, 0], spans[2 * node, 1] = start, middle
        spans[2 * node + 1, 0], spans[2 * node + 1, 1] = middle, stop
    return Tree(points, rows, spans, middles, halves, period)


def tree_of(points: Floats, period: Floats | None) -> Tree:
    padded, lengths = np.zeros((len(points), 3)), np.zeros(3)
    padded[:, : points.shape[1]] = points
    if period is not None:
        lengths[: len(period)] = np.where(np.isfinite(period), period, 0)
        closed = lengths > 0
        padded[:, closed] %= lengths[closed]
    return _tree(padded, lengths)


@compiled
def _gap(a: float, b: float, period: float) -> float:
    gap = abs(a - b)
    return min(gap, period - gap) if period > 0 else gap


@compiled
def entries(
    x: Tree, y: Tree, b: Floats, lift: Floats, cut: float, most: int
) -> tuple[Entries, Floats]:
    """M and the peaks p, with exp(b_j − c_ij) = exp(p_i) M_ij and rows that peak at 1.

    An entry is left out if it is below exp(−cut − lift_j). With more than `most` left in, M has
    no rows.
    """
    m, nodes = len(x.points), len(y.spans)
    leaves, own, lifted = nodes // 2, np.empty(len(b)), np.empty(len(b))
    for k in range(len(b)):
        own[k], lifted[k] = b[y.rows[k]], b[y.rows[k]] + lift[y.rows[k]]
    tops = np.full(nodes, -np.inf)
    for node in range(nodes - 1, 0, -1):
        if node < leaves:
            tops[node] = max(tops[2 * node], tops[2 * node + 1])
        else:
            for k in range(y.spans[node, 0], y.spans[node, 1]):
                tops[node] = max(tops[node], lifted[k])
    p0, p1, p2 = y.period[0], y.period[1], y.period[2]
    columns, values = np.empty(most + len(b), np.uint32), np.empty(most + len(b))
    firsts, sizes, peaks = np.empty(m, np.intp), np.empty(m, np.intp), np.empty(m)
    stack, near = np.empty(128, np.intp), np.empty(leaves, np.intp)
    found, costs = np.empty(len(b) + 1, np.intp), np.empty(len(b) + 1)
    used = 0
    for leaf in range(len(x.spans) // 2, len(x.spans)):
        # Any one entry bounds a row's peak from below. Take the best of the nearest leaf.
        floor = np.inf
        for i in range(x.spans[leaf, 0], x.spans[leaf, 1]):
            node = 1
            while node < leaves:
                apart = 0.0
                for axis in range(3):
                    for child in range(2):
                        gap = _gap(
                            x.points[i, axis], y.middles[2 * node + child, axis], y.period[axis]
                        )
                        apart += (1 - 2 * child) * max(
                            gap - y.halves[2 * node + child, axis], 0
                        ) ** 2
                node = 2 * node + (apart > 0)
            peak = -np.inf
            for k in range(y.spans[node, 0], y.spans[node, 1]):
                cost = _gap(x.points[i, 0], y.points[k, 0], p0) ** 2
                cost += _gap(x.points[i, 1], y.points[k, 1], p1) ** 2
                peak = max(peak, own[k] - cost - _gap(x.points[i, 2], y.points[k, 2], p2) ** 2)
            peaks[x.rows[i]], floor = peak, min(floor, peak)
        count, depth, stack[0] = 0, 1, 1
        while depth:
            depth -= 1
            node, bound = stack[depth], tops[stack[depth]]
            for axis in range(3):
                gap = _gap(x.middles[leaf, axis], y.middles[node, axis], y.period[axis])
                bound -= max(gap - x.halves[leaf, axis] - y.halves[node, axis], 0) ** 2
            if bound >= floor - cut:
                if node >= leaves:
                    near[count], count = node, count + 1
                else:
                    stack[depth], stack[depth + 1], depth = 2 * node + 1, 2 * node, depth + 2
        for i in range(x.spans[leaf, 0], x.spans[leaf, 1]):
            row, kept = x.rows[i], 0
            x0, x1, x2, peak = x.points[i, 0], x.points[i, 1], x.points[i, 2], peaks[row]
            least = peak - cut
            for node in near[:count]:
                bound = tops[node]
                for axis in range(3):
                    gap = _gap(x.points[i, axis], y.middles[node, axis], y.period[axis])
                    bound -= max(gap - y.halves[node, axis], 0) ** 2
                if bound < least:
                    continue
                for k in range(y.spans[node, 0], y.spans[node, 1]):
                    cost = _gap(x0, y.points[k, 0], p0) ** 2 + _gap(x1, y.points[k, 1], p1) ** 2
                    cost += _gap(x2, y.points[k, 2], p2) ** 2
                    found[kept], costs[kept] = k, cost
                    kept += lifted[k] - cost >= least
            for c in range(kept):
                peak = max(peak, own[found[c]] - costs[c])
            firsts[row], peaks[row] = used, peak
            for c in range(kept):
                k = found[c]
                columns[used], values[used] = y.rows[k], own[k] - costs[c] - peak
                used += lifted[k] - costs[c] >= peak - cut
            sizes[row] = used - firsts[row]
            if used > most:
                return Entries(columns[:0], columns[:0], values[:0]), peaks
    out = Entries(np.zeros(m + 1, np.uint32), np.empty(used, np.uint32), np.empty(used))
    for row in range(m):
        at = np.intp(out.starts[row])
        for c in range(sizes[row]):
            out.columns[at + c] = columns[firsts[row] + c]
            out.values[at + c] = math.exp(values[firsts[row] + c])
        out.starts[row + 1] = at + sizes[row]
    return out, peaks
