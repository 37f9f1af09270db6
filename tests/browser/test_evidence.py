"""The verdict beside the coherences, "auto" vectors, and drawing on an embedding."""

import numpy as np
import pytest
from playwright.sync_api import expect

from .samples import WELLS, clumps, nearest_set

pytestmark = pytest.mark.browser


def test_the_verdict_follows_each_result_and_is_saved(stage, page, tmp_path):
    view = stage.show(WELLS)
    panel = view.root.locator(".cohot-sets")
    expect(panel).to_contain_text("Evidence: clear, but the ids disagree")
    expect(panel.locator(".cohot-evidence")).to_have_attribute("data-verdict", "weak")
    ticks = panel.locator(".cohot-chance").evaluate_all("(all) => all.map((el) => el.style.left)")
    chance = stage.python("w.result.evidence.chance.tolist()")
    np.testing.assert_allclose([float(tick[:-1]) / 100 for tick in ticks], chance, atol=1e-3)
    view.type("vectors", 5)
    headline = stage.python("w.result.evidence.headline")
    assert not headline.startswith("clear")
    expect(panel).to_contain_text(f"Evidence: {headline}")
    view.press("auto number of vectors")
    assert stage.python("w.n_vectors, w.result.n_vectors") == ["auto", 2]
    stage.python.run(f"w.save_html({str(tmp_path / 'a.html')!r})")
    page.goto((tmp_path / "a.html").as_uri())
    expect(page.locator(".cohot-sets")).to_contain_text("Evidence: clear")


def test_an_embedding_is_drawn_and_lassoed_while_the_sets_come_from_the_full_space(stage):
    stage.python.run(f"cells = {clumps(8)}; flat = [x[:, [7, 0]] * 10 for x in cells]")
    view = stage.show("cells, embedding=flat, n_vectors=1, arrows=False")
    assert stage.python("w.result == cw.find_coherent_sets(w.data, n_vectors=1)")
    flat, labels = (
        np.array(stage.python(f"{name}[0].tolist()")) for name in ("flat", "w.result.labels")
    )
    assert (nearest_set(view.colours(0, flat), 2) == labels).mean() > 0.95
    view.press("Lasso").drag(0, [(0, -10), (32, -10), (32, 10), (0, 10)])
    expect(view.root.locator(".cohot-sets")).to_contain_text("Yours")
    assert min(stage.python("w.selection.indices.tolist()")) >= 60
    before = view.image()
    assert view.press("Arrows").image() != before


def test_a_motion_with_no_sets_offers_its_vortices_or_its_stretching(stage):
    data = "cw.datasets.turbulence(1500, 40)"
    view = stage.show(f"{data}, n_vectors='auto'")
    view.root.get_by_role("button", name="Show the stretching").click()
    expect(view.root).to_contain_text("Stretching, per")
    view.root.get_by_role("button", name="Show the vortices").click()
    expect(view.root.locator(".cohot-switch [aria-pressed=true]")).to_have_text("Vortices")
