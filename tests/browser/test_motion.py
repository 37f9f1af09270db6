"""The Motion control, its chart, and what is drawn of the predicted paths."""

import numpy as np
import pytest
from playwright.sync_api import expect

from .samples import WELLS
from .view import View

pytestmark = pytest.mark.browser

#: A tenth of a turn a step.
TURNING = (
    "cw.tracers(lambda t, p: p @ [[0, 1], [-1, 0]], [(-1, 1)] * 2, n=500, stop=1.5, frames=6),"
    " motion='none'"
)


def ink(view, side, points):
    """Whether anything near these places is painted dark."""
    around = np.indices((5, 5)).reshape(2, -1).T * 0.006 - 0.012
    return [view.colours(side, place + around).sum(axis=1).min() < 250 for place in points]


def test_a_note_switches_a_series_motion_on(stage):
    view = stage.show(TURNING)
    menu, chart = (
        view.root.get_by_role("combobox", name="Motion"),
        view.root.get_by_label("Matched share"),
    )
    low = float(view.field("epsilon").input_value())
    view.press("Follow the ids")
    assert stage.python("w.motion, w.result.motion") == ["tracks", "tracks"]
    expect(view.status).to_contain_text("following the ids")
    view.unfold()
    expect(menu).to_have_value("tracks")
    expect(view.root.locator("[data-name=matched]")).to_contain_text("100%")
    assert chart.locator(".cohot-shares").get_attribute("d").count("M") == 5
    assert float(view.field("epsilon").input_value()) < low / 2
    view.choose("Motion", "none")
    expect(chart).to_be_hidden()


def test_a_pair_has_it_under_more_and_says_when_no_motion_is_found(stage):
    view = stage.show(WELLS)
    expect(view.root.get_by_role("combobox", name="Motion")).to_be_hidden()
    view.press("More").choose("Motion", "learn")
    expect(view.root).to_contain_text("so the least motion is assumed")
    expect(view.status.locator("[data-code=no-motion]")).to_be_visible()
    expect(view.root.get_by_role("combobox", name="Checkpoints")).to_be_hidden()


def test_checkpoints_are_offered_with_motion_and_work_on_a_saved_page(stage, page, tmp_path):
    view = stage.show(TURNING).press("More")
    menu = view.root.get_by_role("combobox", name="Checkpoints")
    expect(menu).to_be_hidden()
    every = float(view.choose("Motion", "tracks").field("epsilon").input_value())
    expect(menu).to_have_value("all")
    view.choose("Checkpoints", "2")
    assert stage.python("w.checkpoints, w.result.checkpoints") == [2, [0, 5]]
    few = float(view.field("epsilon").input_value())
    assert every < few == pytest.approx(stage.python("w.result.epsilon"), rel=1e-3)
    stage.python.run(f"w.save_html({str(tmp_path / 'a.html')!r}, live=['checkpoints'])")
    page.goto((tmp_path / "a.html").as_uri())
    saved = View(page).settle().press("More")
    assert float(saved.field("epsilon").input_value()) == few
    assert float(saved.choose("Checkpoints", "all").field("epsilon").input_value()) == every


def test_hover_draws_the_predicted_path(stage):
    view = stage.show(TURNING).choose("Motion", "learn")
    start = np.array(stage.python("max(w.data.points[0].tolist(), key=lambda p: p[0] - abs(p[1]))"))
    turned = (start @ [1, 1j]) * np.exp(0.3j * np.arange(1, 5))
    path = np.column_stack([turned.real, turned.imag])
    view.hover(0, start)
    expect(view.tooltip).to_contain_text("lands in")
    view.settle()
    assert all(ink(view, 1, path))
    assert not any(ink(view, 1, -path))


def test_arrows_and_trails_also_on_a_saved_page(stage, page, tmp_path):
    view = stage.show(TURNING).choose("Motion", "tracks")
    plain = [view.image(side) for side in (0, 1)]
    view.press("Arrows")
    assert [view.image(side) != plain[side] for side in (0, 1)] == [True, True]
    stage.python.run(f"w.save_html({str(tmp_path / 'a.html')!r})")
    page.goto((tmp_path / "a.html").as_uri())
    View(page).settle().unfold()
    expect(page.get_by_label("Matched share")).to_be_visible()
    expect(page.get_by_role("combobox", name="Motion")).to_be_disabled()
