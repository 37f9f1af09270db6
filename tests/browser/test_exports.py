"""Downloads, "copy as Python", and the page that works without a kernel."""

import io

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import cohot_widgets as cw

from .chromium import new_page
from .samples import GYRE, SWAPPING, lonely, nearest_set
from .view import View

pytestmark = pytest.mark.browser


def test_the_csv_is_the_librarys_table_in_many_pieces(stage):
    view = stage.show("cw.datasets.three_wells(6000)")
    table = pd.read_csv(io.BytesIO(view.download("CSV")))
    library = cw.find_coherent_sets(cw.datasets.three_wells(6000), kappa=1)
    pd.testing.assert_frame_equal(table, library.to_dataframe(), check_dtype=False, atol=1e-6)


def test_the_csv_has_the_librarys_labels_whatever_the_colours(stage):
    view = stage.show(f"{SWAPPING}, n_vectors=1").type("vectors", 2)
    assert stage.python("w._picture['colours']") == [1, 0, 2]
    table = pd.read_csv(io.BytesIO(view.download("CSV")))
    assert table.label.tolist() == 2 * np.repeat([1, 2, 0], [30, 25, 45]).tolist()


def test_copied_python_gives_the_same_result(stage):
    view = stage.show(f"{GYRE}, frames=(5, 40, 10)").type("epsilon", 0.0123)
    view.export("Copy as Python").click()
    expect(view.root.get_by_label("Copy as Python")).to_contain_text("Copied")
    names = {"data": cw.datasets.double_gyre()[:51]}
    exec(stage.page.evaluate("navigator.clipboard.readText()"), names)
    assert names["result"].epsilon == 0.0123
    assert names["result"].labels[-1].tolist() == stage.python("w.result.labels[-1]")


def test_a_saved_page_works_offline_and_is_sharp(browser, tmp_path):
    data = cw.datasets.three_wells().described(name="</script><b>wells")
    widget = cw.CoherentSetWidget(data)
    widget.save_html(tmp_path / "wells.html")
    with new_page(browser, device_scale_factor=2, offline=True) as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url[:5]))
        page.goto((tmp_path / "wells.html").as_uri())
        view = View(page).settle()
        expect(view.root).to_contain_text("</script><b>wells")
        assert view.map(0).evaluate("(canvas) => canvas.width / canvas.clientWidth") == 2
        rows = lonely(data.points[1], 0.06)
        colours = view.colours(1, data.points[1][rows])
        assert (nearest_set(colours, 3) == widget.result.labels[1][rows]).all()

        pictures = {view.image(1)}
        for colour in ("membership", "vector", "density", "mass_change", "start", "other_labels"):
            pictures.add(view.choose("Colour", colour).image(1))
        pictures.add(view.slide("Time", 0.5).image(1))
        view.map(0).press("+")
        pictures.add(view.settle().image(1))
        assert len(pictures) == 9
        assert view.image(0) != view.press("Arrows").image(0)
        view.root.get_by_role("tab", name="Operator").click()
        expect(view.choose("Order", "position").root).to_contain_text("200 × 200 bins")

        for control in (view.slider("epsilon"), view.button("Lasso"), view.export("CSV")):
            expect(control).to_be_disabled()
            assert "needs Python" in control.evaluate("(el) => el.closest('[title]').title")
        expect(view.root).to_have_attribute("data-theme", "light")
        page.emulate_media(color_scheme="dark")
        expect(view.root).to_have_attribute("data-theme", "dark")
        assert set(requests) <= {"file:", "data:"}
        assert page.errors == []
