"""Each kernel on its own: its sums, where it gives up, what it holds, and when it is chosen."""

import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

import cohot_widgets as cw
from cohot_widgets.chain.clouds import Clouds
from cohot_widgets.core import memory
from cohot_widgets.geometry.distances import squared_distances
from cohot_widgets.transport import Cloud, Pair
from cohot_widgets.transport.fast import cells, streamed
from cohot_widgets.transport.kernels import (
    ExplicitKernel,
    OutOfRangeError,
    explicit,
    factored,
    graticule,
    kernels,
    ranking,
    tiles,
)
from cohot_widgets.transport.kernels import features as axes
from cohot_widgets.transport.kernels.explicit import SharedKernel


def between(x, y, period=None, **options):
    clouds = (Cloud(points, np.full(len(points), 1 / len(points))) for points in (x, y))
    pair = Pair(*clouds, period and np.array(period, float), **options)
    return pair.scaled(1.0, np.zeros(x.shape[1]))


def box(count, *sides, **options):
    points = np.random.default_rng(0).random((2, count, len(sides))) * sides
    return between(points[0], points[1, count // 10 :], **options)


def of_snapshots(data, epsilon, shift=0.0):
    pair = Pair(*Clouds(data).frames)
    return pair.scaled(epsilon, np.zeros(pair.source.points.shape[1]) + shift)


def image(height, width, blur):
    return of_snapshots(cw.Snapshots.from_images([np.ones((height, width))] * 2), blur**2)


def lonlat(south, north, blur, rows=20, shift=0.0):
    grid = np.reshape(
        np.meshgrid(np.linspace(0, 9, 30), np.linspace(south, north, rows)), (2, -1)
    ).T
    return of_snapshots(cw.Snapshots.from_points([grid, grid[35:]], sphere=True), blur**2, shift)


def gaussian(axis, x, y):
    whole = slice(0, axis.size)
    return axis.features(0, x, whole).T @ axis.features(1, y, whole)


@pytest.mark.parametrize("extent", [0, 5e-4, 0.02, 0.1, 0.3, 0.5, 0.7, 1.3, 1.5, 3.3, 24])
def test_an_open_axis_gives_the_gaussian_to_a_millionth_for_near_and_far_pairs(extent):
    x, axis = 70 + np.linspace(0, extent, 97), axes.open_axis(70, 70 + extent)
    np.testing.assert_allclose(gaussian(axis, x, x), np.exp(-((x[:, None] - x) ** 2)), rtol=1e-6)
    assert axis.size == axes.open_size(extent) <= (extent + 3.6) / 0.4 + 1
    if isinstance(axis, axes.ThinAxis) and axis.size > 1:  # It has no term to spare.
        fewer = gaussian(replace(axis, size=axis.size - 1), x, x)
        assert np.abs(fewer * np.exp((x[:, None] - x) ** 2) - 1).max() > 1e-7
    assert isinstance(axis, axes.ThinAxis) == (extent < 0.8)
    own, nodes = axis.features(0, x, slice(0, axis.size)), np.arange(axis.size)
    products = axis.midpoint_features(x)[nodes[:, None] + nodes] * axis.overlap()[..., None]
    np.testing.assert_allclose(products, own[:, None] * own, rtol=1e-9, atol=1e-200)


def test_features_end_at_the_horizon_and_none_is_denormal():
    axis, x = axes.open_axis(-50, 50), np.array([-3.1, 7.3])
    features = axis.features(0, x, slice(0, axis.size))
    used, widest = np.flatnonzero(features.any(axis=1)), axis.widest(x)
    assert 0 <= used[0] - widest.start <= 2 and 1 <= widest.stop - used[-1] <= 3
    assert 1e-303 < features[features > 0].min() < 1e-280
    assert axis.widest(np.array([-50, 50])) == slice(0, axis.size)
    assert not gaussian(axis, x[:1], x[:1] + axes.GAP).any()


@pytest.mark.parametrize("period", [11.7, 19.3])
def test_a_long_ring_gives_the_gaussian_of_the_shortest_distance_down_to_its_depth(period):
    axis, x = axes.periodic_axis(period, 1000), np.linspace(-period, period, 301)
    costs = squared_distances(x[:, None], x[:, None], np.array([period]))
    found, near = gaussian(axis, x, x), costs < axis.depth
    np.testing.assert_allclose(found[near], np.exp(-costs[near]), rtol=1e-6)
    assert isinstance(axis, axes.WrappedAxis) and axis.size == math.ceil(period / 0.4)
    assert np.abs(found - np.exp(-costs)).max(where=~near, initial=0) < 1e-6 * math.exp(-axis.depth)
    assert axis.depth > period**2 / 4 - 14.5


@pytest.mark.parametrize("period", [1, 3, 5, 6.3, 8, 11.6])
@pytest.mark.parametrize("count", [3000, 200_000])
def test_a_short_ring_starts_with_about_the_modes_that_its_sums_need(period, count):
    axis, random = axes.periodic_axis(period, count), np.random.default_rng(0)
    x, y = random.uniform(0, period, 40), random.uniform(0, period, 3000)
    exact = np.exp(-squared_distances(x[:, None], y[:, None], np.array([period])))
    # The error of a sum over scattered points falls with the root of their number.
    errors = np.std(gaussian(axis, x, y) - exact) / exact.mean() / math.sqrt(count)
    assert isinstance(axis, axes.FourierAxis) and errors < 7e-7
    assert errors > 4e-7 or axis.modes == max(16, math.ceil(2 * period))


def assert_plain_sums(kernel, scaled, spread=1.0, within=2e-6):
    random, costs = np.random.default_rng(0), squared_distances(*scaled.points, scaled.period)
    b = random.normal(700, spread, costs.shape[1])
    a = -logsumexp(b - costs, axis=1)
    kernel.focus(a, b)
    for side, masses, exponents in [(0, b, b - costs), (1, a, a - costs.T)]:
        sums, values = kernel.log_sum(side, masses), random.random((3, len(masses)))
        np.testing.assert_allclose(sums, logsumexp(exponents, axis=1), rtol=0, atol=within)
        means = kernel.averaging(side, masses, sums)(values)
        np.testing.assert_allclose(means, values @ softmax(exponents, axis=1).T, atol=within)


def on_grid(kind, scaled):
    return kind(scaled, ranking._axes(scaled), image=False)


KERNELS = {
    "dense": lambda scaled: ExplicitKernel(scaled, sparse=False),
    "sparse": lambda scaled: ExplicitKernel(scaled, sparse=True),
    "shared": SharedKernel,
    "tiles": lambda scaled: on_grid(factored.FactoredKernel, scaled),
    "cells": lambda scaled: on_grid(cells.CellKernel, scaled),
}


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("spread", [1, 12])
def test_sums_are_plain_sums_and_what_is_held_is_counted_and_freed(name, spread):
    scaled = box(400, 30, 20)
    kernel = KERNELS[name](scaled)
    assert_plain_sums(kernel, scaled, spread)
    kernel.release()
    tracemalloc.start()
    assert_plain_sums(kernel, scaled, spread)
    counted, held = kernel.nbytes, tracemalloc.get_traced_memory()[0]
    kernel.release()
    freed = held - tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kernel.nbytes == 0 < counted <= freed < 1.05 * counted + 40_000


@pytest.mark.parametrize(("name", "depth"), [("shared", 310), ("tiles", 1100), ("cells", 900)])
def test_a_kernel_is_exact_down_to_its_depth_and_gives_up_beyond(name, depth):
    def sums(cost):
        scaled = between(np.array([[0.0, 1], [math.sqrt(cost), 0]]), np.zeros((1, 2)))
        return KERNELS[name](scaled).log_sum(0, np.array([5.0]))

    np.testing.assert_allclose(sums(depth - 0.5), [4, 5.5 - depth], rtol=0, atol=2e-6)
    with pytest.raises(OutOfRangeError):
        sums(depth + 0.5)


@pytest.mark.parametrize("few", [0, math.inf])
def test_a_sparse_row_keeps_what_is_within_its_cut_until_the_masses_drift(monkeypatch, few):
    monkeypatch.setattr(explicit, "FEW_PAIRS", few)
    monkeypatch.setattr(explicit, "_CHUNK", 500)
    scaled, b = box(200, 30, 9, period=(30, math.inf)), np.random.default_rng(0).normal(0, 9, 180)
    kernel, exponents = (
        KERNELS["sparse"](scaled),
        b - squared_distances(*scaled.points, scaled.period),
    )
    below, matrix = exponents - exponents.max(axis=1, keepdims=True), kernel.stored(b)[0]
    np.testing.assert_allclose(matrix.toarray(), np.where(below > -32, np.exp(below), 0))
    assert kernel.stored(b + np.linspace(50, 63.9, 180))[0] is matrix
    assert kernel.stored(b + np.linspace(50, 64.1, 180))[0] is not matrix


def test_far_from_the_centre_the_dense_kernel_keeps_its_digits_and_the_shared_one_declines():
    x = np.array([[-1e6], [0.3 - 1e6], [1e6], [1e6 + 0.7]])
    assert_plain_sums(KERNELS["dense"](between(x, x + 0.1)), between(x, x + 0.1), within=1e-10)
    with pytest.raises(OutOfRangeError):
        SharedKernel(between(x / 900, x / 900)).log_sum(0, np.zeros(4))


@pytest.mark.parametrize("rows", [3, 16, 45])
def test_thin_products_on_two_threads(monkeypatch, rows):
    monkeypatch.setattr(explicit, "_LARGE", 0)
    matrix = np.random.default_rng(0).normal(size=(rows, rows))
    np.testing.assert_allclose(explicit.row_sums(matrix, matrix[:2]), matrix[:2] @ matrix.T)
    np.testing.assert_allclose(explicit.column_sums(matrix, matrix[:2]), matrix[:2] @ matrix)


def on_graticule(scaled):
    return graticule.GraticuleKernel(
        scaled, (scaled.pair.source.graticule, scaled.pair.target.graticule)
    )


@pytest.mark.parametrize(("south", "north"), [(50, 53), (-10, 25), (30, 60)])
@pytest.mark.parametrize("shift", [0, 20])
def test_a_graticule_takes_about_the_terms_that_it_needs(south, north, shift):
    scaled = lonlat(south, north, 150, shift=shift)
    kernel, short = on_graticule(scaled), on_graticule(scaled)
    first, short._terms = kernel._terms, 1
    for version in (kernel, short):
        assert_plain_sums(version, scaled, within=3e-7)
    assert short._terms <= first == kernel._terms <= short._terms + 5
    assert kernel.nbytes == 8 * kernel._terms * (20 * 19 + 30 * 30)


def test_a_graticule_adds_terms_when_mass_comes_from_far_and_at_last_gives_up():
    scaled = lonlat(40, 50, 60)
    kernel, (x, y) = on_graticule(scaled), scaled.points
    first, a, b = kernel._terms, np.zeros(len(x)), 9 * y[:, 1]
    assert kernel.focus(a, b) and kernel._terms > first and not kernel.focus(a, b)
    exact = logsumexp(b - squared_distances(x, y, None), axis=1)
    np.testing.assert_allclose(kernel.log_sum(0, b), exact, rtol=0, atol=3e-7)
    with pytest.raises(OutOfRangeError):
        kernel.log_sum(0, 40 * y[:, 1])


@pytest.mark.parametrize(
    ("count", "sides", "period", "side"),
    [
        (500, (30, 24), None, 5),
        (500, (12.3, 30), (12.3, math.inf), 5),
        (300, (14, 9, 2), None, 5),
        (900, (1.5, 1.5, 1.5), None, 2),
    ],
)
def test_cells_spread_as_the_features_do_and_stay_under_their_bound(count, sides, period, side):
    scaled = box(count, *sides, period=period)
    x, grid_axes = scaled.points[0], ranking._axes(scaled)
    own, values = cells.Cells(x, grid_axes, False), np.random.default_rng(0).random((1, count))
    assert own._lines[0].side == side
    own.set_windows(np.full_like(own.windows, 46))
    nodes = tuple(
        slice(60, 60 + a.size) if isinstance(a, axes.WrappedAxis) else slice(a.size)
        for a in grid_axes
    )
    grid, bound = own.spread(values)[0][nodes], own.bound(own.reduced(np.add, values[0]))[nodes]
    expected = tiles.Tiles(x, grid_axes, 0, False).spread(values)[0]
    np.testing.assert_allclose(grid, expected, rtol=1e-9, atol=1e-100)
    assert (grid <= bound * (1 + 1e-9)).all()
    assert bound.sum() < 1.1 * (1 + 0.32 * side) ** len(sides) * grid.sum()


@pytest.mark.parametrize("period", [None, (24, math.inf)])
@pytest.mark.parametrize("slope", [0, 1.5, 6])
def test_crowded_cells_give_the_exact_sums_however_far_mass_moves(period, slope):
    random = np.random.default_rng(0)
    x, y = np.minimum(random.lognormal(-0.5, 0.8, (2, 20_000, 2)), 23)
    kernel = KERNELS["cells"](between(x, y, period=period))
    x, y = kernel._pair.points
    a, b = (
        k * slope * p[:, 0].clip(max=4) + random.normal(size=len(p)) for k, p in ((-1, x), (1, y))
    )
    kernel.focus(a, b)
    assert slope or all(len(side._layouts()[1].rows) > 10_000 for side in kernel._sides)
    some = np.append(np.arange(200), np.argsort(x[:, 0])[-20:])
    exact = logsumexp(b - squared_distances(x[some], y, kernel._pair.period), axis=1)
    np.testing.assert_allclose(kernel.log_sum(0, b)[some], exact, rtol=0, atol=1e-6)
    f, g = random.normal(size=(2, 3, 20_000))
    there, back = kernel._product(0, g), kernel._product(1, f)
    np.testing.assert_allclose(f @ there.T, back @ g.T, rtol=1e-10)


@pytest.mark.parametrize(("side", "number"), [(1, 16), (2, 4), (5, 4)])
def test_the_largest_feature_of_a_cell_is_reached_by_a_point_in_it(side, number):
    axis = axes.open_axis(0, 12)
    x = np.linspace(0, 12, 6001)
    cell = np.rint((x - axis.start) / 0.4) // side == number
    largest = axis.features(0, x[cell], slice(0, axis.size)).max(axis=1)
    np.testing.assert_allclose(
        cells._largest_features(cells._Line.of(axis, side))[number], largest, rtol=0.1
    )


@pytest.mark.parametrize("name", ["tiles", "cells"])
def test_windows_are_some_twenty_nodes_wide_while_mass_stays_near(name):
    scaled = box(6000, 40, 30)
    kernel = KERNELS[name](scaled)
    kernel.focus(*(np.zeros(len(points)) for points in scaled.points))
    for side in kernel._sides:
        if name == "cells":
            assert 19**2 < side.work / len(side._points) < 22**2
            continue
        assert 16 <= len(side._spans) <= 40
        for span, window in zip(side._spans, side._windows, strict=True):
            spare = [w.stop - w.start for w in window] - np.ptp(side._x[:, span], axis=1) / 0.4
            assert (spare > 12).all() and (spare < 22).all()


def test_features_are_cached_as_far_as_there_is_room(monkeypatch):
    scaled = box(20_000, 3, 3)
    grid_axes, values = ranking._axes(scaled), np.ones((1, 20_000))

    def cached():
        side = tiles.Tiles(scaled.points[0], grid_axes, 0, False)
        side.spread(values)
        return side.nbytes

    assert cached() == 8 * 20_000 * 2 * 17
    monkeypatch.setattr(tiles, "_CACHE_BYTES", 3e6)
    assert 2.3e6 < cached() <= 3e6
    monkeypatch.setattr(memory, "fits", lambda size: size < 8e6)
    monkeypatch.setattr(memory, "available", lambda: 1e7)
    assert 1.3e6 < cached() <= 2e6


def test_streamed_features_are_the_stored_ones():
    scaled, values = box(300, 9, 4), np.random.default_rng(0).random((2, 300))
    x, grid_axes = scaled.points[0], ranking._axes(scaled)
    lean, stored = streamed.Streamed(x, grid_axes), tiles.Tiles(x, grid_axes, 0, False)
    np.testing.assert_allclose(lean.spread(values), grid := stored.spread(values))
    np.testing.assert_allclose(lean.gather(grid), stored.gather(grid))
    np.testing.assert_allclose(lean.moments(values[0]), stored.moments(values[0]))
    assert lean.nbytes == 4 * 8 * 300


@pytest.mark.parametrize(("way", "sides"), [("_by_lanczos", (7, 5)), ("_by_factors", (2, 1))])
def test_a_spectrum_on_the_grid_takes_few_steps_or_else_fine_factors(monkeypatch, way, sides):
    found, original = [], getattr(factored, way)
    monkeypatch.setattr(factored, way, lambda *given: found.append(original(*given)) or found[-1])
    scaled = box(600, *sides)
    a, b = np.random.default_rng(0).normal(size=600), np.zeros(540)
    plan = np.exp(a[:, None] - squared_distances(*scaled.points, None))
    m, n = plan.sum(axis=1), plan.sum(axis=0)
    values = KERNELS["tiles"](scaled).singular_pairs(a, b, m, n, 6)[0]
    expected = np.linalg.svd(plan / np.sqrt(np.outer(m, n)), compute_uv=False)[1:7]
    np.testing.assert_allclose(values, expected, rtol=2e-6)
    assert found[0] is not None


def test_a_long_cloud_is_turned_and_its_gaps_shrunk_without_a_change_to_the_kernel():
    x, y = (
        np.column_stack([p[:, 0] + 900 * (p[:, 0] > 0), p[:, 1]]) for p in box(300, 20, 1).points
    )
    scaled = between(*(p @ [[0.6, 0.8], [-0.8, 0.6]] for p in (x, y)))
    tight = ranking._tightened(scaled)
    before, after = (squared_distances(*s.points, None) for s in (scaled, tight))
    np.testing.assert_allclose(after[before < 900], before[before < 900], atol=1e-8)
    assert after[before > 900].min() >= axes.GAP**2
    assert sorted(np.ptp(tight.points[0], axis=0)) == pytest.approx([1, 20 + axes.GAP], abs=0.5)
    square = box(300, 20, 20)
    np.testing.assert_array_equal(ranking._tightened(square).points[0], square.points[0])


CHOICES = {
    "few": (lambda: box(60, 5, 5), "dense", ExplicitKernel),
    "few and far apart": (lambda: box(600, 200, 200), "sparse", ExplicitKernel),
    "many": (lambda: box(3000, 5, 5), "factored", factored.FactoredKernel),
    "many on a line": (lambda: box(3000, 60), "factored", factored.FactoredKernel),
    "many in 3D": (lambda: box(8000, 3, 3, 3), "factored", factored.FactoredKernel),
    "a torus": (lambda: box(5000, 14, 14, period=(14, 14)), "factored", factored.FactoredKernel),
    "wide": (lambda: box(20_000, 40, 40), "factored", cells.CellKernel),
    "wide in a series": (lambda: box(4000, 30, 30, in_bulk=True), "factored", cells.CellKernel),
    "very wide": (lambda: box(8000, 3000, 3000), "sparse", ExplicitKernel),
    "10 dimensions": (lambda: box(1500, *[2] * 10), "dense", SharedKernel),
    "10 wide dimensions": (lambda: box(1500, *[5] * 10), "dense", ExplicitKernel),
    "5 very wide dimensions": (lambda: box(9000, *[90] * 5), "sparse", ExplicitKernel),
    "an image": (lambda: image(60, 90, 9), "image", factored.FactoredKernel),
    "a tiny image": (lambda: image(6, 9, 2), "dense", ExplicitKernel),
    "a graticule": (lambda: lonlat(50, 53, 20, 200), "image", graticule.GraticuleKernel),
}


@pytest.mark.parametrize("case", CHOICES)
def test_the_choice_in_clear_cases(case):
    make, name, kind = CHOICES[case]
    scaled = make()
    kernel = next(kernels(scaled))
    assert (kernel.name, type(kernel)) == (name, kind)
    assert ranking.prefers_cells(scaled) == (kind is cells.CellKernel)
    assert next(kernels(scaled, first="sparse")).name == "sparse"


def option(scaled, name):
    return [each for each in ranking._options(scaled) if each.name == name][-1]


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("dense", lambda: box(600, 9, 9)),
        ("dense", lambda: box(1400, 2, 2)),
        ("factored", lambda: box(300, 18, 18, 9)),
        ("image", lambda: image(150, 220, 2)),
        ("image", lambda: lonlat(40, 50, 100, 60)),
    ],
)
def test_the_memory_that_is_asked_for_is_about_what_is_used(name, make):
    scaled = make()
    chosen, masses = option(scaled, name), [np.zeros(len(points)) for points in scaled.points]
    tracemalloc.start()
    kernel = chosen.build()
    kernel.focus(*masses)
    for side in (0, 1):
        sums = kernel.log_sum(side, masses[1 - side])
        kernel.averaging(side, masses[1 - side], sums)(np.tile(masses[1 - side], (8, 1)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.4 < peak / (chosen.size + 250 * sum(map(len, masses))) < 1.25


@pytest.mark.parametrize("count", [500, 900])
def test_the_entries_of_a_sparse_kernel_are_foreseen(count):
    scaled = box(count, 70, 70)
    kernel = KERNELS["sparse"](scaled)
    assert_plain_sums(kernel, scaled)
    assert 1 < option(scaled, "sparse").size / kernel.nbytes < 1.7


@pytest.mark.parametrize(
    ("name", "make", "power"),
    [
        ("dense", lambda k: box(200 * k, 20, 20), 2),
        ("dense", lambda k: box(2000 * k, 3, 3), 2),
        ("sparse", lambda k: box(2000 * k, 40, 40), 2),
        ("sparse", lambda k: box(2000 * k, 9000, 9000), 1),
        ("factored", lambda k: box(20_000 * k, 9, 9), 1),
        ("image", lambda k: image(200 * k, 300 * k, 20 * k), 2),
        ("image", lambda k: lonlat(40, 50, 100, 300 * k), 2),
    ],
)
def test_estimated_times_grow_as_the_work_does(name, make, power):
    small, large = (option(make(k), name).time for k in (1, 3))
    assert math.log(large / small, 3) == pytest.approx(power, abs=0.12)


def test_work_is_refused_with_its_cause(monkeypatch):
    with pytest.raises(memory.TooLargeError, match=r"epsilon.*60.*54"):
        list(kernels(box(60, 5, 5)))
    wide = box(30_000, *[3] * 4)
    monkeypatch.setattr(memory, "available", lambda: 5e9)
    with pytest.raises(memory.TooLargeError, match=r"30,000.* 5 GB"):
        next(kernels(wide))
    monkeypatch.setattr(memory, "available", lambda: 1e15)
    assert next(kernels(box(100_000, *[3] * 4))).name == "dense"
    with pytest.raises(memory.TooLargeError, match="400,000"):
        next(kernels(box(400_000, *[3] * 4)))
