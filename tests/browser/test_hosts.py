"""The widget against real kernels, in each host."""

import math
from concurrent.futures import ThreadPoolExecutor

import nbformat
import pytest
from nbclient import NotebookClient
from playwright.sync_api import expect

from . import hosts
from .samples import WELLS
from .stage import open_notebook, serve, staged
from .view import View

pytestmark = pytest.mark.browser

COMMAND = "(command) => { jupyterapp.commands.execute(...command) }"


@pytest.fixture(scope="module", params=["lab", "voila", "notebook"])
def host(request, browser, tmp_path_factory):
    with staged(browser, request.param, tmp_path_factory.mktemp("host"), width=1400) as stage:
        yield stage


def test_a_slider_changes_the_result_and_the_picture(host):
    view = host.show(WELLS)
    for name, trait in [("epsilon", "epsilon"), ("kappa", "kappa"), ("vectors", "n_vectors")]:
        before = host.python(f"w.result.{trait}, w.result.coherence"), view.image(1)
        view.slide(name, 0.35)
        shown = float(view.field(name).input_value())
        assert host.python(f"w.{trait}, w.result.{trait}") == [shown, shown]
        coherence = host.python("w.result.coherence")
        assert shown != before[0][0]
        assert coherence != before[0][1]
        assert view.image(1) != before[1]
        table = view.table()
        assert [table[f"Set {k}"][1] for k in range(len(coherence))] == pytest.approx(
            coherence, abs=6e-4
        )
    assert view.download("CSV").startswith(b"frame")


def test_python_moves_the_controls_and_the_picture(host):
    view = host.show(WELLS)
    before = view.image(1)
    host.run("w.epsilon = 0.1; w.kappa = math.inf; w.n_sets = 4")
    assert view.field("epsilon").input_value() == "0.1"
    expect(view.button("balanced")).to_have_attribute("aria-pressed", "true")
    assert list(view.table()) == ["Set 0", "Set 1", "Set 2", "Set 3"]
    assert view.image(1) != before
    view.press("balanced")
    assert math.isfinite(host.python("w.result.kappa"))


def test_two_views_share_parameters_but_not_the_camera(host):
    host.show(WELLS)
    first = host.run("stage.children = [w, ipywidgets.VBox([w])]")
    second = View(host.page, 1).settle()
    first.type("epsilon", 0.2)
    second.settle(host.python("w._picture['serial']"))
    assert second.field("epsilon").input_value() == "0.2"
    assert second.image() == first.image()
    second.map(0).press("+")
    assert second.settle().edges()[1] < first.edges()[1]

    host.run("stage.children = stage.children[1:]")
    expect(host.page.locator(".cohot")).to_have_count(1)
    View(host.page).type("epsilon", 0.3)
    assert host.python("w.result.epsilon") == 0.3


def test_the_keyboard_moves_a_slider_and_not_the_notebook(host):
    view = host.show(f"{WELLS}, epsilon=0.2")
    for _ in range(3):
        view.slider("epsilon").press("ArrowRight")
    view.settle()
    assert 0.2 < host.python("w.result.epsilon") < 0.25
    expect(view.slider("epsilon")).to_be_focused()


def test_twenty_widgets_in_one_notebook(page, tmp_path):
    cells = [f"cw.CoherentSetWidget(cw.datasets.three_wells(200, seed={k}))" for k in range(20)]
    hosts.write_notebook(tmp_path / "many.ipynb", "import cohot_widgets as cw", *cells)
    with serve("lab", tmp_path) as url:
        open_notebook(page, url, "lab", "many.ipynb")
        expect(page.locator('.cohot[data-state="done"]')).to_have_count(20)
        views = [View(page, k) for k in range(20)]
        for view in views:
            view.root.scroll_into_view_if_needed()
        pictures = [view.settle().image() for view in views]
        assert len(set(pictures)) == 20
        views[0].slide("vectors", 0.3)
        views[19].slide("epsilon", 0.5)
        changed = [k for k in range(20) if views[k].image() != pictures[k]]
        assert changed == [0, 19]


def test_a_saved_notebook_draws_without_its_kernel_and_follows_the_theme(page, tmp_path):
    cell = f"import cohot_widgets as cw\ncw.CoherentSetWidget({WELLS})"
    notebook = nbformat.read(hosts.write_notebook(tmp_path / "saved.ipynb", cell), 4)
    # nbclient needs an event loop of its own, and Playwright has this thread's.
    with ThreadPoolExecutor() as pool:
        nbformat.write(
            pool.submit(NotebookClient(notebook).execute).result(), tmp_path / "saved.ipynb"
        )
    with hosts.jupyter(tmp_path) as url:
        page.goto(f"{url}/lab/tree/saved.ipynb")
        page.get_by_text("CoherentSetWidget").first.wait_for()
        page.evaluate(COMMAND, ["notebook:trust"])
        page.get_by_role("button", name="Trust").last.click()
        view = View(page).settle()
        assert list(view.table()) == ["Set 0", "Set 1", "Set 2"]
        sets = view.image()
        assert view.choose("Colour", "vector").image() != sets

        expect(view.root).to_have_attribute("data-theme", "light")
        page.evaluate(COMMAND, ["apputils:change-theme", {"theme": "JupyterLab Dark"}])
        expect(view.root).to_have_attribute("data-theme", "dark")
        view.slider("epsilon").fill("50")
        expect(view.status).to_contain_text("Waiting for Python")


MARIMO = """
import marimo

app = marimo.App(width="full")

@app.cell
def _():
    import marimo as mo
    import cohot_widgets as cw

    ui = mo.ui.anywidget(cw.CoherentSetWidget(cw.datasets.three_wells()))
    ui
    return mo, ui

@app.cell
def _(mo, ui):
    mo.md(f"Python has {ui.result.n_sets} sets at {ui.result.epsilon:.3f}")
    return
"""


def test_marimo_recomputes(page, tmp_path):
    (tmp_path / "app.py").write_text(MARIMO)
    with hosts.marimo(tmp_path / "app.py") as url:
        page.goto(url)
        view = View(page).settle()
        before = view.image(1)
        view.type("epsilon", 0.125).type("vectors", 3)
        page.get_by_text("Python has 4 sets at 0.125").wait_for()
        assert len(view.settle().table()) == 4
        assert view.image(1) != before
        view.hover(0, (-1, 0))
        expect(view.tooltip).to_contain_text("lands in set")
