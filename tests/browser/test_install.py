"""Installed outside the checkout, with no Node to be found, it computes and draws."""

import pytest

from . import hosts
from .installing import CHECKOUT, installed
from .view import View

pytestmark = [pytest.mark.browser, pytest.mark.install]

CELL = """
import shutil
import cohot_widgets as cw

print("node:", shutil.which("node"), "home:", cw.__file__)
cw.CoherentSetWidget(cw.datasets.three_wells())
"""


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_install_computes_and_draws(source, page, tmp_path):
    python, env = installed(source)
    hosts.write_notebook(tmp_path / "first.ipynb", CELL)
    with hosts.voila(tmp_path, python, env) as url:
        hosts.open_voila(page, f"{url}/voila/render/first.ipynb")
        view = View(page).settle()
        printed = page.get_by_text("home:").inner_text()
        assert printed.startswith(f"node: None home: {python.parents[1]}")
        assert str(CHECKOUT) not in printed
        assert len(view.table()) == 3
        before = view.image()
        assert len(view.type("vectors", 3).table()) == 4
        assert view.image() != before
        assert page.errors == []


def test_it_draws_on_the_oldest_ipywidgets(page, tmp_path):
    python, env = installed("oldest")
    hosts.write_notebook(tmp_path / "first.ipynb", CELL)
    with hosts.voila(tmp_path, python, env) as url:
        hosts.open_voila(page, f"{url}/voila/render/first.ipynb")
        assert len(View(page).settle().type("vectors", 3).table()) == 4
