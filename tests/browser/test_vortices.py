"""The view of vortices: mostly on a saved page, where all but Python must work."""

import io
import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

import cohot_widgets as cw
from tests.widget.planted import census, still_water, three

from .chromium import new_page
from .view import View

pytestmark = pytest.mark.browser

ORANGE, BLUE = (213, 94, 0), (0, 114, 178)


def opened(page, folder, found, **keywords):
    cw.CoherentSetWidget(found, **keywords).save_html(folder / "page.html")
    page.goto((folder / "page.html").as_uri())
    return View(page).settle()


def tint(view, side, centre):
    """1 where the map is filled with orange about this place, −1 for blue, and 0 for grey."""
    around = np.add(centre, np.random.default_rng(0).uniform(-0.25, 0.25, (40, 2)))
    red, _, blue = np.median(view.colours(side, around), axis=0)
    return int(red - blue > 15) - int(blue - red > 15)


def test_the_maps_the_timeline_and_the_sliders_agree(browser, tmp_path):
    with new_page(browser, width=1366, height=650, offline=True) as page:
        view = opened(page, tmp_path, three())
        expect(view.root).to_contain_text("<b>Three</b>")
        expect(view.slider("epsilon")).to_have_count(0)
        bars = view.root.get_by_role("img", name="Timeline")
        box = bars.bounding_box()
        assert box["y"] + box["height"] < 650
        births = [(4.3, 5.7), (19, 3.5), (0.5, 3), (14, 8.4), (12, 2)]
        assert [tint(view, 0, place) for place in births] == [1, -1, -1, -1, 0]

        left, _, width, _ = map(float, bars.get_attribute("data-box").split())
        bars.click(position={"x": left + 0.9 * width, "y": box["height"] - 2})
        expect(view.caption(1)).to_have_text("2020-03-101 alive")
        assert [tint(view, 1, place) for place in [(9.3, 5.7), *births[:4]]] == [1, 0, 0, 0, 0]
        view.press("Play")
        expect(view.caption(1)).to_contain_text("2020-03-11")

        view.slide("Least life", 0.5)
        expect(view.caption(0)).to_contain_text("2 of 3 vortices")
        assert tint(view, 0, births[3]) == 0
        view.slide("Least radius", 1)
        expect(view.slider("Least radius")).to_have_attribute("aria-valuetext", "2 km")
        page.wait_for_url("**least=5%2C2*")
        page.reload()
        expect(view.caption(0)).to_contain_text("1 of 3 vortices")
        view.press("Reset")
        assert tint(view, 0, births[3]) == -1 and page.errors == []


def test_a_vortex_is_pointed_at_by_mouse_finger_and_keys(browser, tmp_path):
    with new_page(browser, has_touch=True) as page:
        view = opened(page, tmp_path, three(), y_down=True)
        bars = view.root.get_by_role("img", name="Timeline")
        plain = view.image(1), bars.evaluate("(canvas) => canvas.toDataURL()")
        view.hover(0, (0.5, 3))
        words = "Vortex 1 anticlockwise Radius 1.5 km Life 6 days Turns 2.5 Retention 93%"
        expect(view.tooltip).to_contain_text(words, use_inner_text=True)
        assert view.image(1) != plain[0]
        assert bars.evaluate("(canvas) => canvas.toDataURL()") != plain[1]
        assert tint(view, 0, (0.5, 3)) == 1
        page.mouse.move(0, 0)
        expect(view.tooltip).to_have_count(0)

        page.touchscreen.tap(*view.on_page(0, (14, 8)))
        expect(view.tooltip).to_contain_text("Vortex 2")
        view.map(0).press("Enter")
        view.map(0).press("ArrowLeft")
        expect(view.tooltip).to_contain_text("Vortex 0")
        for number in (1, 2):
            bars.press("ArrowDown")
            expect(view.tooltip).to_contain_text(f"Vortex {number}")
        expect(view.caption(1)).to_contain_text("2020-03-03")
        assert page.errors == []


def test_the_figures_for_print_have_the_vortices(page, tmp_path):
    view = opened(page, tmp_path, three())
    pixels = np.array(Image.open(io.BytesIO(view.download("PNG"))).convert("RGB")).astype(int)
    for half in np.array_split(pixels[: len(pixels) // 2], 2, axis=1):
        for colour in (ORANGE, BLUE):
            assert (np.abs(half - colour).max(axis=2) < 8).sum() > 300
    texts = list(ElementTree.fromstring(view.download("SVG")).itertext())
    assert {"Anticlockwise 1", "Clockwise 2", "2020-03-01"} <= set(texts)
    assert Image.open(io.BytesIO(view.download("movie"))).n_frames == 11


def test_no_vortex_shows_the_reason_on_a_phone(browser, tmp_path):
    with new_page(browser, width=390, height=844) as page:
        notes = cw.Note("other", "An aside."), cw.Note("no-vortex-x", "Nothing <i>turns</i>.")
        view = opened(page, tmp_path, census(still_water(0, 1), notes=notes))
        expect(view.root.locator(".cohot-notes")).to_have_text("An aside.")
        expect(view.root.get_by_text("Nothing <i>turns</i>.")).to_be_in_viewport()
        expect(view.slider("Least life")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert "Nothing <i>turns</i>." in ElementTree.fromstring(view.download("SVG")).itertext()


def test_the_switch_the_stretching_and_the_downloads(stage):
    view = stage.show("cw.datasets.three_wells(100)")
    expect(view.button("Vortices")).to_have_count(0)
    view = stage.show("cw.datasets.bickley_vortices(steps=100), motion='tracks'")
    legend = view.root.get_by_role("group", name="Legend")
    view.choose("Colour", "stretching")
    expect(legend).to_contain_text("Stretching, per unit of time")
    view.press("Vortices")
    expect(view.caption(0)).to_contain_text("6 vortices")
    expect(legend).to_contain_text("Stretching")
    table = pd.read_csv(io.BytesIO(view.download("CSV")))
    assert table.radius.tolist() == pytest.approx(stage.python("[v.radius for v in w.vortices]"))
    features = json.loads(view.download("GeoJSON"))["features"]
    assert len(features) == stage.python("sum(len(v.times) for v in w.vortices)")
    view.root.get_by_role("group", name="View").get_by_role("button", name="Sets").click()
    expect(view.settle().slider("epsilon")).to_be_visible()
    expect(view.button("GeoJSON")).to_have_count(0)
