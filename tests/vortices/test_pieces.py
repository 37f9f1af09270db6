"""A field in tiles and windows gives what it gives whole."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import cohot_widgets as cw
from benchmarks.ocean import compared, sea_level
from benchmarks.textbook import gaussian, together
from cohot_widgets.vortices import pieces, seeding
from cohot_widgets.vortices.kin import overlaps
from tests.said import refused

from .test_truth import census


@pytest.fixture(scope="module")
def belt(tmp_path_factory):
    """All the way round the Earth, so that there is a seam at the date line."""
    sea_level(20, 0.4, ((-180, 180), (50, 58))).to_netcdf(
        path := tmp_path_factory.mktemp("sea") / "belt.nc"
    )
    return path, census(path)


@pytest.fixture
def _small_tiles(monkeypatch):
    monkeypatch.setattr(pieces, "POSITIONS", 3e5)


@pytest.mark.usefixtures("_small_tiles")
def test_no_vortex_is_lost_doubled_or_cut_at_a_seam(belt, tmp_path):
    path, whole = belt
    tiled = census(path)
    assert any("tiles" in note for note in tiled.notes) and not overlaps(tiled.snapshots, tiled)
    found, cut = compared(tiled, whole, whole.snapshots.times)
    assert len(whole) > 40 and found >= 0.9 * len(whole) and cut <= 0.05 * found
    assert len(tiled) == pytest.approx(len(whole), rel=0.1)
    tiled.save(tmp_path / "a.npz")
    assert cw.load(tmp_path / "a.npz") == tiled
    with refused("not-applicable"):
        census(tiled.snapshots)


def row_of_eddies(t, points):
    """Four that drift round a periodic channel, across every seam in space and time."""
    x, y = points[:, 0] - 0.05 * t, points[:, 1]
    return np.sin(x) * np.cos(y) + 0.05, -np.cos(x) * np.sin(y)


@pytest.mark.parametrize("positions", [8e6, 2e5])
def test_a_long_life_is_one_vortex_through_all_windows_and_tiles(monkeypatch, positions):
    monkeypatch.setattr(pieces, "POSITIONS", positions)
    monkeypatch.setattr(pieces, "FEWEST_TRACERS", 1500)
    box = [(0, 12 * np.pi), (0, np.pi)]
    found = census(row_of_eddies, region=box, period=(12 * np.pi, np.inf), stop=500)
    assert len(found) == 12 and {vortex.life for vortex in found} == {500} and found.events.empty
    np.testing.assert_allclose(found.observations().groupby("vortex").u.median(), 0.05, atol=0.01)


def test_a_fast_vortex_does_not_make_the_windows_too_short_for_a_slow_one(monkeypatch):
    monkeypatch.setattr(seeding, "FEWEST_TRACERS", 1500)
    monkeypatch.setattr(pieces, "FEWEST_TRACERS", 1500)
    flow = together(gaussian(-2, 1, 0.8), gaussian(2, -1 / 50, 1))

    def velocity(t, points):
        steps = flow(t, points @ [1, 1j])
        return steps.real, steps.imag

    found = census(velocity, region=[(-4, 4), (-2, 2)], stop=600)
    assert sorted((v.sense, round(v.centres[0, 0])) for v in found) == [(-1, 2), (1, -2)]


@pytest.mark.usefixtures("_small_tiles")
def test_a_stopped_run_goes_on_from_its_folder_and_another_field_does_not(belt, tmp_path):
    def stop_halfway(done, total, label):
        if "tiles" in label and done > total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cw.find_vortices(belt[0], folder=tmp_path, progress=stop_halfway)
    finished = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    with ThreadPoolExecutor(2) as pool:
        resumed = census(belt[0], folder=tmp_path, executor=pool)
    assert 0 < len(finished) < (count := len(os.listdir(tmp_path))) and resumed == census(belt[0])
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    other = sea_level(20, 0.4, ((-180, 180), (50, 58)))
    other.adt.values *= -1
    census(other, folder=tmp_path)
    assert len(os.listdir(tmp_path)) == 2 * count


@pytest.mark.usefixtures("_small_tiles")
def test_a_dask_cluster_gives_the_same_table_though_a_worker_is_killed(belt):
    from distributed import Client

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with Client(**options) as client:
        doomed = list(client.run(os.getpid).values())[:1]

        def kill_one(done, total, label):
            if "tiles" in label and done and doomed:
                os.kill(doomed.pop(), 9)

        found = cw.find_vortices(belt[0], executor=client, progress=kill_one)
    assert not doomed
    pd.testing.assert_frame_equal(found.observations(), census(belt[0]).observations())
