"""The compiled loops for long series, against the general solver."""

import math
import subprocess
import sys

import numpy as np
import pytest

import cohot_widgets as cw
from cohot_widgets.results import clouds
from cohot_widgets.transport import plan

from .helpers import run


def series(d, period=None, spread=0, far=False):
    random = np.random.default_rng(0)
    points, frames, weights = random.random((220, d)), [], []
    for t in range(6):
        points = points + random.normal(0, 0.3 * 220 ** (-1 / d), points.shape)
        frames.append(np.vstack([points[3 * t :], np.full((far * (t % 2), d), 1.8)]))
        weights.append(np.exp(spread * random.normal(size=len(frames[-1]))))
    return cw.Snapshots.from_points(frames, weights, period)


@pytest.fixture(autouse=True)
def always_in_bulk(monkeypatch):
    monkeypatch.setattr(clouds, "_BULK_POINTS", 0)


def in_bulk(result):
    return sum(type(coupling).__name__ == "BulkPotentials" for coupling in result.couplings)


@pytest.mark.parametrize("kappa", [0.02, 1, math.inf])
@pytest.mark.parametrize(
    ("data", "epsilon"),
    [
        (series(1), 0.001),
        (series(2), 0.003),
        (series(2, (1, math.inf)), 0.003),
        (series(3, 1), 0.01),
        (series(2, spread=2), 0.006),
        (series(2, far=True), 0.006),
    ],
    ids=["line", "plane", "channel", "torus", "weighted", "outlier"],
)
def test_it_gives_the_dense_answer(data, epsilon, kappa):
    parameters = {"epsilon": epsilon, "kappa": kappa, "min_mass": 0}
    result, expected = run(data, **parameters), run(data, "dense", **parameters)
    assert result.converged
    assert in_bulk(result) >= 2
    assert in_bulk(expected) == 0
    np.testing.assert_allclose(result.singular_values, expected.singular_values, 0, 1e-5)
    np.testing.assert_allclose(result.plan(), expected.plan(), atol=1e-7)
    np.testing.assert_allclose(result.mass_change[1], expected.mass_change[1], atol=1e-4)


def test_links_are_the_same_when_rebuilt_loaded_or_started_warm(monkeypatch, tmp_path):
    data, analysis = series(2), cw.Analysis(series(2))
    expected = run(data, epsilon=0.003)
    expected.save(tmp_path / "r.npz")
    analysis.run(cw.Parameters(0.006, math.inf))
    warm = analysis.run(cw.Parameters(0.003))
    monkeypatch.setattr(plan, "_KEPT_BYTES", 0)
    for result in (warm, cw.load(tmp_path / "r.npz"), run(data, epsilon=0.003)):
        assert in_bulk(result) == 5
        np.testing.assert_allclose(
            result.push(data.points[0]), expected.push(data.points[0]), atol=1e-5
        )


def test_the_quick_start_imports_no_compiler():
    code = (
        "import sys, cohot_widgets as cw\n"
        "cw.CoherentSetWidget(cw.datasets.three_wells())\n"
        "cw.find_coherent_sets(cw.datasets.lennard_jones(series=True), motion='tracks')\n"
        "print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
