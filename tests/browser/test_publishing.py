"""Figures for print, movies, and saved pages whose sliders work."""

import io
import itertools
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image, ImageSequence
from playwright.sync_api import expect

import cohot_widgets as cw

from .chromium import PATIENCE, executable, new_page
from .samples import GYRE, WELLS, lonely, rgb
from .view import View

pytestmark = pytest.mark.browser


def test_print_is_white_at_300_dpi_with_the_numbers_and_no_aids(stage, page):
    view = stage.show(f"{WELLS}.described(axes=['<b>&', 'y']), theme='dark', arrows=True")
    png = Image.open(io.BytesIO(view.download("PNG")))
    assert png.info["dpi"] == pytest.approx((300, 300), abs=0.01) and png.width > 2000
    assert np.median(png.convert("L")) == 255
    for half in np.array_split(np.array(png.convert("RGB"), int), 2, axis=1):
        assert all((np.abs(half - rgb(k)).max(axis=2) < 8).sum() > 500 for k in range(3))
    text = view.download("SVG").decode()
    svg = ElementTree.fromstring(text)
    words = "|".join(svg.itertext())
    mass, coherence = stage.python("w.result.masses[0], w.result.coherence[0]")
    assert f"Set 0: mass {mass:.0%}, coherence {coherence:.0%}" in words
    assert "evidence: clear" in words and "<b>&" in words and "blur" not in words
    assert len(svg.findall(".//{*}circle")) == 2000
    page.set_content(text)
    drawn = Image.open(io.BytesIO(page.locator("svg").screenshot()))
    small = [np.array(image.convert("RGB").resize((70, 40)), float) for image in (png, drawn)]
    assert np.abs(small[0] - small[1]).mean() < 3


@pytest.mark.parametrize(("data", "count"), [(WELLS, 41), (f"{GYRE}[::10]", 6)])
def test_a_play_or_a_series_is_saved_as_a_movie(stage, data, count):
    movie = Image.open(io.BytesIO(stage.show(data).download("movie")))
    frames = [np.array(frame.convert("L"), int) for frame in ImageSequence.Iterator(movie)]
    assert len(frames) == count
    assert all((np.abs(a - b) > 40).sum() > 500 for a, b in itertools.pairwise(frames))


def test_the_sliders_of_a_saved_page_show_the_librarys_labels(browser, tmp_path):
    data, path = cw.datasets.three_wells(), tmp_path / "wells.html"
    cw.CoherentSetWidget(data).save_html(path, live=["epsilon", "n_vectors"])
    assert path.stat().st_size <= 3e6
    rows, paper = lonely(data.points[1], 0.045), np.array([247, 248, 250])
    with new_page(browser, device_scale_factor=2, offline=True) as page:
        page.goto(path.as_uri())
        view = View(page).settle().unfold()
        expect(view.slider("kappa")).to_be_disabled()
        auto, last = (
            int(view.slider("epsilon").evaluate(f"el => el.{a}")) for a in ("value", "max")
        )
        assert last >= 6
        for position, vectors in zip(range(last + 1), itertools.cycle(range(1, 6))):
            view.slider("epsilon").fill(str(position))
            view.slider("number of vectors").fill(str(vectors))
            shown = view.settle().field("epsilon").input_value()
            epsilon = "auto" if position == auto else float(shown)
            result = cw.find_coherent_sets(data, kappa=1, epsilon=epsilon, n_vectors=vectors)
            keys = view.root.locator(".cohot-legend .cohot-swatch").evaluate_all(
                "all => all.map((el) => el.style.background.match(/\\d+/g).map(Number))"
            )
            hues = np.array(keys) - paper
            seen = (view.colours(1, data.points[1][rows]) - paper) @ hues.T
            labels = (seen / np.linalg.norm(hues, axis=1)).argmax(axis=1)
            assert (np.where(labels == result.n_sets, -1, labels) == result.labels[1][rows]).all()
        assert page.errors == []


def test_each_motion_of_a_saved_page_has_its_own_range_of_epsilon(page, tmp_path):
    data = cw.tracers(lambda t, p: p @ [[0, 1], [-1, 0]], [(-1, 1)] * 2, n=500, stop=1.5, frames=4)
    widget = cw.CoherentSetWidget(data, motion="none", epsilon=0.1)
    widget.save_html(tmp_path / "a.html", live={"epsilon": None, "motion": ["tracks"]})
    page.goto((tmp_path / "a.html").as_uri())
    view = View(page).settle()

    def epsilon():
        return float(view.field("epsilon").input_value())

    def ends():
        return [view.slide("epsilon", share) and epsilon() for share in (0, 1)]

    assert epsilon() == 0.1
    still = ends()
    assert still[0] < 0.1 < still[1] == 1
    view.choose("Motion", "tracks")
    kept, moving = epsilon(), ends()
    auto = cw.find_coherent_sets(data, motion="tracks").epsilon
    assert auto / 4 <= moving[0] < auto < moving[1] <= 10 * auto < still[1] / 10
    assert kept == moving[1]  # The handle stays where it was.
    assert view.press("auto epsilon") and epsilon() == pytest.approx(auto, rel=1e-3)
    assert view.press("Reset") and epsilon() == 0.1
    assert page.errors == []


def test_a_link_shows_what_its_sender_saw(browser, page, tmp_path):
    widget, path = cw.CoherentSetWidget(cw.datasets.three_wells(300)), tmp_path / "a.html"
    widget.save_html(path, live={"epsilon": [0.05, 1], "kappa": [np.inf]})
    page.goto(path.as_uri())
    view = View(page).settle()
    first = view.image(1)
    view.press("Pin").slide("epsilon", 0).press("balanced").choose("Colour", "start")
    view.map(0).press("+")
    page.wait_for_url(lambda url: "view=" in url)
    with new_page(browser) as other:
        other.goto(page.url)
        expect(other.locator(".cohot-map")).to_have_count(4)
        received = View(other).settle()
        assert [received.image(k) for k in range(4)] == [view.image(k) for k in range(4)]
        other.goto("about:blank")
        other.goto(f"{path.as_uri()}#epsilon=x&view=1,nan&axes=7&time=no&opacity=[]&time=1")
        assert View(other).settle().colours(0, widget.data.points[0][:1]).min() < 240
        assert other.errors == []
    assert view.press("Reset").image(1) == first


def test_plotly_writes_images(page, tmp_path, monkeypatch):
    monkeypatch.setenv("BROWSER_PATH", executable(page.context.browser.browser_type))
    figure = cw.find_coherent_sets(cw.datasets.three_wells(200)).figure()
    script = "import plotly.io as io; io.read_json('a.json').write_image('a.png')"
    figure.write_json(tmp_path / "a.json")
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=PATIENCE)
    pixels = np.array(Image.open(tmp_path / "a.png").convert("RGB"), int)
    assert all((np.abs(pixels - rgb(k)).max(axis=2) < 30).sum() > 200 for k in range(3))
