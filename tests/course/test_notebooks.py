"""Execute every notebook in a kernel of its own, offline, and check what it claims."""

import re
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
LESSONS = [path for path in NOTEBOOKS if path.name[0].isdigit()]
WIDGET = "application/vnd.jupyter.widget-view+json"
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def prose(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def execute(path, folder):
    """The outputs of the notebook's own cells. Its claims and its memory are checked after them."""
    notebook = nbformat.read(path, 4)
    own, name = list(notebook.cells), path.stem
    checks = [f"import sys; sys.path.insert(0, {str(ROOT)!r})"]
    if name != "app":
        name = f"lesson_{name[:2]}" if name[0].isdigit() else name
        checks += ["from tests.course import claims"]
        checks += [f"claims.check({name!r}, {prose(notebook)!r}, globals())"]
    if sys.platform == "linux":  # getrusage would count the peak of the process that started it
        checks += ["print(*(s for s in open('/proc/self/status') if s.startswith('VmHWM')))"]
    notebook.cells.append(nbformat.v4.new_code_cell("\n".join(checks)))
    options = {"timeout": 600, "store_widget_state": False}
    NotebookClient(notebook, resources={"metadata": {"path": folder}}, **options).execute()
    if sys.platform == "linux":
        peak = 1024 * int(
            re.search(r"VmHWM:\s*(\d+) kB", str(notebook.cells[-1].outputs).replace("\\t", " "))[1]
        )
        print(f"{path.stem}: {peak / 1e6:.0f} MB")
        assert peak < 1e9
    return [output for cell in own for output in cell.get("outputs", [])]


def widgets(outputs):
    return sum(WIDGET in output.get("data", {}) for output in outputs)


@each_notebook
def test_it_runs_offline_and_its_claims_hold(path, tmp_path, offline):
    outputs = execute(path, tmp_path)
    assert widgets(outputs) >= 1
    assert "Warning" not in "".join(output.get("text", "") for output in outputs)
    assert ("real rain is not available" in str(outputs)) == path.stem.startswith("04")


def test_the_rain_lesson_with_the_real_rain(tmp_path, offline, shared_data, monkeypatch):
    monkeypatch.setenv("COHOT_DATA", str(shared_data))
    outputs = execute(ROOT / "notebooks" / "04-kappa-and-rain.ipynb", tmp_path)
    assert widgets(outputs) >= 2
    assert "not available" not in str(outputs)


@each_notebook
def test_it_is_committed_clean(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert "widgets" not in notebook.metadata
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    assert all(
        (path.parent / link).exists() for link in re.findall(r"\]\((.+?)\)", prose(notebook))
    )


def test_the_quick_start_lists_the_lessons_with_folded_answers():
    lessons = re.findall(
        r"\((\d\d-.+?)\)", prose(nbformat.read(ROOT / "notebooks/quickstart.ipynb", 4))
    )
    assert lessons == [path.name for path in LESSONS]
    for path in LESSONS:
        text = prose(nbformat.read(path, 4))
        assert text.count("<details>") == len(re.findall(r"^\*\*\d\.\*\*", text, re.MULTILINE)) >= 2
