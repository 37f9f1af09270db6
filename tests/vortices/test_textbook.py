"""Flows whose vortices any fluid dynamicist knows."""

import numpy as np
import pytest

from benchmarks import eddies, flows
from benchmarks.textbook import (
    contracting,
    gaussian,
    lamb_oseen,
    pair,
    repeated,
    stretched,
    together,
    tracks,
)
from cohot_widgets.vortices.kin import overlaps
from tests.helpers import codes

from .test_truth import census

CENTRE = 0.3 - 0.2j
ONE = gaussian(CENTRE, -0.8, 0.9)


def the_one(found, frames=61):
    (vortex,) = found
    assert vortex.sense == -1 and vortex.frames == range(frames)
    assert abs(vortex.centres[0] @ [1, 1j] - CENTRE) < 0.3
    return vortex


def test_calm_water_around_it_changes_nothing():
    alone = the_one(census(tracks(ONE, 3, 400, 181)), 181)
    calm = the_one(census(tracks(ONE, 21, 400 * 49, 181)), 181)
    assert calm.radius == pytest.approx(alone.radius, rel=0.15)


def test_a_slow_vortex_that_jitters_is_found_beside_a_fast_one():
    flow = together(gaussian(-3, 2.0, 0.8), gaussian(3, -0.1, 1.2))
    found = census(flows.observed(tracks(flow, 6, 4000, 241), noise=0.1))
    assert sorted((v.sense, round(v.centres[0, 0])) for v in found) == [(-1, 3), (1, -3)]


@pytest.mark.parametrize(("apart", "orbits"), [(4.4, 1.2), (5, 2.2)])
def test_two_that_orbit_each_other_are_two(apart, orbits):
    flow, period = pair(apart)
    found = census(tracks(flow, 9, 5000, int(orbits * period / 0.7), 0.7, seed=1))
    assert [vortex.sense for vortex in found] == [1, 1]
    np.testing.assert_allclose(
        sorted(v.centres[0, 0] for v in found), [-apart / 2, apart / 2], atol=0.4
    )


def test_three_on_a_turning_table_are_three_where_the_camera_sees_them():
    places, rates = 2.6 * np.exp(2j * np.pi * np.arange(3) / 3), [1, -0.9, 1.3]
    flow = together(
        *(gaussian(place, rate, 0.6) for place, rate in zip(places, rates, strict=True))
    )
    found = census(tracks(flow, 4.5, 4000, observer=lambda t: -0.3 * t))
    assert len(found) == 3 and "turning-view" in codes(found)
    for vortex in found:
        seen = places[:, None] * np.exp(-0.3j * vortex.times)
        gaps = np.abs(seen - vortex.centres @ [1, 1j]).max(axis=1)
        assert gaps.min() < 0.25 and vortex.sense == np.sign(rates[gaps.argmin()])


@pytest.mark.parametrize(
    "observer", [lambda t: 0.35 * t, lambda t: 1.1 * t, lambda t: 4 * np.sin(t / 5)]
)
def test_the_observers_rotation_changes_nothing(observer):
    at_rest, turning = (
        the_one(census(tracks(ONE, 3.5, observer=o))) for o in (lambda t: 0, observer)
    )
    assert (turning.radius, turning.turns) == pytest.approx(
        (at_rest.radius, at_rest.turns), rel=0.1
    )


@pytest.mark.parametrize(
    "flow", [lambda t, z: 0 * z, lambda t, z: 0.06 * z.conj(), lambda t, z: 0.12 * z.imag + 0j]
)
def test_calm_water_a_saddle_and_a_shear_have_none_on_a_turning_table(flow):
    found = census(tracks(flow, observer=lambda t: 0.7 * t))
    assert not found and "turning-view" in codes(found)


@pytest.mark.parametrize("rate", [0.04, 0.08, 0.15, -0.04])
def test_converging_or_diverging_tracks_are_one_vortex_whose_water_changes(rate):
    found = census(tracks(contracting(gaussian(0, -0.8, 0.9), rate)))
    (vortex,) = found
    assert vortex.frames == range(61) and vortex.renews and "converging" in codes(found)
    assert vortex.sense == -1 and vortex.radius == pytest.approx(0.9, rel=0.2)
    assert np.abs(vortex.centres).max() < 0.15


def test_a_moving_cyclone_is_followed_and_a_drain_without_swirl_is_no_vortex():
    def cyclone(spin):
        def velocity(t, points):
            steps = gaussian(0.05 * t - 1, spin, 0.7)(t, points @ [1, 1j])
            steps = steps + 0.4j * steps / spin + 0.05
            return steps.real, steps.imag

        return census(velocity, region=[(-4, 4), (-3, 3)], stop=40, n=4000)

    (vortex,) = cyclone(1.5)
    assert vortex.renews and vortex.life == 40 and vortex.radius == pytest.approx(0.7, rel=0.2)
    np.testing.assert_allclose(vortex.centres @ [1, 1j], 0.05 * vortex.times - 1, atol=0.15)
    assert not cyclone(1e-3)


@pytest.mark.parametrize(("aspect", "tilt"), [(3.5, 0), (5.5, 1.0), (7, -0.5)])
def test_an_ellipse_is_one_vortex_of_the_circles_area(aspect, tilt):
    circle, ellipse = (
        census(tracks(stretched(gaussian(0, -0.8, 0.9), a, tilt), 6, 10_000)) for a in (1, aspect)
    )
    (vortex,) = ellipse
    assert vortex.frames == range(61) and np.abs(vortex.centres).max() < 0.3
    assert (vortex.radius, vortex.turns) == pytest.approx(
        (circle[0].radius, circle[0].turns), rel=0.15
    )


def test_copies_of_each_track_change_nothing():
    data = tracks(ONE, count=1200)
    once, often = census(data), census(repeated(data, 7))
    np.testing.assert_allclose(the_one(often).outlines, the_one(once).outlines, atol=1e-5)
    assert np.array_equal(often.labels[9], np.tile(once.labels[9], 7))


def test_wide_planted_lives_are_right_to_four_frames():
    right = 0
    for seed in range(10, 16):
        data, truth = eddies.planted(3000, 2, seed=seed, width=0.32)
        for planted, near in zip(truth, eddies.by_planted(census(data), truth), strict=True):
            right += len(near) == 1 and np.abs(near[0].times[[0, -1]] - planted[1:3]).max() <= 4
    assert right >= 23


@pytest.mark.filterwarnings("ignore::cohot_widgets.DataWarning")
@pytest.mark.parametrize(
    ("name", "stop", "place", "within", "least"),
    [
        ("cases/guesses/sink.nc", "30D", (-60.03, 30.02), 0.04, 4),
        ("cases/guesses/converging_eddy.nc", None, (-60, 30), 0.04, 4),
        ("data/field/PIVchallengeCaseBvelField.txt", 400, (202, 252), 16, 8),
    ],
)
def test_a_converging_field_has_one_vortex_throughout(
    shared_data, name, stop, place, within, least
):
    found = census(shared_data.parent / name, stop=stop)
    (vortex,) = found
    assert vortex.sense == 1 and vortex.frames == range(len(found.snapshots))
    np.testing.assert_allclose(np.median(vortex.centres, axis=0), place, atol=within)
    assert vortex.radius >= least and "converging" in codes(found)


@pytest.mark.filterwarnings("ignore::cohot_widgets.DataWarning")
def test_the_black_sea_has_none_under_half_a_cell_and_none_in_another(shared_data):
    found = census(next(shared_data.glob("flows/dt_blacksea*")), stop="90D")
    assert len(found) > 10 and min(vortex.radius for vortex in found) > 5.9
    assert not overlaps(found.snapshots, found)


@pytest.mark.parametrize("strength", [-0.5, 0.4])
def test_a_vortex_between_two_that_orbit_it_is_not_their_envelope(strength):
    rate = 1.4 * (1 + strength / 2) / 4.2**2

    def tripole(t, z):
        arm = 4.2 * np.exp(1j * rate * t)
        return 1.4 * (lamb_oseen(z) + strength * (lamb_oseen(z - arm) + lamb_oseen(z + arm)))

    found = census(tracks(tripole, 9, 5000, 191, 0.7))
    places = sorted((round(v.centres[0, 0] / 4.2), v.sense) for v in found)
    assert places == [(-1, np.sign(strength)), (0, 1), (1, np.sign(strength))]
