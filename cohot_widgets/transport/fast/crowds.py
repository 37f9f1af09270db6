"""`spread` and `gather` in 2D for cells that hold many points, through their moments.

Across a cell one node wide, each feature is a polynomial of degree 7 in a point's offset, to about
1e-8 of a sum. So with the offsets u and w, the cell's points act on the grid only through the
8 × 8 moments Σ v uʲ wˡ, as in the fast Gauss transform (Greengard and Strain 1991). That takes a
quarter of the work of a window of 16 × 16 nodes.

The loops take a `Layout` whose `geometric` is the offsets, as (axes, 1, points), and whose `bells`
are the polynomials' coefficients, as (axes, powers × nodes).
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ...core.arrays import Floats, Ints
from ...core.compiled import compiled
from . import cell_loops
from .cell_loops import LANES, MASKS, Layout, load, plus_product, splat, store, times, total

_TERMS = LANES**2


def polynomials(feature: Callable[[Floats], Floats], nodes: Ints) -> np.ndarray:
    """The coefficients of `feature(node − u)` in u, which fit it at Chebyshev's points."""
    offsets = chebyshev.chebpts1(LANES) / 2
    return polynomial.polyfit(offsets, feature(nodes - offsets[:, None]), LANES - 1).ravel()


def trial(dimension: int) -> None:
    """All loops that cells may need, on no points, for `compiles`."""
    cell_loops.trial(dimension)
    if dimension == 2:
        layout, grid = cell_loops.empty_layout(2), np.empty((1, 1))
        spread(layout, np.empty((1, 0)), grid, None, 1)
        gather(layout, grid, None, 1, np.empty((1, 0)))


@compiled
def _powers(offset: float) -> Floats:
    """1, w, …, w⁷, a lane each. As in `cell_loops`, whose functions this file must not call."""
    powers, ratio = splat(1.0), splat(offset)
    for bit in range(3):
        has, lacks = load(MASKS, LANES * bit), load(MASKS, LANES * (3 + bit))
        powers, ratio = times(powers, plus_product(lacks, has, ratio)), times(ratio, ratio)
    return powers


@compiled
def spread(layout: Layout, values: Floats, grids: Floats, _area: None, stride: int) -> None:
    rows, starts, firsts, lengths, bell_starts, offsets, coefficients, _ = layout
    across, along = coefficients[0], coefficients[1]
    nodes, moments, half = len(along) // LANES, np.empty(_TERMS), np.empty(_TERMS)
    for cell in range(len(firsts)):
        corner = firsts[cell, 0] * stride + firsts[cell, 1]
        top, left = bell_starts[cell, 0], bell_starts[cell, 1]
        for k in range(len(grids) if starts[cell] < starts[cell + 1] else 0):
            grid = grids[k]
            a = b = c = d = e = f = g = h = splat(0.0)
            for i in range(starts[cell], starts[cell + 1]):
                u, value, powers = offsets[0, 0, i], values[k, rows[i]], _powers(offsets[1, 0, i])
                even, odd = splat(value), splat(value * u)
                square = splat(u * u)
                a, b = plus_product(a, even, powers), plus_product(b, odd, powers)
                powers = times(powers, square)
                c, d = plus_product(c, even, powers), plus_product(d, odd, powers)
                powers = times(powers, square)
                e, f = plus_product(e, even, powers), plus_product(f, odd, powers)
                powers = times(powers, square)
                g, h = plus_product(g, even, powers), plus_product(h, odd, powers)
            for j, sums in enumerate((a, b, c, d, e, f, g, h)):
                store(moments, j * LANES, sums)
            for z in range(0, lengths[cell, 1], LANES):
                for j in range(LANES):
                    sums = splat(0.0)
                    for power in range(LANES):
                        line = load(along, power * nodes + left + z)
                        sums = plus_product(sums, line, splat(moments[j * LANES + power]))
                    store(half, j * LANES, sums)
                for r in range(lengths[cell, 0]):
                    sums = load(grid, corner + r * stride + z)
                    for j in range(LANES):
                        line = load(half, j * LANES)
                        sums = plus_product(sums, line, splat(across[j * nodes + top + r]))
                    store(grid, corner + r * stride + z, sums)


@compiled
def gather(layout: Layout, grids: Floats, _area: None, stride: int, out: Floats) -> None:
    rows, starts, firsts, lengths, bell_starts, offsets, coefficients, _ = layout
    across, along = coefficients[0], coefficients[1]
    nodes, terms = len(along) // LANES, np.empty(_TERMS)
    for cell in range(len(firsts)):
        corner = firsts[cell, 0] * stride + firsts[cell, 1]
        top, left = bell_starts[cell, 0], bell_starts[cell, 1]
        for k in range(len(grids) if starts[cell] < starts[cell + 1] else 0):
            grid = grids[k]
            terms[:] = 0
            for z in range(0, lengths[cell, 1], LANES):
                for j in range(LANES):
                    sums = splat(0.0)
                    for r in range(lengths[cell, 0]):
                        line = load(grid, corner + r * stride + z)
                        sums = plus_product(sums, line, splat(across[j * nodes + top + r]))
                    for power in range(LANES):
                        line = load(along, power * nodes + left + z)
                        terms[j * LANES + power] += total(times(sums, line))
            for i in range(starts[cell], starts[cell + 1]):
                u, sums = splat(offsets[0, 0, i]), load(terms, (LANES - 1) * LANES)
                for j in range(LANES - 2, -1, -1):  # Horner's rule
                    sums = plus_product(load(terms, j * LANES), sums, u)
                out[k, rows[i]] = total(times(sums, _powers(offsets[1, 0, i])))
