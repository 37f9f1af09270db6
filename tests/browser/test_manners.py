"""A good page: scrolling, touch, the keyboard, small windows and reopened notebooks."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

import cohot_widgets as cw

from . import hosts
from .chromium import new_page
from .samples import WELLS, radar
from .stage import open_notebook, staged
from .view import View

pytestmark = pytest.mark.browser

LESSON = f"{WELLS}, panels=['maps', 'sets', 'spectrum'], controls=['n_vectors', 'colour', 'lasso']"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "wells.html"
    name = "a-very-long-file-name_" * 12
    cw.CoherentSetWidget(cw.datasets.three_wells().described(name=name)).save_html(path)
    return path.as_uri()


def opened(page, address):
    page.goto(address)
    page.add_style_tag(content="body { padding-block: 400px 2000px }")
    page.evaluate("scrollTo(0, 300)")
    return View(page).settle()


def test_the_wheel_scrolls_until_the_map_is_clicked_or_ctrl_is_held(page, saved):
    view = opened(page, saved)
    home = view.edges()
    view.hover(0, (0, 0))
    page.mouse.wheel(0, -50)
    page.wait_for_function("scrollY === 250")
    assert (view.settle().edges() == home).all()
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    expect(view.button("Reset")).not_to_have_attribute("data-idle", "")
    view.press("Reset").map(0).click()
    page.mouse.wheel(0, -100)
    expect(view.button("Reset")).not_to_have_attribute("data-idle", "")
    assert page.evaluate("scrollY") == 250


def test_a_finger_scrolls_until_the_map_is_tapped_and_a_tap_points(browser, saved):
    with new_page(browser, 400, 700, has_touch=True, is_mobile=True) as page:
        view, session = opened(page, saved), page.context.new_cdp_session(page)

        def swipe():
            x, y = view.on_page(0, (0, 0))
            for kind, dy in (("touchStart", 0), *(("touchMove", -k) for k in range(10, 70, 10))):
                points = [{"x": x, "y": y + dy}]
                session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
                page.wait_for_timeout(40)
            page.wait_for_timeout(200)  # A finger that rests does not fling the page.
            session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
            return page.evaluate("scrollY"), view.settle().edges()

        home = view.edges()
        scrolled, edges = swipe()
        assert scrolled > 320 and (edges == home).all()
        page.touchscreen.tap(*view.on_page(0, cw.datasets.three_wells().points[0][0]))
        expect(view.tooltip).to_contain_text("Membership")
        before = page.evaluate("scrollY")
        scrolled, edges = swipe()
        assert scrolled == before and edges[2] < home[2] - 0.3
        assert page.evaluate("document.documentElement.scrollWidth") == 400


def test_the_keyboard_goes_from_point_to_point(stage):
    view = stage.show(WELLS)
    view.map(0).press("Enter")
    expect(view.tooltip).to_contain_text("lands in set")
    ring, home = view.root.locator(".cohot-ring").first, view.edges()
    start = ring.bounding_box()["x"]
    view.map(0).press("ArrowRight")
    assert view.settle() and ring.bounding_box()["x"] > start + 5
    assert (view.edges() == home).all()
    view.map(0).press("Escape")
    expect(view.tooltip).to_be_hidden()


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    with staged(browser, "lab", folder, width=1366, height=650) as stage:
        stage.folder = folder
        yield stage


@pytest.mark.parametrize("name", ["lesson", "radar", "buoys"])
def test_maps_sliders_and_status_fit_a_small_window(lab, name, request):
    arguments = LESSON
    if name != "lesson":
        data = request.getfixturevalue("shared_data")
        buoys = data / "tables" / "iabp_arctic_buoys_2024_daily.csv"
        arguments = radar(data) if name == "radar" else f"cw.read({str(buoys)!r})[::60]"
    view = lab.show(arguments).settle()
    status, top = view.status.bounding_box(), view.root.bounding_box()["y"]
    slider = view.slider("number of vectors").bounding_box()
    screen = lab.page.locator(".jp-WindowedPanel-outer").bounding_box()["height"]
    assert status["y"] < slider["y"]
    assert slider["y"] + slider["height"] - top <= screen
    assert view.map(0).bounding_box()["height"] >= 140


def test_jupyterlab_keeps_its_shortcuts_after_a_click(lab):
    view, page = lab.show(WELLS), lab.page
    page.evaluate(
        "() => { window.ran = []; const { commands } = jupyterapp;"
        " commands.commandExecuted.connect((_, { id }) => ran.push(id)); }"
    )
    home = view.edges()
    view.map(0).click()
    page.keyboard.press("ArrowUp")
    assert not np.allclose(view.settle().edges(), home)
    assert not [name for name in page.evaluate("ran") if "cursor" in name]
    for control in (view.map(0), view.field("epsilon")):
        page.evaluate("ran.length = 0")
        control.click()
        page.keyboard.press("Control+s")
        page.wait_for_function("ran.includes('docmanager:save')")
    view.map(0).click()
    page.keyboard.press("Shift+Enter")
    page.wait_for_function("ran.includes('notebook:run-cell-and-select-next')")


def test_a_reopened_notebook_shows_its_last_state_as_a_still_picture(page, tmp_path):
    hosts.write_notebook(
        tmp_path / "a.ipynb", f"import cohot_widgets as cw\ncw.CoherentSetWidget({WELLS})"
    )
    still = page.locator(".cohot-still")
    with hosts.jupyter(tmp_path, "jupyterlab") as url:
        open_notebook(page, url, "lab", "a.ipynb")
        view = View(page).settle()
        view.root.evaluate("(root) => { window.first = root }")
        view.type("vectors", 4)
        expect(still).to_contain_text("5 sets")
        expect(still).to_be_hidden()
        assert page.evaluate("first.isConnected")
        page.evaluate("jupyterapp.commands.execute('docmanager:save').then(() => {})")
        page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
        page.reload()
        expect(still).to_be_visible()
        expect(page.get_by_text("model not found")).to_be_hidden()
        expect(still).to_contain_text("5 sets")
        assert still.get_by_role("img").bounding_box()["height"] > 200
    last = json.loads((tmp_path / "a.ipynb").read_text("utf-8"))["cells"][0]["outputs"][1]["data"]
    assert "image/png" in last and "5 sets" in "".join(last["text/plain"])
