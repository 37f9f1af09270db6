"""The compiled `spread` and `gather` of `cells` and `streamed`.

k nodes from its cell's middle, a point's feature is its own power rᵏ times a bell in k that all
points share. Eight nodes are worked at once, and four sums side by side. A grid is flat, and has
room for the windows to be rounded up to that. Both loops must round alike: the solver stalls unless
each is the exact transpose of the other. A grid in 3D is a stack of layers, each worked as in 2D.

LLVM maps them to whatever registers the processor has. Arrays must be flat and contiguous, and no
index is checked. After a change here, delete the `__pycache__` of the modules that use it.

With Numba's own loops and BLAS products in `cell_loops`, `find_coherent_sets` takes 1.3 times as
long on 100,000 points of `three_wells`, and 1.4 times on 20,000 lognormal points in 2D. Those are
medians of CPU time, of 5 and 3 runs in turns, on a Xeon with AVX-512.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints
from ...core.compiled import compiled
from ...core.parallel import in_halves

LANES = 8
_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _Lanes()
#: What a call looks like from a compiled function.
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _LANES(array, types.intp), emit


@_intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return types.void(array, types.intp, _LANES), emit


@_intrinsic
def splat(_: Any, value: Any) -> Any:
    """The same number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), values[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))

    return _LANES(types.float64), emit


@_intrinsic
def times(_: Any, a: Any, b: Any) -> Any:
    return _LANES(_LANES, _LANES), lambda context, builder, signature, values: builder.fmul(*values)


@_intrinsic
def plus_product(_: Any, start: Any, a: Any, b: Any) -> Any:
    """start + a·b"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        product = builder.fmul(values[1], values[2], flags=["contract"])
        return builder.fadd(values[0], product, flags=["contract"])

    return _LANES(_LANES, _LANES, _LANES), emit


@_intrinsic
def total(_: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = values[0]
        for step in (4, 2, 1):
            order = ir.VectorType(_INDEX, LANES)([lane ^ step for lane in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, order))
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(_LANES), emit


# The features of this many points stay in the first-level cache.
_BLOCK = 48
# Row b is 1 in the lanes whose number has bit b, and row 3 + b in the others.
_BITS = (np.arange(LANES) >> np.arange(3)[:, None]) % 2
MASKS = np.vstack([_BITS, 1 - _BITS]).astype(float).ravel()


class Layout(NamedTuple):
    """A cloud, cell by cell. Cell c has the points `rows[starts[c] : starts[c + 1]]`."""

    rows: NDArray[np.uint32]
    starts: Ints
    #: (cells, axes): each window's first node, its length, and where in `bells` it starts.
    firsts: Ints
    lengths: Ints
    bell_starts: Ints
    #: (axes, 2, points), in the order of `rows`: on each axis, a point's first power and r.
    geometric: Floats
    #: (axes, nodes)
    bells: Floats
    #: The point at which half of the work is done.
    middle: int

    def part(self, halves: range) -> "Layout":
        """The first half of the work for `range(1)`, the second for `range(1, 2)`, or both."""
        if len(halves) == 2:
            return self
        cuts = 0, self.middle, len(self.rows)
        return self._replace(starts=np.clip(self.starts, cuts[halves.start], cuts[halves.stop]))


#: Other points of the same cloud, with the loop that they go through.
Also = tuple[Callable[..., None], Layout] | None


def spread(
    layout: Layout, values: Floats, shape: tuple[int, ...], two_threads: bool, also: Also = None
) -> Floats:
    """grid[k, z] = Σ_i values[k, i] F_z(x_i), with room for `LANES` more on the last two axes."""
    values = np.require(values, float, ["C", "W"])
    height, width = shape[-2] + LANES, shape[-1] + LANES

    def add_up(part: range) -> Floats:
        grid = np.zeros((len(values), *shape[:-2], height, width))
        for loop, own in filter(None, [(_spread, layout), also]):
            loop(own.part(part), values, grid.reshape(len(grid), -1), _area(grid), width)
        return grid

    return reduce(operator.iadd, in_halves(add_up, 2, two_threads))


def gather(layout: Layout, grid: Floats, two_threads: bool, also: Also = None) -> Floats:
    """out[k, i] = Σ_z grid[k, z] F_z(x_i), for a grid with the same room."""
    parts = list(filter(None, [(_gather, layout), also]))
    out, width = np.empty((len(grid), sum(len(own.rows) for _, own in parts))), grid.shape[-1]

    def fill(part: range) -> None:
        for loop, own in parts:
            loop(own.part(part), grid.reshape(len(grid), -1), _area(grid), width, out)

    in_halves(fill, 2, two_threads)
    return out


def empty_layout(dimension: int) -> Layout:
    windows = np.empty((3, 0, dimension), np.intp)
    tables = np.empty((dimension, 2, 0)), np.empty((dimension, 1))
    return Layout._make([np.empty(0, np.uint32), np.zeros(1, np.intp), *windows, *tables, 0])


def trial(dimension: int) -> None:
    """Both loops on no points, for `compiles`."""
    layout = empty_layout(dimension)
    gather(layout, spread(layout, np.empty((1, 0)), (1,) * dimension, False), False)


@compiled
def _features(
    out: Floats, geometric: Floats, start: int, count: int, bell: Floats, width: int
) -> None:
    """The features of `count` points along one axis, as (count, width)."""
    for i in range(count):
        powers, ratio = splat(geometric[0, start + i]), splat(geometric[1, start + i])
        for bit in range(3):
            has, lacks = load(MASKS, LANES * bit), load(MASKS, LANES * (3 + bit))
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


def _area(grid: Floats) -> int | None:
    """The nodes of a layer. In 2D it is None, for which the loops are compiled without layers."""
    return grid[0, 0].size if grid.ndim == 4 else None


@compiled
def _spread(layout: Layout, values: Floats, grids: Floats, area: int | None, stride: int) -> None:
    rows, starts, firsts, lengths, bell_starts, powers, bells, _ = layout
    across, first, second, weighted = np.zeros((4, _BLOCK * bells.shape[1]))
    for cell in range(len(firsts)):
        lines, width = lengths[cell, -2], _rounded(lengths[cell, -1], LANES)
        corner, height = firsts[cell, -2] * stride + firsts[cell, -1], _rounded(lines, LANES)
        layers = 1 if area is None else lengths[cell, 0]
        depth = _rounded(layers, LANES)
        for start in range(starts[cell], starts[cell + 1], _BLOCK):
            count = min(_BLOCK, starts[cell + 1] - start)
            if area is not None:
                _features(across, powers[0], start, count, bells[0][bell_starts[cell, 0] :], depth)
            _features(first, powers[-2], start, count, bells[-2][bell_starts[cell, -2] :], height)
            _features(second, powers[-1], start, count, bells[-1][bell_starts[cell, -1] :], width)
            for k in range(len(values)):
                grid = grids[k]
                for layer in range(layers):
                    low = corner if area is None else corner + (firsts[cell, 0] + layer) * area
                    for i in range(count):
                        value = splat(values[k, rows[start + i]])
                        if area is not None:
                            value = times(value, _at(across, i * depth + layer))
                        for z in range(i * width, (i + 1) * width, LANES):
                            store(weighted, z, times(value, load(second, z)))
                    for r in range(0, lines, 4):
                        for z in range(0, width, LANES):
                            at = low + r * stride + z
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
def _gather(layout: Layout, grids: Floats, area: int | None, stride: int, out: Floats) -> None:
    rows, starts, firsts, lengths, bell_starts, powers, bells, _ = layout
    across, first, second = np.zeros((3, _BLOCK * bells.shape[1]))
    for cell in range(len(firsts)):
        lines, width = lengths[cell, -2], _rounded(lengths[cell, -1], LANES)
        corner, height = firsts[cell, -2] * stride + firsts[cell, -1], _rounded(lines, LANES)
        layers = 1 if area is None else lengths[cell, 0]
        depth = _rounded(layers, LANES)
        for start in range(starts[cell], starts[cell + 1], _BLOCK):
            count = min(_BLOCK, starts[cell + 1] - start)
            if area is not None:
                _features(across, powers[0], start, count, bells[0][bell_starts[cell, 0] :], depth)
            _features(first, powers[-2], start, count, bells[-2][bell_starts[cell, -2] :], height)
            _features(second, powers[-1], start, count, bells[-1][bell_starts[cell, -1] :], width)
            for k in range(len(grids)):
                grid = grids[k]
                for layer in range(layers):
                    low = corner if area is None else corner + (firsts[cell, 0] + layer) * area
                    for i in range(0, count, 4):
                        p = q = s = t = splat(0.0)
                        for z in range(0, width, LANES):
                            a = b = c = d = splat(0.0)
                            for r in range(_rounded(lines, 4)):
                                line, f = load(grid, low + r * stride + z), i * height + r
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
                            row, part = rows[start + i + step], sums[step]
                            if area is not None:
                                part *= across[np.uintp((i + step) * depth + layer)]
                            out[k, row] = out[k, row] + part if layer else part
