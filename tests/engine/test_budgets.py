"""Choices that spend time or memory, on both sides of their limits, and reports of progress."""

import math
from collections import defaultdict
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

import cohot_widgets as cw
from cohot_widgets.support import memory
from cohot_widgets.transport import (
    Plan,
    newton,
)
from cohot_widgets.transport.banded import TooCostlyError
from cohot_widgets.transport.bulk.kernel import BulkKernel
from cohot_widgets.transport.coarse import Coarse, _Bins
from cohot_widgets.transport.kernels import (
    OutOfRangeError,
    cells,
    factored,
    streamed,
    tiles,
)
from cohot_widgets.transport.kernels.axes import FourierAxis, OpenAxis, ThinAxis, WrappedAxis
from cohot_widgets.transport.kernels.graticule import GraticuleKernel

from ..vortices.discs import tracked, turning
from .test_features import KERNELS, assert_plain_sums, between, box, image, lonlat, option
from .test_steps import dual_of, pair_of


def grid(*sizes):
    return [OpenAxis(0, size) for size in sizes]


@pytest.mark.parametrize(
    ("larger", "smaller"),
    [
        (grid(76), grid(75)),
        (grid(48, 47), grid(45, 50)),
        (grid(9, 76), grid(9, 75)),
        (grid(33, 33, 32), grid(32, 32, 33)),
        ([FourierAxis(3, 50), *grid(76)], [FourierAxis(3, 50), *grid(75)]),
    ],
)
def test_windows_pay_on_a_grid_of_two_and_a_half_times_their_size(larger, smaller):
    assert factored.is_local(larger) and not factored.is_local(smaller)


@pytest.mark.parametrize(("points", "nodes"), [(0, 500), (1200, 600), (10**6, 2500)])
def test_the_svd_is_on_the_grid_while_that_is_small_beside_the_points(points, nodes):
    assert factored.has_gram(grid(nodes), points) and not factored.has_gram(grid(nodes + 1), points)
    assert not factored.has_gram([WrappedAxis(12, 30)], points)


def test_compiled_loops_take_many_points_on_grids_that_they_can_hold():
    def many(count):
        return between(np.zeros((count, 2)), np.zeros((20_000, 2)))

    series, point = box(9, 1, 1, in_bulk=True), np.zeros((1, 2))
    assert cells.suits(many(15_000), grid(90, 90)) and not cells.suits(many(14_999), grid(90, 90))
    assert cells.suits(series, grid(2000, 2000)) and cells.suits(series, grid(200, 200, 100))
    for axes in (
        grid(2001, 90),
        grid(200, 200, 101),
        grid(900),
        grid(40, 40),
        [ThinAxis(0, 3), *grid(900)],
    ):
        assert not cells.suits(series, axes)
    assert not cells.suits(image(130, 130, 1), grid(90, 90))
    assert streamed.suits(series.pair, point, grid(32, 32))
    assert not any(
        streamed.suits(series.pair, point, axes) for axes in (grid(32, 33), grid(9), grid(9, 9, 9))
    )
    lone = many(9).pair
    assert [streamed.suits(lone, range(n), grid(9, 9)) for n in (79_999, 80_000)] == [False, True]


def test_cells_fit_their_windows_again_if_the_first_were_far_too_small():
    x = box(300, 20, 20).points[0]
    apart, work = between(x, np.add(x, [20, 0])), []
    kernel = KERNELS["cells"](apart)
    for _ in range(2):
        kernel.focus(np.zeros(300), np.zeros(300))
        work.append(sum(side.work for side in kernel._sides))
    assert work[0] < 1.05 * work[1]


def test_fourier_modes_are_doubled_until_sums_are_right_or_the_grid_is_too_large():
    ring = box(400, 5, period=(5,))
    kernel = factored.FactoredKernel(ring, [FourierAxis(5, 4)], image=False)
    assert_plain_sums(kernel, ring, within=1e-5)
    modes = kernel._axes[0].modes
    coarse = factored.FactoredKernel(ring, [FourierAxis(5, 4)], image=False)
    assert modes in 2 ** np.arange(3, 10) and coarse.focus(np.zeros(400), np.zeros(360))
    assert not coarse.focus(np.zeros(400), np.zeros(360))
    torus = box(9, 5, 5, period=(5, 5))
    factored.FactoredKernel(torus, [FourierAxis(5, 136)] * 2, image=False)._double_modes()
    with pytest.raises(OutOfRangeError):
        factored.FactoredKernel(torus, [FourierAxis(5, 137)] * 2, image=False)._double_modes()


def test_masses_use_both_halves_of_the_range_and_none_is_denormal():
    masses, offset = factored.scaled_masses(np.array([30.0, -1169, -1171]))
    assert offset == -470 and masses.tolist() == [math.exp(500), math.exp(-699), 0]


@pytest.mark.parametrize(
    ("count", "side", "groups"),
    [(100, 30, 4), (100, 9, 1), (3000, 3, 2), (3000, 30, 16), (40_000, 7, 16)],
)
def test_tiles_are_halved_while_their_windows_save_more_than_a_tile_costs(count, side, groups):
    x = box(count, side, side).points[0].T.copy()
    found = list(tiles._compact_groups(x, np.arange(count), (500, 500)))
    assert len(found) == groups
    assert sorted(np.concatenate(found)) == list(range(count))


@pytest.mark.parametrize(("count", "entries"), [(256, 3), (257, 0)])
def test_a_small_frame_far_away_is_expected_to_keep_its_nearest_entries(count, entries):
    x = box(300, 0.1).points[0]
    far = option(between(x, 100 + np.linspace(0, 0.1, count)[:, None]), "sparse")
    assert far.size / 30 == (300 * count if entries else 4 * (300 + count))


def test_the_kernel_of_a_series_notices_when_it_is_outrun_or_too_full():
    line = np.array([[0.0], [4.0]])
    kernel, b = BulkKernel(between(line, line), math.inf), np.log([0.5, 0.5])
    held = kernel.absorbed(b)
    assert not held.is_outrun(np.add(b, [0, 11.9])) and held.is_outrun(np.add(b, [0, 12.1]))
    assert kernel.nbytes == sum(part.nbytes for part in held.matrix[1:])
    assert not kernel.focus(b, np.add(b, [50, 52.9])) and kernel.focus(b, np.add(b, [50, 53.1]))
    BulkKernel(between(line, np.zeros((250, 1))), 1).absorbed(np.zeros(250))
    with pytest.raises(OutOfRangeError):
        BulkKernel(between(line, np.zeros((251, 1))), 1).absorbed(np.zeros(251))


def test_a_point_that_no_row_reaches_gets_its_entries_unless_they_would_underflow():
    def sums(cost):
        kernel = BulkKernel(between(np.zeros((1, 1)), np.array([[0], [cost**0.5]])), math.inf)
        kernel.log_sum(0, np.zeros(2))
        return kernel.log_sum(1, np.zeros(1))

    np.testing.assert_allclose(sums(330), [0, -330], atol=1e-9)
    with pytest.raises(OutOfRangeError):
        sums(430)


def test_a_bin_is_one_blur_wide_and_stood_for_by_the_point_nearest_its_mean():
    points = pair_of((4, 3, 2), 200).source.points - 1.5
    bins, cell = _Bins(points), np.floor(points)
    np.testing.assert_array_equal(bins.of[:, None] == bins.of, (cell[:, None] == cell).all(axis=2))
    for number, row in enumerate(bins.rows):
        gaps = np.linalg.norm(points - points[bins.of == number].mean(axis=0), axis=1)
        assert gaps[row] == pytest.approx(gaps[bins.of == number].min())


@pytest.mark.parametrize(("spread", "d", "lead"), [(199, 2, 150), (201, 2, 2), (201, 4, 150)])
def test_bins_are_used_at_once_only_where_plain_steps_are_sure_to_crawl(spread, d, lead):
    pair = pair_of((1,) * d)
    assert Coarse(pair.scaled(pair.spread / spread, np.zeros(d))).lead == lead


def test_an_exact_hessian_is_afforded_by_its_operations(monkeypatch):
    dual = dual_of(pair_of(), 5)
    state, operations = dual.at(np.zeros(90)), 90**3 * (1 + 1 / 3)  # AᵀA, and Cholesky
    monkeypatch.setattr(newton, "_MOST_OPERATIONS", operations + 1)
    newton._Hessian(dual, state)
    monkeypatch.setattr(newton, "_MOST_OPERATIONS", operations - 1)
    with pytest.raises(TooCostlyError):
        newton._Hessian(dual, state)


@pytest.mark.parametrize(
    ("points", "free", "kept"), [(10, 1e12, 2), (2e5, 1e12, 5), (1e7, 1e12, 9), (1e7, 2e9, 3)]
)
def test_a_series_keeps_kernels_by_its_size_and_the_free_memory(monkeypatch, points, free, kept):
    """That is 300 MB for each million points, from 300 MB to 1.2 GB."""
    monkeypatch.setattr(memory, "available", lambda: free)
    released, series = [], Plan([SimpleNamespace(source=range(int(points)))] * 12)
    link = SimpleNamespace(nbytes=130e6, log_n=None, release=lambda: released.append(1))
    for _ in range(12):
        series.append(None, lambda start: link)
    assert 12 - len(released) == kept


@pytest.mark.parametrize(
    ("task", "labels"),
    [
        (cw.find_vortices, ["Following the paths", "Measuring the spin", "Outlining"]),
        (partial(cw.find_coherent_sets, motion="tracks"), ["Following the tracks", "Transport"]),
        (partial(cw.find_coherent_sets, motion="learn", checkpoints=7), ["Learning the motion"]),
    ],
)
def test_progress_rises_in_small_steps_and_stays_within_its_total(task, labels):
    shares, z = defaultdict(list), turning(150, 0.35 * np.arange(21), 150)
    task(tracked(z), progress=lambda done, total, label: shares[label].append(done / total))
    assert all(0 <= share <= 1 for own in shares.values() for share in own)
    for label in labels:
        steps = np.diff([0, *shares[label], 1])
        assert steps.min() >= 0 and steps.max() < 0.11


def multiplications(kernel):
    """In a product to either side, counted from the arrays that it holds."""
    if isinstance(kernel, GraticuleKernel):
        (terms, height, _), (_, width, _) = (factor.shape for factor in kernel._built())
        return 2 * terms * height * width * (height + width)
    if kernel.name == "image":
        return 4 * sum(
            len(x) * y.shape[1] * (x.shape[1] + len(y)) for x, y in kernel._sides[0]._features
        )
    return 2 * sum(side._x.shape[1] * math.prod(side.shape) for side in kernel._sides)


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("image", lambda: image(300, 300, 6)),
        ("image", lambda: image(150, 500, 5)),
        ("image", lambda: image(400, 400, 20)),
        ("image", lambda: lonlat(40, 50, 100, 400)),
        ("factored", lambda: box(20_000, 12, 12)),
        ("factored", lambda: box(20_000, 4, 4, 4)),
    ],
)
def test_estimates_on_grids_allow_a_like_time_for_each_multiplication(name, make):
    """One takes about 0.05 ns, in some 200 rounds. Images also fill and read their arrays."""
    chosen = option(scaled := make(), name)
    low, high = (18, 40) if scaled.pair.source.pixels else (6, 12)
    assert low < chosen.time / multiplications(chosen.build()) < high
