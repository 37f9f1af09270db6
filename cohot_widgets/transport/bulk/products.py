"""Products with a sparse matrix M, in either direction."""

import numpy as np

from ...support.arrays import Floats
from ...support.compiled import compiled
from .entries import Entries


@compiled
def row_sums(matrix: Entries, w: Floats) -> Floats:
    """M w"""
    starts, columns, values = matrix
    out = np.empty(len(starts) - 1)
    for i in range(len(out)):
        total = 0.0
        for k in range(starts[i], starts[i + 1]):
            total += values[k] * w[columns[k]]
        out[i] = total
    return out


@compiled
def column_sums(matrix: Entries, u: Floats, count: int) -> Floats:
    """Mᵀ u, which has `count` entries."""
    starts, columns, values = matrix
    out = np.zeros(count)
    for i in range(len(u)):
        scale = u[i]
        for k in range(starts[i], starts[i + 1]):
            out[columns[k]] += scale * values[k]
    return out


@compiled
def most_growth(matrix: Entries, w: Floats) -> float:
    """The largest w_j / (M w)_i over the entries: how much one of them has gained on its row."""
    starts, columns, values = matrix
    most = 0.0
    for i in range(len(starts) - 1):
        top = total = 0.0
        for k in range(starts[i], starts[i + 1]):
            top, total = max(top, w[columns[k]]), total + values[k] * w[columns[k]]
        most = max(most, top / total)
    return most


# These two take four vectors at a time, which the processor keeps in its registers.
@compiled
def pull(matrix: Entries, g: Floats, before: Floats, after: Floats) -> Floats:
    """diag(after) M diag(before), on each row of g."""
    starts, columns, values = matrix
    out, four = np.empty((len(g), len(after))), np.zeros((len(before), 4))
    for first in range(0, len(g), 4):
        count = min(4, len(g) - first)
        for lane in range(count):
            for j in range(len(four)):
                four[j, lane] = before[j] * g[first + lane, j]
        for i in range(len(after)):
            a = b = c = d = 0.0
            for k in range(starts[i], starts[i + 1]):
                j, t = columns[k], values[k]
                a, b, c, d = (
                    a + t * four[j, 0],
                    b + t * four[j, 1],
                    c + t * four[j, 2],
                    d + t * four[j, 3],
                )
            for lane in range(count):
                out[first + lane, i] = after[i] * (a, b, c, d)[lane]
    return out


@compiled
def push(matrix: Entries, f: Floats, before: Floats, after: Floats) -> Floats:
    """diag(after) Mᵀ diag(before), on each row of f."""
    starts, columns, values = matrix
    out, last = np.empty((len(f), len(after))), len(f) - 1
    for first in range(0, len(f), 4):
        four = np.zeros((len(after), 4))
        for i in range(len(before)):
            m = before[i]
            a, b = m * f[first, i], m * f[min(first + 1, last), i]
            c, d = m * f[min(first + 2, last), i], m * f[min(first + 3, last), i]
            for k in range(starts[i], starts[i + 1]):
                j, t = columns[k], values[k]
                four[j, 0] += t * a
                four[j, 1] += t * b
                four[j, 2] += t * c
                four[j, 3] += t * d
        for lane in range(min(4, len(f) - first)):
            for j in range(len(after)):
                out[first + lane, j] = after[j] * four[j, lane]
    return out
