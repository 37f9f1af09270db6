"""Optical flow."""

import numpy as np
import pytest
import xarray
from scipy import ndimage
from skimage.transform import resize

import cohot_widgets as cw
from cohot_widgets.motion.lucas_kanade import lucas_kanade
from cohot_widgets.motion.pixels import painted, resized
from tests.helpers import dense_values


def clouds(seed, width=4, shape=(90, 120)):
    noise = np.random.default_rng(seed).normal(size=shape)
    return np.maximum(ndimage.gaussian_filter(noise, width, mode="wrap"), 0)


def steps(data):
    motion = cw.Analysis(data).motion(cw.Parameters(motion="learn"))
    assert motion.kind == "learn"
    return motion.predicted[0] - data.points[0]


def test_a_drift_comes_in_the_datas_units():
    data = cw.Snapshots.from_images([clouds(0), np.roll(clouds(0), (5, -9), (0, 1))], (2, 3))
    assert np.median(np.abs(steps(data) - [-18, 15])) < 0.1


def test_a_turn():
    later = np.maximum(ndimage.rotate(clouds(1), 10, reshape=False, order=1), 0)
    data = cw.Snapshots.from_images([clouds(1), later])
    arms = (data.points[0] - [59.5, 44.5]) @ [1, 1j]
    assert (
        np.median(np.abs(steps(data) @ [1, 1j] - arms * (np.exp(-np.radians(10) * 1j) - 1))) < 0.5
    )


def test_cells_of_longitude_and_latitude_move_by_their_weights():
    frames = [clouds(2), np.roll(clouds(2), 4, axis=1)]
    coordinates = {"time": [0, 1], "lat": 50 + 0.1 * np.arange(90), "lon": 0.1 * np.arange(120)}
    data = cw.Snapshots.from_images(xarray.DataArray(frames, coordinates))
    assert data.sphere
    assert np.median(np.abs(steps(data) - [0.4, 0])) < 0.01


@pytest.mark.parametrize("width", [0, 2, 6])
def test_unrelated_images_have_no_motion(width):
    data = cw.Snapshots.from_images([clouds(seed, width) for seed in range(3)])
    assert cw.Analysis(data).motion(cw.Parameters(motion="learn")).kind == "none"


def test_the_plan_is_that_of_the_moved_pixels():
    small = clouds(3, 2, (30, 40))
    later = ndimage.shift(small, (1.5, 2.5), order=1)
    result = cw.find_coherent_sets(
        cw.Snapshots.from_images([small, later]), motion="learn", min_mass=0
    )
    data = result.snapshots
    moved = cw.Snapshots.from_points([result.predicted[0], data.points[1]], data.weights)
    plain = cw.find_coherent_sets(moved, epsilon=result.epsilon, kappa=result.kappa, min_mass=0)
    assert result.motion == "learn"
    np.testing.assert_allclose(result.singular_values[:6], dense_values(plain.plan()), atol=1e-5)


def test_the_moved_rain_is_like_the_later_rain(shared_data):
    data = cw.read([next((shared_data / "radar").glob(f"*17081601{m}-*")) for m in ("00", "50")])
    places = (data.points[0], data.points[0] + steps(data), data.points[1])
    weights = (data.weights[0], *data.weights)
    images = [
        ndimage.gaussian_filter(painted(data.grid, *pair), 2).ravel()
        for pair in zip(places, weights, strict=True)
    ]
    still, moved, _ = np.corrcoef(images)[2]
    assert still < 0.35
    assert moved >= 0.6


@pytest.mark.parametrize("shape", [(40, 50), (75, 131)])
@pytest.mark.parametrize("brighter", [0, 2])
def test_lucas_kanade_finds_a_step_whatever_the_brightness(shape, brighter):
    a = ndimage.gaussian_filter(np.random.default_rng(0).random(shape), 2) * 10
    b = ndimage.shift(a, (0.7, -1.2), mode="nearest") + brighter
    first = lucas_kanade(a, b, 5)  # It linearises, so its caller takes b back and asks again.
    back = ndimage.map_coordinates(b, np.indices(shape) + first, order=1, mode="nearest")
    errors = np.abs(first + lucas_kanade(a, back, 5) - [[[0.7]], [[-1.2]]])
    assert np.median(errors) < 0.05


def _radar(hidden):
    """Broad rain that moves 5 pixels to the right, with NaN where `hidden` says."""
    rain = 0.02 + clouds(4, 6, (140, 140)) + 0.2 * clouds(5, 2, (140, 140))
    rain[60:70, 60:70] = 0
    frames = [rain, np.roll(rain, 5, axis=1)]
    return cw.Snapshots.from_images([np.where(hidden(one), np.nan, one) for one in frames])


def test_the_rim_of_a_radars_reach_does_not_hold_the_rain_back():
    data = _radar(lambda _: np.hypot(*(np.indices((140, 140)) - 70)) > 60)
    near_rim = np.hypot(*(data.points[0] - 70).T) > 50
    assert np.abs(steps(data)[near_rim] - [5, 0]).mean() < 0.15
    shifts = cw.track_sets(data, min_life=1)._graph.shifts[0]
    assert np.abs(shifts - [5, 0]).mean() < 0.15


def test_nan_for_dry_is_no_rim():
    data = _radar(lambda rain: (rain > 0) & (rain < 0.07))
    assert np.median(np.abs(steps(data) - [5, 0])) < 0.005


@pytest.mark.parametrize("shape", [(2, 3), (16, 131), (38, 66), (74, 200), (300, 400)])
def test_resizing_agrees_with_scikit_image(shape):
    image = np.random.default_rng(0).random((75, 131))
    expected = resize(image, shape, order=1, mode="edge", anti_aliasing=True)
    np.testing.assert_allclose(resized(image, shape), expected, atol=1e-12)
