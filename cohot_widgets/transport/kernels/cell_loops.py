"""The compiled `spread` and `gather` of `cells` and `streamed`.

k nodes from its cell's middle, a point's feature is its own power rᵏ times a bell in k that all
points share. Eight nodes are worked at once, and four sums side by side. A grid is flat, and has
room for the windows to be rounded up to that. Both loops must round alike: the solver stalls unless
each is the exact transpose of the other.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.arrays import Floats, Ints
from ...support.compiled import compiled
from ...support.lanes import LANES, load, plus_product, splat, store, times, total

# The features of this many points stay in the first-level cache.
_BLOCK = 48
# Row b is 1 in the lanes whose number has bit b, and row 3 + b in the others.
_BITS = (np.arange(LANES) >> np.arange(3)[:, None]) % 2
_MASKS = np.vstack([_BITS, 1 - _BITS]).astype(float).ravel()


class Layout(NamedTuple):
    """A cloud, cell by cell. Cell c has the points `rows[starts[c] : starts[c + 1]]`."""

    rows: NDArray[np.uint32]
    starts: Ints
    #: (cells, 2): each window's first node, its length, and where in `bells` it starts.
    firsts: Ints
    lengths: Ints
    bell_starts: Ints
    #: (2, 2, points), in the order of `rows`: on each axis, a point's first power and r.
    geometric: Floats
    #: (2, nodes)
    bells: Floats


@compiled
def _features(
    out: Floats, geometric: Floats, start: int, count: int, bell: Floats, width: int
) -> None:
    """The features of `count` points along one axis, as (count, width)."""
    for i in range(count):
        powers, ratio = splat(geometric[0, start + i]), splat(geometric[1, start + i])
        for bit in range(3):
            has, lacks = load(_MASKS, LANES * bit), load(_MASKS, LANES * (3 + bit))
            powers, ratio = times(powers, plus_product(lacks, has, ratio)), times(ratio, ratio)
        for z in range(0, width, LANES):
            store(out, i * width + z, times(powers, load(bell, z)))
            powers = times(powers, ratio)


@compiled
def _rounded(length: int, unit: int) -> int:
    return -(-length // unit) * unit


@compiled
def _at(array: Floats, index: int) -> Floats:
    """The value in every lane. An unsigned index spares the check for a negative one."""
    return splat(array[np.uintp(index)])


@compiled
def spread(layout: Layout, values: Floats, grids: Floats, stride: int) -> None:
    """grids[k, z] += Σ_i values[k, i] F_z(x_i). `stride` is the length of a grid's row."""
    rows, starts, firsts, lengths, bell_starts, geometric, bells = layout
    first, second, weighted = np.zeros((3, _BLOCK * bells.shape[1]))
    for cell in range(len(firsts)):
        height, width = _rounded(lengths[cell, 0], LANES), _rounded(lengths[cell, 1], LANES)
        corner = firsts[cell, 0] * stride + firsts[cell, 1]
        for start in range(starts[cell], starts[cell + 1], _BLOCK):
            count = min(_BLOCK, starts[cell + 1] - start)
            _features(first, geometric[0], start, count, bells[0][bell_starts[cell, 0] :], height)
            _features(second, geometric[1], start, count, bells[1][bell_starts[cell, 1] :], width)
            for k in range(len(values)):
                grid = grids[k]
                for i in range(count):
                    value = splat(values[k, rows[start + i]])
                    for z in range(i * width, (i + 1) * width, LANES):
                        store(weighted, z, times(value, load(second, z)))
                for r in range(0, lengths[cell, 0], 4):
                    for z in range(0, width, LANES):
                        at = corner + r * stride + z
                        a, b = load(grid, at), load(grid, at + stride)
                        c, d = load(grid, at + 2 * stride), load(grid, at + 3 * stride)
                        for i in range(count):
                            line, f = load(weighted, i * width + z), i * height + r
                            a = plus_product(a, line, _at(first, f))
                            b = plus_product(b, line, _at(first, f + 1))
                            c = plus_product(c, line, _at(first, f + 2))
                            d = plus_product(d, line, _at(first, f + 3))
                        for step, sums in enumerate((a, b, c, d)):
                            store(grid, at + step * stride, sums)


@compiled
def gather(layout: Layout, grids: Floats, stride: int, out: Floats) -> None:
    """out[k, i] = Σ_z grids[k, z] F_z(x_i)."""
    rows, starts, firsts, lengths, bell_starts, geometric, bells = layout
    first, second = np.zeros((2, _BLOCK * bells.shape[1]))
    for cell in range(len(firsts)):
        height, width = _rounded(lengths[cell, 0], LANES), _rounded(lengths[cell, 1], LANES)
        corner = firsts[cell, 0] * stride + firsts[cell, 1]
        for start in range(starts[cell], starts[cell + 1], _BLOCK):
            count = min(_BLOCK, starts[cell + 1] - start)
            _features(first, geometric[0], start, count, bells[0][bell_starts[cell, 0] :], height)
            _features(second, geometric[1], start, count, bells[1][bell_starts[cell, 1] :], width)
            for k in range(len(grids)):
                grid = grids[k]
                for i in range(0, count, 4):
                    p = q = s = t = splat(0.0)
                    for z in range(0, width, LANES):
                        a = b = c = d = splat(0.0)
                        for r in range(_rounded(lengths[cell, 0], 4)):
                            line, f = load(grid, corner + r * stride + z), i * height + r
                            a = plus_product(a, line, _at(first, f))
                            b = plus_product(b, line, _at(first, f + height))
                            c = plus_product(c, line, _at(first, f + 2 * height))
                            d = plus_product(d, line, _at(first, f + 3 * height))
                        p = plus_product(p, a, load(second, i * width + z))
                        q = plus_product(q, b, load(second, (i + 1) * width + z))
                        s = plus_product(s, c, load(second, (i + 2) * width + z))
                        t = plus_product(t, d, load(second, (i + 3) * width + z))
                    sums = total(p), total(q), total(s), total(t)
                    for step in range(min(4, count - i)):
                        out[k, rows[start + i + step]] = sums[step]
