"""Rank the kernels that apply to a pair by their estimated time.

The constants are nanoseconds for each unit of work named beside them: a pair looked at, a stored
entry, a (point, node) pair of a matrix product. They decide speed only, never the answer. To fit
them again, run `python -m benchmarks.kernels`: it times every kernel on a range of sizes, ε and
dimensions, and marks each case where the first choice was not the quickest. Scale the term that
dominates the misjudged kernel's estimate until no choice loses more than a factor of 2.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core import memory
from ...core.arrays import Floats
from ...core.compiled import compiles
from ...geometry.cloud import evenly
from ...geometry.distances import squared_distances
from ..fast import cells
from ..problem import ScaledPair
from .explicit import FEW_PAIRS, MOST_COST, SPARSE_CUT, ExplicitKernel, SharedKernel, StrayKernel
from .factored import FactoredKernel, has_gram, is_local
from .features import GAP, Axis, FourierAxis, open_axis, open_size, periodic_axis
from .graticule import MOST_TERMS, GraticuleKernel, terms_needed
from .kernel import Kernel
from .tiles import WINDOW

KERNELS = ("dense", "sparse", "factored", "image")
# Anything estimated to take longer than this (ns) is refused rather than left to run for hours.
_LONGEST = 3600e9
# A series cannot keep larger dense or sparse kernels, and builds them again for each product.
_KEPT_PAIRS, _KEPT_ENTRIES = 25e6, 3e6


@dataclass(frozen=True)
class _Option:
    name: str
    time: float  # ns, roughly, for a solve and an SVD
    size: float  # bytes
    build: Callable[[], Kernel]
    in_cells: bool = False


def kernels(
    scaled: ScaledPair, forced_kernel: str | None = None, first: str | None = None
) -> Iterator[Kernel]:
    """The kernels that fit in memory, quickest first. The caller moves on when one gives up."""
    m, n = map(len, scaled.points)
    options = list(_options(scaled))
    if forced_kernel is not None:
        options = [option for option in options if option.name == forced_kernel]
        if not options:
            raise ValueError(f"the {forced_kernel} kernel does not apply to this data.")
    options.sort(key=lambda option: (option.name != first, option.time))
    # The solver and the SVD hold some dozens of vectors.
    overhead = 250.0 * (m + n)
    started = False
    for option in options:
        if option.time < _LONGEST and memory.fits(option.size + overhead):
            started = True
            yield option.build()
    what = f"coupling {m:,} with {n:,} points"
    advice = "Use fewer points (subsample, or coarsen images)"
    if started:
        raise memory.too_large(
            f"epsilon is too small for {what}: mass has to move across too many blur widths.",
            f"{advice}, or raise epsilon.",
        )
    advice += ", or keep at most 3 dimensions." if scaled.points[0].shape[1] > 3 else "."
    memory.require(min(option.size for option in options) + overhead, what, advice)
    raise memory.too_large(f"{what} at this epsilon would take hours.", advice)


def prefers_cells(scaled: ScaledPair) -> bool:
    """Whether the quickest kernel is the compiled one of `cells`."""
    return min(_options(scaled), key=lambda option: option.time).in_cells


def _options(scaled: ScaledPair) -> Iterator[_Option]:
    x, y = scaled.points
    m, n = len(x), len(y)
    if scaled.pair.costs is not None:
        yield _Option("dense", 0, 16.0 * m * n, partial(ExplicitKernel, scaled, sparse=False))
        return
    costs = squared_distances(x[evenly(m, 48)], y[evenly(n, 256)], scaled.period)
    # Iterations grow with the width of the data, in units of √ε.
    rounds = min(15 + 15 * math.sqrt(np.median(costs[:, ::8])), 400)
    look = 5.0 + x.shape[1] * (0.5 if scaled.period is None else 3.0)
    dense = 2 * m * n * (look + 0.5 * (rounds + 60))
    dense *= 3 if scaled.pair.in_bulk and m * n > _KEPT_PAIRS else 1
    yield _Option("dense", dense, 16.0 * m * n, partial(ExplicitKernel, scaled, sparse=False))
    # A closed box has no far outliers, whose sums would be refused.
    closed = scaled.period is not None and np.isfinite(scaled.period).all()
    if m * n > FEW_PAIRS and costs.max() < MOST_COST * (3 if closed else 1):
        shared = m * n * (0.6 * look + 0.5 * (rounds + 60))
        yield _Option("dense", shared, 8.0 * m * n, partial(SharedKernel, scaled))

    # Measured from each point's third neighbour, since the potentials make up for distance.
    reach = SPARSE_CUT + (np.sort(costs)[:, min(2, n - 1), None] if n <= 256 else 0)
    entries = max(m * n * np.mean(costs < reach), 4.0 * (m + n))
    search = m * n * look if m * n <= FEW_PAIRS else 500 * entries + 5000 * (m + n)
    if x.shape[1] > 3 and m * n > FEW_PAIRS:  # A tree prunes less with each further dimension.
        search += m * n * 3.0 * x.shape[1] * 2.0 ** min(x.shape[1] - 12, 0)
    sparse = 2 * (search + entries * (1.5 * rounds + 60))
    if scaled.pair.in_bulk and entries > _KEPT_ENTRIES:
        sparse *= 3
    yield _Option("sparse", sparse, 30.0 * entries, partial(ExplicitKernel, scaled, sparse=True))

    if x.shape[1] <= 3:
        yield from _feature_options(scaled, rounds)


def _feature_options(scaled: ScaledPair, rounds: float) -> Iterator[_Option]:
    source, target = scaled.pair.source, scaled.pair.target
    count = len(source) + len(target)
    if source.pixels is not None and target.pixels is not None:
        axes = _axes(scaled)
        width, height = (int(np.ptp(index)) + 1 for index in source.pixels)
        across, up = (axis.size for axis in axes)
        product = width * height * (0.5 + 0.045 * up) + 0.045 * width * across * up + 2 * count
        yield _Option(
            "image",
            4 * product * (rounds + (5 if has_gram(axes, count) else 60)) + 1e7,
            100.0 * across * up + 16.0 * (width * across * (1 + height / 64) + height * up),
            partial(FactoredKernel, scaled, axes, image=True),
        )
    if source.graticule and target.graticule:
        grids = source.graticule, target.graticule
        height, width = (max(sizes) for sizes in zip(*(grid.shape for grid in grids), strict=True))
        if (terms := terms_needed(grids)) <= MOST_TERMS:
            product = 0.06 * terms * height * width * (height + width) + 10 * count + 3e4
            size = 8.0 * terms * (4 * height**2 + 2 * width**2 + 32 * height * width)
            build_grid = partial(GraticuleKernel, scaled, grids)
            yield _Option("image", 2 * product * (rounds + 60), size, build_grid)
    split = scaled.period is None and (source.strays.any() or target.strays.any())
    core = scaled
    if split:
        x, y = scaled.points
        core = replace(scaled, points=(x[~source.strays], y[~target.strays]))
    core = _tightened(core)
    axes = _axes(core)
    local, in_cells = is_local(axes), cells.suits(core, axes)
    widths = [
        min(axis.size, 1.6 * WINDOW) if local and not isinstance(axis, FourierAxis) else axis.size
        for axis in axes
    ]
    nodes = math.prod(float(axis.size) for axis in axes)
    per_point = 0.045 * math.prod(widths) + 0.5 * (math.prod(widths[:-1]) + widths[-1])
    steps = rounds + (5 if has_gram(axes, count) and not split else 60) + (40 if local else 0)

    def build() -> Kernel:
        quick = in_cells and compiles("transport.fast.crowds", len(axes))
        kernel = (cells.CellKernel if quick else FactoredKernel)(core, axes, image=False)
        return StrayKernel(scaled, kernel) if split else kernel

    time = steps * (2 * count * per_point + 4 * nodes + 5e4) + 8e6
    time = 0.3 * time + 4.5 * steps * cells.repeated_nodes(axes) if in_cells else time
    yield _Option("factored", time, 200.0 * nodes, build, in_cells)
    # Moved pixels have left their grid, but the later image has not, and its half costs little.
    if source.pixels is None and target.pixels is not None and not (local or split):
        axes_of_image = _axes(scaled)
        more = math.prod(axis.size for axis in axes_of_image) / nodes
        half = partial(FactoredKernel, scaled, axes_of_image, image=True)
        yield _Option("factored", 0.6 * more * time, 200.0 * more * nodes, half)


def _axes(scaled: ScaledPair) -> list[Axis]:
    x, y = scaled.points
    periods = [math.inf] * x.shape[1] if scaled.period is None else scaled.period.tolist()
    return [
        periodic_axis(period, min(len(x), len(y)))
        if math.isfinite(period)
        else open_axis(min(x[:, k].min(), y[:, k].min()), max(x[:, k].max(), y[:, k].max()))
        for k, period in enumerate(periods)
    ]


def _tightened(scaled: ScaledPair) -> ScaledPair:
    """The same kernel on a smaller grid: long clouds lie along an axis, and wide gaps shrink."""
    if scaled.period is not None:
        return scaled
    x, y = scaled.points
    sample = np.vstack([x[evenly(len(x), 200)], y[evenly(len(y), 200)]])
    sample -= sample.mean(axis=0)
    turn = np.linalg.eigh(sample.T @ sample)[1]
    extents = np.ptp(sample, axis=0)
    nodes = [math.prod(map(open_size, spans)) for spans in (np.ptp(sample @ turn, axis=0), extents)]
    if 1.3 * nodes[0] < nodes[1]:
        x, y = x @ turn, y @ turn
    if extents.max() > 2 * GAP:
        both = np.column_stack([_without_gaps(values) for values in np.vstack([x, y]).T])
        x, y = both[: len(x)], both[len(x) :]
    return replace(scaled, points=(x, y))


def _without_gaps(values: Floats) -> Floats:
    ordered = np.sort(values)
    gaps = np.diff(ordered)
    wide = gaps > GAP
    removed = np.append(0, np.cumsum(gaps[wide] - GAP))
    return values - removed[np.searchsorted(ordered[1:][wide], values, side="right")]
