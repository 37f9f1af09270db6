"""Paths through gaps in the tracks, and the tracers that are released in a field."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import cohot_widgets as cw
from cohot_widgets.advection import opened
from cohot_widgets.core.memory import TooLargeError
from cohot_widgets.core.notes import Log
from cohot_widgets.motion import Motion
from cohot_widgets.vortices import following, seeding
from cohot_widgets.vortices.reasons import limits, of_vortices, too_little
from tests.helpers import quotes

from .discs import course, names_at, paths_of, sunflower, tracked, turning, xy

KM = 111.195


def test_a_missing_particle_moves_with_its_neighbours_and_is_met_again():
    z = turning(200, 0.2 * np.arange(9), 200)
    seen = z.copy()
    seen[2:8, 5] = seen[4:, 30] = seen[:3, 60] = np.nan
    seen[8, 5] += 0.4
    paths = paths_of(tracked(seen))
    z[8, 5], z[:3, 60] = seen[8, 5], np.nan
    assert len(paths.first) == 200
    np.testing.assert_allclose(course(paths)[:, names_at(paths, z[3], 3)], z, atol=0.01)


@pytest.mark.parametrize(("missed", "paths_in_all"), [(1, 4), (3, 4), (4, 5)])
def test_with_nobody_to_follow_a_path_heads_for_its_return_if_that_is_soon(missed, paths_in_all):
    z = 9 * sunflower(4) + (1 + 2j) * np.arange(8)[:, None]
    seen = z.copy()
    seen[2 : 2 + missed, 0] = np.nan
    paths = paths_of(tracked(seen))
    assert len(paths.first) == paths_in_all
    if paths_in_all == 5:
        z[2:, 0] = np.nan
    np.testing.assert_allclose(course(paths)[:, names_at(paths, z[0])], z, atol=1e-4)


@pytest.mark.parametrize(("spacings", "starts"), [(0.85, False), (1.2, True)])
def test_a_newcomer_starts_no_path_within_a_spacing_of_an_unmatched_one(spacings, starts):
    z = np.tile(np.append(sunflower(200), np.nan), (4, 1))
    z[1:, 0], z[2:, 200] = np.nan, z[0, 0] + spacings * math.sqrt(math.pi) * np.exp(0.5j)
    assert len(paths_of(tracked(z)).first) == 200 + starts


def predicted(z, ends, coverage=None):
    """The paths by a motion that takes the particles that are seen in z to these ends."""
    data = cw.Snapshots.from_points([xy(frame[np.isfinite(frame)]) for frame in z])
    ends = [xy(end[np.isfinite(frame)]) for frame, end in zip(z, ends, strict=False)]
    return paths_of(data, Motion(data, "learn", ends, coverage or [1] * len(ends)))


@pytest.mark.parametrize(
    ("missed", "spacings", "caught"),
    [(0, 0.15, True), (0, 0.27, False), (4, 0.1, True), (5, 0.1, False)],
)
def test_without_ids_a_path_takes_a_particle_that_is_near_and_comes_soon(missed, spacings, caught):
    z = turning(200, 0.2 * np.arange(9), 200)
    seen, back = z.copy(), 2 + missed
    seen[2:back, 10] = np.nan
    seen[back:, 10] += spacings * math.sqrt(math.pi)
    paths = predicted(seen, z[1:])
    expected = (seen if caught else z)[back]
    assert len(paths.first) == 200
    np.testing.assert_allclose(course(paths)[back, names_at(paths, z[0])], expected, atol=0.01)


def test_all_paths_end_at_a_step_whose_motion_was_not_found_and_a_note_says_where():
    z = turning(50, 0.2 * np.arange(6), 50)
    paths = predicted(z, z[1:], [1, 0, 1, 0, 1])
    assert paths.last.tolist() == [1] * 50 + [3] * 50 + [5] * 50
    (note,) = limits(tracked(z), paths, None, None)
    assert note.code == "broken-paths" and quotes(note, 1, 3)


def test_the_notes_of_a_census_that_ran_backwards_and_left_some_out():
    z = turning(50, np.zeros(4), 50)
    data = tracked(z, times=[3, 2, 1, 0])
    notes = [
        *of_vortices([SimpleNamespace(renews=False)], 2),
        *limits(data, paths_of(data), None, None),
    ]
    assert [note.code for note in notes] == ["too-fast", "backwards"]
    assert not list(limits(tracked(z), paths_of(data), None, None))


def test_a_census_takes_four_frames_and_thirty_points():
    z = turning(0, np.zeros(4), 30)
    assert too_little(tracked(z)) is None
    frames, points = too_little(tracked(z[:3])), too_little(tracked(z[:, :29]))
    assert frames.code == "no-vortex-few-frames" and quotes(frames, 3)
    assert points.code == "no-vortex-few-points" and quotes(points, 29)


@pytest.mark.parametrize(("most", "count"), [(20_000, 18 * 12), (100, 12 * 8), (54, 9 * 6)])
def test_an_image_has_a_path_for_each_block_of_pixels(monkeypatch, most, count):
    monkeypatch.setattr(following, "_IMAGE_PATHS", most)
    data = cw.Snapshots.from_images([np.ones((24, 36))] * 2)
    paths = paths_of(data, Motion(data, "learn", data.points[:1], [1]))
    assert len(paths.first) == count


def cells(t, points):
    """Its rate of turning is 3 sin 2x sin 2y, and its speed over its vorticity 1/√8."""
    x, y = 2 * points.T
    return 1.5 * np.sin(x) * np.cos(y) + 4, -1.5 * np.cos(x) * np.sin(y)


def scales(current, start, stop):
    survey = seeding.surveyed(current, start, stop)
    return survey.rate, survey.length


def test_the_scales_of_a_flow_are_its_fastest_turning_and_its_speed_over_its_vorticity():
    with opened(cells, Log(), region=[(0, np.pi), (0, 2 * np.pi)]) as current:
        assert scales(current, 0, 1) == pytest.approx((3, 8**-0.5), rel=0.02)
    with opened(lambda t, points: 0 * points + 1, Log(), region=[(0, 1)] * 2) as current:
        assert scales(current, 0, 1) == (0, math.inf)


@pytest.mark.parametrize("when", [2, 3, 5, 8])
def test_a_storm_that_lasts_a_sixth_of_the_time_is_seen(when):
    def storm(t, points):
        return points @ [[0, 1], [-1, 0]] * max(1 - 2 * abs(t - when), 0) * 5

    with opened(storm, Log(), region=[(0, 1)] * 2) as current:
        assert scales(current, 2, 8)[0] == pytest.approx(5)


def test_on_the_sphere_the_scales_are_in_kilometres():
    lon, lat = np.linspace(0, 2, 81), np.linspace(59.5, 60.5, 81)
    points = np.reshape(np.meshgrid(lon * np.pi / 2, lat * np.pi), (2, -1)).T
    u, v = ((("lat", "lon"), c.reshape(81, 81), {"units": "m/s"}) for c in cells(0, points))
    with opened(xr.Dataset({"u": u, "v": v}, {"lon": lon, "lat": lat}), Log()) as current:
        found = scales(current, 0, 1)
    assert found == pytest.approx((3e-3 * np.pi / KM, 8**-0.5 * KM / np.pi), rel=0.03)


def clock(dated):
    return SimpleNamespace(count=1, labels=lambda times: times.astype("M8[s]") if dated else times)


@pytest.mark.parametrize(
    ("dated", "span", "radian", "step"),
    [
        (False, 30, 0.3, 0.25),
        (False, 30, 0.12, 0.1),
        (False, 30, 0.22, 0.2),
        (False, 600, math.inf, 20),
        (False, 600, 6.5, 5),
        (True, 1000, 23, 20),
        *[(True, 864_000, 69 * k, 60 * k) for k in (5, 10, 15, 20, 30, 60, 120, 180, 240, 360)],
        *[(True, 86_400, 69 * k, 60 * k) for k in (1, 2)],
        *[(True, 86_400 * 120, 4140 * k, 3600 * k) for k in (8, 12, 24, 48, 72)],
    ],
)
def test_steps_are_round_and_the_fastest_water_turns_about_a_radian(dated, span, radian, step):
    times = seeding._times(clock(dated), 7, 7 + span, 1 / radian)
    np.testing.assert_allclose(times, 7 + np.arange(0, span + step / 2, step))


def test_over_five_thousand_radians_are_refused():
    assert len(seeding._times(clock(False), 10, 60, 99)) == 5001
    with pytest.raises(TooLargeError, match=r"804.*stop"):
        seeding._times(clock(False), 10, 60, 101)


@pytest.mark.parametrize(
    ("length", "cell", "frames", "count", "advice"),
    [
        (0.7, None, 50, 90_000, None),
        (0.7, 0.75, 50, 40_000, None),
        (70, 0.1, 50, 10_000, None),
        (0.7, None, 120, 67_000, None),
        (0.7, None, 135, 59_000, "n=90000"),
        (0.72, None, 5000, 21_000, "n=85000"),
    ],
)
def test_tracers_resolve_the_flow_and_thinning_is_noted(length, cell, frames, count, advice):
    log = Log()
    survey = seeding.Survey(
        None, 3600, None, np.array([[2 * length, 0], [-2 * length, 0]]), np.ones(2), None
    )
    assert seeding._count(survey.wanted(cell), frames, log) == count
    assert [advice in note for note in log.notes] == [True] * bool(advice)


@pytest.mark.parametrize("flow", [lambda t, p: 0 * p + [1, 0], lambda t, p: 0.5 * (11 - p)])
def test_the_region_stays_filled_and_the_tracers_stay_few(flow):
    data = seeding.tracers_for(flow, stop=6, region=[(10, 12), (9, 13)], n=200)
    counts, issued = np.array([len(ids) for ids in data.ids]), np.unique(np.concatenate(data.ids))
    assert counts[0] == 200 and 300 < counts.max() <= 600
    assert issued.tolist() == list(range(len(issued)))
    assert quotes(data.notes[-1], 200, len(issued) - 200)
    assert (np.abs(data.points[-1] - 11) < [1, 2]).all(axis=1).sum() > 150


def test_how_far_a_tracer_is_outside_the_region_counts_in_its_widths():
    points = np.array([[11, 5], [13, 5], [10.5, -7], [-345.0, 6]])
    current = SimpleNamespace(box=np.array([[10, 12], [1, 9]]), sphere=True)
    np.testing.assert_allclose(seeding._beyond(current, points), [0, 0.5, 1, 1.5])
