"""Data flows down the layers, and released import paths keep working."""

import ast
import pickle
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import cohot_widgets as cw
from cohot_widgets.support.moved import MODULES

ROOT = Path(cw.__file__).parent
LAYERS = [
    *("support", "geometry", "tables", "snapshots", "readers", "motion", "datasets"),
    *("transport", "segmentation", "vortices", "results", "analysis"),
    *("explore", "figures", "widget", "app", "cli"),
]
WAYS_UP = {
    (module, "figures") for module in ("results.result", "analysis.sweeps", "vortices.value")
}
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.glob("*/**/*.py")
}


def imports(module):
    """Our modules that this one imports, anywhere in its text."""
    path = FILES[module]
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                named = f"{source}.{alias.name}".partition(".")[2]
                found = named if named in FILES else source.partition(".")[2]
                yield from [found] if found else []


def test_the_top_holds_folders_only():
    assert {path.name for path in ROOT.glob("*.py")} == {"__init__.py", "__main__.py"}
    assert {name.partition(".")[0] for name in FILES} == set(LAYERS)


def test_no_layer_imports_from_one_below_it():
    def row(module):
        return LAYERS.index(module.partition(".")[0])

    upwards = {(m, other) for m in FILES for other in imports(m) if row(other) > row(m)}
    assert upwards == WAYS_UP


def test_there_are_no_import_cycles():
    ways_back = WAYS_UP | {
        (f"{layer}.{value}", f"{layer}.files.{name}")
        for layer, value in (("results", "result"), ("vortices", "value"))
        for name in ("formats", "table")
    }
    graph = {m: {other for other in imports(m) if (m, other) not in ways_back} for m in FILES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(FILES)


@pytest.mark.parametrize("old", MODULES)
def test_a_released_path_gives_the_module_itself(old):
    assert import_module(f"cohot_widgets.{old}") is import_module(f"cohot_widgets.{MODULES[old]}")


def test_released_paths_work_as_the_first_import():
    code = (
        "from cohot_widgets.sweeps import agreement\n"
        "from cohot_widgets.analysis import Analysis, find_coherent_sets\n"
        "import cohot_widgets.storage\n"
        "print(cohot_widgets.storage.load is cohot_widgets.load)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "True"
    assert pickle.loads(b"ccohot_widgets.parameters\nParameters\n.") is cw.Parameters


def test_released_functions_keep_their_place():
    from cohot_widgets.segmentation.gap import vectors_before_gap
    from cohot_widgets.widget.export import csv_chunks

    result = cw.find_coherent_sets(cw.datasets.three_wells(100))
    assert vectors_before_gap(result.singular_values[1:]) == 2
    assert b"".join(csv_chunks(result)).count(b"\n") == 201
