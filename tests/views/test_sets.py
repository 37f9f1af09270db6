"""What crosses the wire."""

import io
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cohot_widgets as cw
from cohot_widgets.drawing.wire import pack
from cohot_widgets.figures.palette import ASIDE, SET_COLOURS
from cohot_widgets.views.sets.look import Look, steadied
from cohot_widgets.widget.traits import STATIC
from cohot_widgets.writers.registry import SETS
from tests.browser.samples import radar


def unpack(wire):
    return np.frombuffer(wire["bytes"], wire["dtype"])


def test_the_script_is_small_and_names_no_address():
    script, style = ((STATIC / name).read_text("utf-8") for name in ("widget.js", "widget.css"))
    assert len((script + style).encode()) <= 200_000
    assert set(re.findall(r"https?://([^/]+)", script + style)) <= {"www.w3.org"}  # XML namespaces


def test_the_front_end_has_the_figures_palette():
    source = (Path(__file__).parents[2] / "js/src/colours.ts").read_text("utf-8")
    assert re.findall("#[0-9A-F]{6}", source)[: len(SET_COLOURS) + 1] == [*SET_COLOURS, ASIDE]


def test_the_first_picture_imports_no_unused_library():
    code = (
        "import sys, cohot_widgets as cw; cw.CoherentSetWidget(cw.datasets.three_wells(200));"
        "print(*{'pandas', 'plotly', 'ot', 'xarray', 'pooch', 'matplotlib'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == ""


def test_packing_never_lets_nan_or_infinity_through():
    assert unpack(pack([np.nan, np.inf, -np.inf, 1.6], "int8")).tolist() == [0, 127, -128, 2]
    assert np.isfinite(unpack(pack([np.nan, np.inf, 1e300], "float32"))).all()


def test_a_slider_step_is_one_message_without_positions(make, wells):
    w = make(wells)
    w.set_state({"_request": {"ticket": "a", "changes": {"n_sets": 4}}})
    (state,) = (m["state"] for m, _ in w.sent if set(m["state"]) != {"_status"})
    assert set(state) == {"_picture", "_status", "_answered", "n_sets"}
    layers = w._picture["layers"]
    assert np.array_equal(unpack(layers["label"]["values"]), np.concatenate(w.result.labels))
    vector = unpack(layers["vector:1"]["values"]) * layers["vector:1"]["step"]
    np.testing.assert_allclose(vector, np.concatenate(w.result.vectors)[:, 1], atol=1e-4)


def test_far_coordinates_keep_their_spacing(make, wells):
    scene = make([points + 1e7 for points in wells.points])._scene
    drawn = unpack(scene["positions"]).astype(float).reshape(-1, 2) * scene["scale"]
    np.testing.assert_allclose(drawn + scene["centre"] - 1e7, np.vstack(wells.points), atol=1e-6)


def test_a_vector_keeps_its_sign_and_the_result_is_untouched(make, wells):
    look = make(wells)._found.shown
    flipped = replace(look.result, vectors=tuple(v * [1, -1] for v in look.result.vectors))
    after = steadied(Look.of(look.scene, flipped), look)
    assert after.signs.tolist() == [1, -1]
    assert after.result is flipped
    assert steadied(Look.of(look.scene, look.result), after).signs.tolist() == [1, 1]


def test_the_chosen_membership_follows_its_set(make):
    clumps = np.repeat([0.0, 2, 8], [30, 25, 45]) + np.random.default_rng(0).normal(0, 0.2, 100)
    w = make([clumps, clumps], n_vectors=1, colour="membership", colour_index=1)
    assert w.result.labels[0][-1] == 1
    w.n_vectors = 2
    assert w.colour_index == w.result.labels[0][-1] == 0


def test_a_large_image_is_drawn_in_blocks_within_two_megabytes_a_step(make):
    y, x = np.mgrid[:1000, :1000] / 1000
    image = 0.01 + np.exp(-((x - 0.3) ** 2 + (y - 0.5) ** 2) * 20)
    w = make(cw.Snapshots.from_images([image, image.T]), colour="vector", selection=(0, [5]))
    assert w._scene["grid"]["block"] == 3
    assert w._scene["shown"] == [334**2] * 2
    w.n_sets = 6
    assert sum(size for _, size in w.sent) < 2e6
    assert len(w.result.labels[0]) == 1_000_000


def test_the_largest_whole_images_stay_under_2_mb_a_step(make):
    images = cw.Snapshots.from_images(np.ones((2, 500, 600)))
    w = make(images, colour="vector", selection=(0, np.arange(1000)))
    assert w._scene["shown"] == [300_000] * 2
    w.sent.clear()
    w.n_sets = 4
    assert 1e6 < sum(size for _, size in w.sent) < 2e6


@pytest.mark.parametrize(
    "data",
    [
        [[[0, 0], [1, 0], [5, 1]], [[0, 1], [1, 1], [5, 2], [5, 3]]],
        [np.random.default_rng(t).normal(size=(40, 50)) for t in (0, 1)],
        [np.c_[np.arange(30) ** 2, np.zeros(30)]] * 3,
        cw.Snapshots.from_points([np.arange(9.0)] * 2, weights=[np.arange(9) % 3] * 2, period=9),
    ],
    ids=["three points", "50 dimensions", "a flat series", "zero weights on a ring"],
)
def test_odd_data_has_every_layer_and_extra(make, data, tmp_path):
    w = make(data, arrows=True, tab="operator", selection=(-1, [0]))
    w.save_html(tmp_path / "page.html")
    assert len(unpack(w._picture["arrows"]["points"])) > 0
    refusals = {f"no-{extra}" for extra in ("arrows", "bridges", "operator", "stretching")}
    assert not refusals & {note["code"] for note in w._picture["notes"]}


def test_the_csv_holds_no_formula(wells):
    ids = [[f"=A{k}" for k in range(300)]] * 2
    data = cw.Snapshots.from_points(wells.points, ids=ids, times=["@start", "+1 h"])
    result = cw.find_coherent_sets(data.described(axes=["=x", "y"]))
    table = pd.read_csv(io.BytesIO(b"".join(SETS.chunks(result, ".csv"))))
    assert (table.id[3], set(table.time)) == ("'=A3", {"'@start", "'+1 h"})
    np.testing.assert_allclose(table["'=x"], np.vstack(wells.points)[:, 0])


def test_no_arrow_crosses_a_map_of_the_world(make):
    lon, lat = np.mgrid[-175:180:10, -60:61:20].reshape(2, -1)
    frames = [np.c_[lon + shift, lat] for shift in (4, 6)]
    w = make(cw.Snapshots.from_points(frames, sphere=True), epsilon=5e4, arrows=True)
    w.set_state({"_bridges": True})
    assert w._scene["map"]["name"].startswith("Hammer")
    x = unpack(w._scene["positions"])[::2].reshape(2, -1)
    starts, ends = (unpack(w._picture["bridges"][name]) for name in ("starts", "ends"))
    assert len(starts) > 0.9 * len(lon)
    assert np.abs(x[1][ends] - x[0][starts]).max() < 0.1
    assert np.abs(unpack(w._picture["arrows"]["steps"])).max() < 0.1


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_the_radar_pair_is_drawn_whole_in_under_a_gigabyte(shared_data):
    code = (
        f"import cohot_widgets as cw; w = cw.CoherentSetWidget({radar(shared_data)});"
        "print(w._scene['shown'], w.result.kernel, open('/proc/self/status').read())"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.startswith("[89405, 90132] image")
    assert int(re.search(r"VmHWM:\s+(\d+) kB", run.stdout)[1]) < 1e9 / 1024


@pytest.mark.parametrize("given", [{"n_vectors": 3, "kappa": 2}, {"motion": "tracks"}])
def test_a_saved_result_opens_as_it_is_and_goes_on(tmp_path, given):
    data = cw.datasets.double_gyre(4)
    cw.find_coherent_sets(data, **given).save(tmp_path / "a.npz")
    widget = cw.CoherentSetWidget(result := cw.load(tmp_path / "a.npz"))
    assert widget.result is result and all(getattr(widget, k) == v for k, v in given.items())
    widget.n_sets = 2
    expected = cw.find_coherent_sets(data, n_sets=2, **given)
    assert np.array_equal(widget.result.labels[0], expected.labels[0])
