"""A seeded sample of the faults that Cosmic Ray can make."""

import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cosmic_ray.ast import ast_nodes
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names
from parso import parse


class Mutant(NamedTuple):
    #: From the root of the tree.
    file: Path
    #: The lines of the statement that holds the fault.
    lines: range
    #: Whether a tracer sees who runs them. Not so in compiled code, nor in what runs on import.
    is_traced: bool
    operator: str
    occurrence: int

    def applied(self, source: str) -> str:
        return mutate_code(source, get_operator(self.operator)(), self.occurrence)


def sample(root: Path, folders: Sequence[str], count: int, seed: int) -> list[Mutant]:
    """Every mutant of these folders of the package is as likely as any other."""
    files = sorted(f for name in folders for f in (root / "cohot_widgets" / name).rglob("*.py"))
    mutants = [mutant for file in files for mutant in _mutants(root, file.relative_to(root))]
    return random.Random(seed).sample(mutants, min(count, len(mutants)))


def _mutants(root: Path, file: Path) -> Iterator[Mutant]:
    source = (root / file).read_text("utf-8")
    nodes = list(ast_nodes(parse(source)))
    for name in sorted(operator_names()):
        if get_operator(name).arguments():  # It has to be told which variable to replace.
            continue
        operator = get_operator(name)()
        places = (node for node in nodes for _ in operator.mutation_positions(node))
        for occurrence, node in enumerate(places):
            if not _is_annotation(node):
                is_traced = "@compiled" not in source and _is_in_a_function(node)
                yield Mutant(file, _lines(node), is_traced, name, occurrence)


def _is_annotation(node: Any) -> bool:
    """As in `Floats | None`, which is for mypy to check."""
    while (parent := node.parent) is not None:
        before = node.get_previous_sibling()
        if before == "->" or (before == ":" and parent.type in ("tfpdef", "annassign")):
            return True
        node = parent
    return False


def _is_in_a_function(node: Any) -> bool:
    body = node.search_ancestor("suite")
    return body is not None and body.search_ancestor("funcdef") is not None


def _lines(node: Any) -> range:
    statement = node.search_ancestor("simple_stmt") or node
    return range(statement.start_pos[0], statement.get_last_leaf().start_pos[0] + 1)
