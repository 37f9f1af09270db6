"""The outcomes of the experiments of Koltai, von Lindheim, Neumayer and Steidl (2006.16085)."""

import math

import numpy as np
import pytest

import cohot_widgets as cw
from cohot_widgets import explore


def as_suggested(data, **changes):
    return cw.find_coherent_sets(data, progress=False, **data.suggested | changes)


def test_entropic_and_gaussian_kernels_are_smooth_bands_and_the_ball_is_rough():
    data = cw.datasets.gaussian_mixtures_1d()
    x, width = data.points[0][:, 0], 0.1
    ridges, roughness, widths = {}, {}, {}
    for method in ("entropic", "gaussian", "ball"):
        plan = as_suggested(data, method=method, epsilon=2 * width**2).plan()
        independent = np.outer(plan.sum(axis=1), plan.sum(axis=0))
        ridges[method] = plan @ x / plan.sum(axis=1)
        widths[method] = np.sqrt(np.sum(plan * (x - ridges[method][:, None]) ** 2))
        # A fourth difference vanishes on a smooth band of any width, but not on a kink.
        roughness[method] = np.sum(np.abs(np.diff(plan / independent, 4)) * independent[:, 2:-2])
    assert data.weights[0] @ np.abs(ridges["entropic"] - ridges["gaussian"]) < width / 3
    assert 1 / 3 < roughness["entropic"] / roughness["gaussian"] < 3
    assert roughness["ball"] > 1000 * roughness["entropic"]
    assert round(widths["gaussian"] / widths["entropic"], 1) == 1.8


def test_balanced_transport_misassigns_rain_and_unbalanced_does_not():
    data = cw.datasets.synthetic_rain()
    west = [points[:, 0] < 160 for points in data.points]

    def misassigned(result):
        western = np.bincount(result.labels[0][west[0]]).argmax()
        wrong = (result.labels[1] == western) != west[1]
        return np.average(wrong, weights=data.weights[1])

    assert round(misassigned(as_suggested(data, kappa=math.inf, clustering="sign")), 2) == 0.21
    unbalanced = as_suggested(data, clustering="sign")
    assert misassigned(unbalanced) == 0
    assert unbalanced.singular_values[1] > 0.9995


def test_the_wells_are_found_turned_clockwise_though_particles_mix():
    result = as_suggested(cw.datasets.three_wells(), min_mass=0)
    centres = np.array(
        [
            [(points[labels == k] @ [1, 1j]).mean() for k in range(3)]
            for points, labels in zip(result.snapshots.points, result.labels, strict=True)
        ]
    )
    first = np.sort(np.degrees(np.angle(centres[0])) % 360)
    np.testing.assert_allclose(first, [60, 180, 300], atol=5)
    turn = np.degrees(np.angle(centres[1] / centres[0]))
    assert ((turn > -30) & (turn < -5)).all()
    assert np.round([min(result.coherence), max(result.coherence)], 2).tolist() == [0.95, 0.97]
    assert round(result.score, 2) == 0.62


def test_most_lennard_jones_particles_keep_their_set():
    result = as_suggested(cw.datasets.lennard_jones())
    kept = np.sum(result.labels[0] == result.labels[1])
    # The paper's own run kept 176 of 200. Ours is another run; the docs and lesson 5 quote it.
    assert kept == 176
    assert result.score == kept / 200


def test_the_gyre_splits_into_left_and_right_and_into_cores_and_rims():
    result = as_suggested(cw.datasets.double_gyre())
    assert result.converged
    np.testing.assert_allclose(result.singular_values[1:3], [0.717, 0.359], atol=5e-4)
    for t in (0, -1):
        (x, y), (second, third) = result.snapshots.points[t].T, result.vectors[t].T
        side = np.mean((second > 0) == (x > 1))
        assert max(side, 1 - side) > 0.9
        core = np.abs(np.sin(np.pi * x) * np.sin(np.pi * y))
        assert abs(np.corrcoef(third, core)[0, 1]) > 0.9
    matrix = explore.operator_matrix(result, "position", bins=2).matrix
    assert matrix.diagonal().min() > 0.7


def test_the_three_rain_systems_keep_their_labels_through_six_frames(shared_data, monkeypatch):
    monkeypatch.setenv("COHOT_OFFLINE", "1")
    monkeypatch.setenv("COHOT_DATA", str(shared_data))
    data = cw.datasets.dwd_rain()
    result = as_suggested(data)
    assert len(data) == 6
    # Sets are numbered by falling mass.
    systems = [((410, 250), 0.44), ((620, 260), 0.34), ((410, 570), 0.18)]
    for points, rain, labels in zip(data.points, data.weights, result.labels, strict=True):
        for k, (centre, share) in enumerate(systems):
            near = np.hypot(*(points - centre).T) < 60
            assert np.average(labels[near] == k, weights=rain[near]) > 0.95
            assert np.average(labels == k, weights=rain) == pytest.approx(share, abs=0.04)


def test_the_bickley_jet_keeps_north_and_south_apart():
    result = as_suggested(cw.datasets.bickley_jet())
    for t in (0, -1):
        y, labels = result.snapshots.points[t][:, 1], result.labels[t]
        north = np.bincount(result.labels[0][result.snapshots.points[0][:, 1] > 2]).argmax()
        assert np.mean(labels[y > 2] == north) > 0.98
        assert np.mean(labels[y < -2] == 1 - north) > 0.98
    assert result.score > 0.9
