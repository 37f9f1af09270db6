"""Long work: the bare data first, previews during a drag, an estimate, and Stop."""

import pytest
from playwright.sync_api import expect

from .view import View

pytestmark = pytest.mark.browser

LARGE = (
    "[np.repeat(x, 30, axis=0) + np.random.default_rng(0).normal(0, 0.02, (30_000, 2))"
    " for x in cw.datasets.three_wells().points]"
)
#: Work on the whole data goes on, at a steady pace, until the gate opens.
GATED = """
import threading, time
gate, run = threading.Event(), cw.Analysis.run

def gated(self, parameters, progress=None, executor=None):
    done = 0
    while progress and not gate.wait(0.05):
        progress(done := done + 1, 10_000, "Transport")
    return run(self, parameters, progress, executor)

cw.Analysis.run = gated
"""


@pytest.fixture
def gated(stage):
    stage.python.run(GATED)
    yield stage
    stage.python.run("gate.set(); cw.Analysis.run = run")


def test_the_data_shows_before_the_first_result_which_can_be_stopped(gated):
    gated.python.run(f"show({LARGE})")
    view = View(gated.page)
    expect(view.root).to_have_attribute("data-stage", "data")
    expect(view.caption(0)).to_contain_text("30,000 points")
    expect(view.status).to_contain_text("min left")
    assert view.colours(0, [gated.python("np.median(w.data.points[0][:30], axis=0)")]).max() < 200
    view.press("Stop")
    expect(view.status).to_contain_text("Stopped before the first result")
    gated.python.run("gate.set()")
    view.press("Compute")
    expect(view.root).to_have_attribute("data-stage", "exact")
    assert gated.python("w.result == cw.find_coherent_sets(w.data)")


def test_a_drag_shows_a_preview_that_never_becomes_the_result(gated):
    gated.python.run("gate.set()")
    view = gated.show(f"{LARGE}, kappa=1")
    exact = view.image(1)
    gated.python.run("gate.clear(); first = w.result")
    view.slider("number of vectors").fill("3")
    expect(view.root).to_have_attribute("data-stage", "preview")
    expect(view.root.get_by_text("Preview", exact=True).first).to_be_visible()
    expect(view.export("PNG")).to_be_disabled()
    gated.page.keyboard.press("Escape")
    assert len(view.table()) == 4 and view.image(1) != exact
    assert gated.python("w.result is first and w.n_vectors == 2")
    assert view.press("Stop").image(1) == exact
    view.slider("number of vectors").fill("1")
    expect(view.root).to_have_attribute("data-stage", "preview")
    rough = view.table()
    gated.python.run("gate.set()")
    expect(view.root).to_have_attribute("data-stage", "exact")
    assert gated.python("w.n_vectors, w.result.n_sets") == [1, 2]
    assert rough["Set 0"] == pytest.approx(view.table()["Set 0"], abs=0.05)
