"""A step as its stored transition matrix T."""

from collections.abc import Callable

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.compiled import compiled
from ..coupling import Link
from .entries import Entries


@compiled
def transitions(matrix: Entries, w: Floats, sums: Floats) -> None:
    """Scale the columns by `w`, and the rows to sum to 1."""
    starts, columns, values = matrix
    for i in range(len(starts) - 1):
        for k in range(starts[i], starts[i + 1]):
            values[k] *= w[columns[k]] / sums[i]


# Both products take four vectors at a time, which the processor keeps in its registers.
@compiled
def _pull(matrix: Entries, g: Floats) -> Floats:
    starts, columns, values = matrix
    out, four = np.empty((len(g), len(starts) - 1)), np.zeros((g.shape[1], 4))
    for first in range(0, len(g), 4):
        count = min(4, len(g) - first)
        for lane in range(count):
            for j in range(len(four)):
                four[j, lane] = g[first + lane, j]
        for i in range(len(starts) - 1):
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
                out[first + lane, i] = (a, b, c, d)[lane]
    return out


@compiled
def _push(matrix: Entries, f: Floats, m: Floats, n: Floats) -> Floats:
    starts, columns, values = matrix
    out, last = np.empty((len(f), len(n))), len(f) - 1
    for first in range(0, len(f), 4):
        four = np.zeros((len(n), 4))
        for i in range(len(m)):
            a, b = m[i] * f[first, i], m[i] * f[min(first + 1, last), i]
            c, d = m[i] * f[min(first + 2, last), i], m[i] * f[min(first + 3, last), i]
            for k in range(starts[i], starts[i + 1]):
                j, t = columns[k], values[k]
                four[j, 0] += t * a
                four[j, 1] += t * b
                four[j, 2] += t * c
                four[j, 3] += t * d
        for lane in range(min(4, len(f) - first)):
            for j in range(len(n)):
                out[first + lane, j] = four[j, lane] / n[j]
    return out


class StoredLink:
    """`general` is the same link by the other kernels, for what is asked seldom."""

    reentrant = True

    def __init__(
        self,
        build: Callable[[], Entries],
        matrix: Entries,
        log_m: Floats,
        count: int,
        growths: tuple[Floats, Floats],
        general: Callable[[], Link],
    ) -> None:
        self._build, self._growths, self._general = build, growths, general
        self._held: Entries | None = matrix
        self.log_m, self._m = log_m, np.exp(log_m)
        arrivals = _push(matrix, np.ones((1, len(log_m))), self._m, np.ones(count))[0]
        self._n = np.maximum(arrivals, 1e-290)
        self.log_n = np.log(self._n)

    def _matrix(self) -> Entries:
        if (held := self._held) is None:
            held = self._held = self._build()
        return held

    def pull(self, g: Floats) -> Floats:
        return _pull(self._matrix(), np.ascontiguousarray(g, float))

    def push(self, f: Floats) -> Floats:
        return _push(self._matrix(), np.ascontiguousarray(f, float), self._m, self._n)

    def rows(self, rows: Ints, columns: Ints) -> Floats:
        return self._general().rows(rows, columns)

    def growth(self, side: int) -> Floats:
        return self._growths[side]

    def singular_pairs(self, m: Floats, n: Floats, count: int) -> None:
        return None

    def release(self) -> None:
        self._held = None

    @property
    def nbytes(self) -> int:
        return 0 if self._held is None else 12 * len(self._held.values)
