"""The static site builds with sound links, and its lessons can be worked through without Python."""

import json
import os
import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from scripts.site.links import problems
from tests.browser.chromium import new_page
from tests.browser.fixtures import browser  # noqa: F401
from tests.browser.view import View
from tests.conftest import SHARED

from .test_notebooks import LESSONS, ROOT

pytestmark = pytest.mark.browser

#: What a question tells the student to do, and how that is done on the page.
TYPED = re.compile(r"[Tt]ype ([\d.]+) for (ε|κ)|(?:then|with ε =) (\d[\d.]*\d|\d)\b")
COLOURED = re.compile(r"\*\*Colour\*\* to \*([\w ]+)\*")
NEEDS_PYTHON = re.compile(r"\*\*Lasso|[Pp]oint at(?! a (vortex|bar))|Raise the (gap|blur width)")
CONTROLS = {
    "**Vectors**": "number of vectors",
    "**Min. mass**": "min_mass",
    "**Method**": "Method",
    "**Motion**": "Motion",
    "**Frames**": "Frames",
    "**Least life**": "Least life",
    "**Least radius**": "Least radius",
    "play": "Time",
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    environment = os.environ | {"COHOT_DATA": str(SHARED / "data") if SHARED.is_dir() else ""}
    command = [sys.executable, "-m", "scripts.site", folder]
    subprocess.run(command, cwd=ROOT, env=environment, check=True)
    return folder


def test_the_link_check_finds_each_kind_of_fault(tmp_path):
    links = ["gone.html", "#lost", "#here", "a.html#here", "https://example.org/fine"]
    page = "".join(f'<a id="here" href="{link}">' for link in links)
    (tmp_path / "a.html").write_text(f'{page}<script src="//example.org/a.js"></script>')
    assert problems(tmp_path) == [f"a.html: {link}" for link in (*links[:2], "//example.org/a.js")]


def test_the_reference_comes_from_the_docstrings_and_the_gallery_has_pictures(site):
    assert "Write the widget as one file" in (
        site / "reference" / "class-CoherentSetWidget.html"
    ).read_text("utf-8")
    assert len(list((site / "gallery").glob("*.png"))) >= 7


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_each_question_can_be_answered_or_says_that_it_needs_the_notebook(site, browser, path):  # noqa: F811
    cells = ["".join(cell["source"]) for cell in json.loads(path.read_text("utf-8"))["cells"]]
    groups = [re.findall(r"^\*\*(\d)\.\*\* (.*)", cell, re.MULTILINE) for cell in cells]
    with new_page(browser, 1366, 650) as page:
        page.goto((site / "lessons" / f"{path.stem}.html").as_uri())
        rows = page.locator(".lesson")
        groups = [group for group in groups if group]
        assert rows.count() == len(groups) or "not available" in page.content()
        for k, questions in enumerate(groups[: rows.count()]):
            view, prompts = View(page, k).settle(), rows.nth(k).locator(".prompts")
            picture = view.root.bounding_box()
            assert prompts.bounding_box()["x"] >= picture["x"] + picture["width"]
            for number, question in questions:
                asked = prompts.locator("p", has_text=re.compile(rf"^{number}\."))
                if "Needs the notebook" not in asked.inner_text():
                    follow(view, question)
        assert page.errors == page.outside == []


def follow(view, question):
    assert not NEEDS_PYTHON.search(question)
    for number, symbol, further in TYPED.findall(question):
        name, value = "kappa" if symbol == "κ" else "epsilon", number or further
        assert float(view.type(name, value).field(name).input_value()) == float(value)
    for text in COLOURED.findall(question):
        view.root.get_by_role("combobox", name="Colour").select_option(label=text)
        expect(view.settle().root.get_by_role("group", name="Legend")).not_to_contain_text("needs")
    if "Press **Vortices**" in question:
        expect(view.press("Vortices").caption(0)).to_contain_text(re.compile(r"\d+ vortices"))
    if "Point at a vortex" in question:
        view.map(0).press("Enter")
        expect(view.tooltip).to_contain_text("Retention")
    for words, name in CONTROLS.items():
        if words in question:
            expect(view.root.get_by_label(name, exact=True).locator("visible=true")).to_be_enabled()
