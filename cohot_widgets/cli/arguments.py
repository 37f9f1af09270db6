"""The command's flags: those that each view brings, and the keywords of `read`."""

import argparse
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from .. import __version__
from ..core.notes import Term, spelled
from ..readers.options import (
    KEYWORDS,
    Keyword,
    Options,
    as_typed,
    column,
    parsed,
    switch_or_number,
    yes_or_no,
)
from ..views import FIRST, VIEWS
from ..views.base import Command, View

_IDIOMS = {
    "math.inf": "inf",
    "True": "yes",
    "False": "no",
    "find_coherent_sets": "cohot run",
    "for-velocity": "Use cohot vortices or cohot app",
}
_NUMBERS = re.compile(r"([-+]?([\d.]+(e[-+]?\d+)?|inf),?)+")


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _typed(keyword: Keyword, text: str) -> str:
    """It stays text, which the app's form shows."""
    try:
        keyword.parse(text)
    except ValueError:
        raise argparse.ArgumentTypeError(keyword.refusal(text)) from None
    return text


def _port(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 65536:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 1 to 65535")
    return int(text)


def _with_region_attached(words: Sequence[str]) -> list[str]:
    """As `--region=-4,6,…`, since argparse would take "-4,6,…" alone for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1].partition("=")[0] == "--region" and _NUMBERS.fullmatch(word):
            joined[-1] += f",{word}" if "=" in joined[-1] else f"={word}"
        else:
            joined.append(word)
    return joined


def _outputs(view: View) -> str:
    kinds = {
        w.name: f"{w.name} ({suffix})" for suffix, w in reversed([*view.formats.writers.items()])
    }
    whole = [f"the whole result, for cw.load ({view.archive})"] if view.archive else []
    listed = ", ".join([*reversed(kinds.values()), *whole])
    return f"write {listed} or a page that works offline (.html); may be given more than once"


def _add_flags(parser: argparse.ArgumentParser, command: Command) -> None:
    parser.set_defaults(own=command)
    for title, flags in command.flags.items():
        group = parser.add_argument_group(title)
        for name, setting in flags.items():
            group.add_argument(_flag(name), **setting)
            if "_" in name:
                group.add_argument(f"--{name}", **{**setting, "help": argparse.SUPPRESS})
    _add_reading(parser)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    about = "Usual names are found without these. Give none as a column to leave it out."
    group = parser.add_argument_group("reading files", about)
    for name, keyword in KEYWORDS.items():
        if keyword.parse is yes_or_no:
            action = argparse.BooleanOptionalAction
            group.add_argument(_flag(name), action=action, help=keyword.help)
            continue
        bare: dict[str, Any] = {"nargs": "?", "const": "yes"}
        example = f", as in {keyword.example}" if keyword.example else ""
        group.add_argument(
            _flag(name),
            type=partial(_typed, keyword),
            **(bare if keyword.parse is switch_or_number else {}),
            choices=keyword.choices or None,
            metavar="COLUMN" if keyword.parse is column else "VALUE",
            help=keyword.help
            + (f": {' or '.join(keyword.choices)}" if keyword.choices else example),
        )


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cohot",
        description="Find coherent sets and vortices in particles, images, radar or currents.",
        epilog="See cohot COMMAND --help.",
    )
    parser.add_argument("--version", action="version", version=f"cohot {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for view in VIEWS.values():
        if (command := view.command) is not None:
            own = commands.add_parser(
                command.name,
                help=command.help,
                usage=f"cohot {command.name} FILE... [-o OUT] [options]",
                description=command.description,
                epilog=command.epilog,
                formatter_class=argparse.RawDescriptionHelpFormatter,
            )
            own.add_argument("files", nargs="+", metavar="FILE", help=command.reads)
            own.add_argument(
                "-o", "--output", action="append", default=[], metavar="OUT", help=_outputs(view)
            )
            own.set_defaults(view=view)
            _add_flags(own, command)
    assert FIRST.command is not None
    app = commands.add_parser(
        "app",
        help="explore examples and your own files in the browser",
        usage="cohot app [FILE...] [options]",
        description="Serve the app to this computer only, until Ctrl-C. "
        "Parameters and reading options apply to the files given here.",
    )
    at_start = f"to open at the start: {FIRST.command.reads}"
    app.add_argument("files", nargs="*", metavar="FILE", help=at_start)
    app.add_argument("--port", type=_port, help="default: 8866, or the next one that is free")
    app.add_argument("--no-browser", action="store_true", help="only print the address")
    _add_flags(app, FIRST.command)
    _add_lesson(commands)
    return parser


def _megabytes(text: str) -> float:
    if not re.fullmatch(r"\d*\.?\d+", text) or not float(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of megabytes")
    return float(text)


def _add_lesson(commands: Any) -> None:
    lesson = commands.add_parser(
        "lesson",
        help="turn a notebook into one web page that works offline",
        usage="cohot lesson NOTEBOOK [-o PAGE] [--size MB]\n       cohot lesson --new NOTEBOOK",
        description="Run a notebook, and write its prose, formulas, figures and widgets as one "
        "page. Its sliders work there, from results that are computed now.",
    )
    lesson.set_defaults(own=None)
    lesson.add_argument("notebook", metavar="NOTEBOOK", help="an .ipynb file")
    either = lesson.add_mutually_exclusive_group()
    either.add_argument(
        "-o", "--output", metavar="PAGE", help="default: the notebook's name, .html"
    )
    either.add_argument("--new", action="store_true", help="write a short lesson to start from")
    lesson.add_argument(
        "--size",
        type=_megabytes,
        default=10.0,
        metavar="MB",
        help="the most that the page may take, which limits the sliders' values; default: 10",
    )


def parse(words: Sequence[str]) -> argparse.Namespace:
    return build_parser().parse_args(_with_region_attached(words))


def _own_flags(command: Command) -> dict[str, Mapping[str, Any]]:
    return {name: flag for flags in command.flags.values() for name, flag in flags.items()}


def parameters_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags of the command's view that were given, checked."""
    names = _own_flags(arguments.own)
    given = {name: v for name in names if (v := getattr(arguments, name)) is not None}
    arguments.own.check(given)
    return given


def typed_options(arguments: argparse.Namespace) -> dict[str, str]:
    """The reading options that were given, still as text."""
    given = {name: v for name in KEYWORDS if (v := getattr(arguments, name)) is not None}
    return {name: {True: "yes", False: "no"}.get(v, v) for name, v in given.items()}


def options_of(arguments: argparse.Namespace) -> Options:
    return Options.of({name: parsed(name, text) for name, text in typed_options(arguments).items()})


def as_flags(message: str, command: Command) -> str:
    """The library's advice names keywords, but here they are flags."""
    own = _own_flags(command)
    switches = [name for name, keyword in KEYWORDS.items() if keyword.parse is yes_or_no]
    switches += [name for name in own if own[name].get("action") is argparse.BooleanOptionalAction]

    def spell(term: Term) -> str | None:
        if not term.is_keyword:
            return _IDIOMS.get(term.name)
        if term.name in switches:
            return _flag(f"no-{term.name}" if term.value is False else term.name)
        if term.name in KEYWORDS or term.name in own:
            return f"{_flag(term.name)} {as_typed(term.name, term.value)}".strip()
        return None

    return spelled(message, spell)
