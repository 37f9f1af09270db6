"""The command's flags: the parameters and the keywords of `read`, under the same names."""

import argparse
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any

from .. import __version__
from ..readers.errors import FOR_VELOCITY
from ..readers.options import Options
from ..readers.typed import KEYWORDS, column, number, parsed, reworded, switch_or_number, yes_or_no
from ..results.parameters import BOUNDARIES, CLUSTERINGS, METHODS, MOTIONS, Parameters

PARAMETERS = tuple(field.name for field in fields(Parameters))
#: The keywords of `find_vortices` that only a velocity field takes, and then all that are flags.
OF_FIELDS = ("n", "u", "v", "depth", "interval")
CENSUS = ("motion", "start", "stop", "region", *OF_FIELDS)

_FILES = (
    "tables, trajectories, images, videos, grids or radar, also compressed; their frames are "
    "taken in the order given, and those of a folder or a quoted glob in natural order"
)
_RUN_EPILOG = """\
examples:
  cohot run spots.csv -o labels.csv
  cohot run dump.lammpstrj --frames 0,-1 --n-sets 4 -o sets.html
  cohot run tracks.csv --motion tracks --checkpoints 10 -o labels.csv
  cohot run 'radar/*.gz' --kappa balanced -o rain.npz -o rain.tif
  cohot run cells.txt --x 'cell col' --y 'cell row' --time 'time index'

exit codes:
  0  done
  1  bad input, or the output cannot be written
  2  wrong use of the command
  3  the solver did not converge; the output is written all the same
"""
_VORTICES_EPILOG = """\
examples:
  cohot vortices currents.nc -o eddies.geojson -o eddies.html
  cohot vortices 'sea_level/*.nc' --start 2005-04-01 --stop 30D --region -4,6,-34,-28 -o eddies.nc
  cohot vortices tracks.csv -o vortices.csv
  cohot vortices movie/ --particles -o vortices.csv

exit codes:
  0  done, even if there is no vortex; the reason is then printed
  1  bad input, or the output cannot be written
  2  wrong use of the command
"""
_WORDS = {
    "math.inf": "inf",
    "Use find_coherent_sets": "Use cohot run",
    FOR_VELOCITY: "Use cohot vortices or cohot app",
}
_NUMBERS = re.compile(r"([-+]?([\d.]+(e[-+]?\d+)?|inf),?)+")


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _word_or(word: str, kind: Callable[[str], Any]) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            return text if text == word else kind(text)
        except ValueError:
            what = "a whole number" if kind is int else "a number"
            raise argparse.ArgumentTypeError(f"{text!r} is neither {what} nor {word}") from None

    return convert


def _kappa(text: str) -> float:
    return math.inf if text == "balanced" else float(text)


def _checked(name: str) -> Callable[[str], str]:
    def check(text: str) -> str:
        try:
            parsed(name, text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error).removeprefix(f"{name}= ")) from None
        return text

    return check


def _port(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 65536:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 1 to 65535")
    return int(text)


def _time(text: str) -> float | str:
    """A number, or else a date or a duration, which the data's own clock reads."""
    try:
        return number(text)
    except ValueError:
        return text


def _region(text: str) -> list[tuple[float, float]]:
    try:
        west, east, south, north = map(number, text.replace(",", " ").split())
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"takes four numbers, the ends of x and then of y, as in -4,6,-34,-28; not {text!r}"
        ) from None
    return [(west, east), (south, north)]


def _with_region_attached(words: Sequence[str]) -> list[str]:
    """As `--region=-4,6,…`, since argparse would take "-4,6,…" alone for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1].partition("=")[0] == "--region" and _NUMBERS.fullmatch(word):
            joined[-1] += f",{word}" if "=" in joined[-1] else f"={word}"
        else:
            joined.append(word)
    return joined


def _add_census(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the census").add_argument
    add(
        "--motion",
        choices=("auto", "tracks", "learn"),
        help="follow the ids, or learn the motion without them (default: the first that works)",
    )
    add("--start", type=_time, metavar="TIME", help="the first time, as in 2005-04-01 or 0")
    add("--stop", type=_time, metavar="TIME", help="the last time, or a duration such as 30D")
    add(
        "--region",
        type=_region,
        metavar="X0,X1,Y0,Y1",
        help="where tracers are released; of a series, the vortices that visit it are kept",
    )
    add = parser.add_argument_group("velocity fields").add_argument
    add(
        "--n",
        type=_word_or("auto", int),
        metavar="N",
        help="how many tracers start (default: auto)",
    )
    add("--u", metavar="NAME", help="the variable of the velocity along x, or eastwards")
    add("--v", metavar="NAME", help="the variable of the velocity along y, or northwards")
    add("--depth", type=float, metavar="NUMBER", help="the level to take (default: the top)")
    add(
        "--interval",
        type=_time,
        metavar="TIME",
        help="the time from one field to the next, as in 20ms or 0.5, if the files tell none",
    )


def _add_files(parser: argparse.ArgumentParser, reads: str, writes: str) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help=reads)
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="OUT",
        help=f"write {writes}; may be given more than once",
    )


def _add_parameters(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("parameters")
    settings: dict[str, dict[str, Any]] = {
        "epsilon": {"type": _word_or("auto", float), "help": "blur, in squared length units"},
        "kappa": {
            "type": _word_or("auto", _kappa),
            "help": "price of making or destroying mass; inf or balanced forbids it",
        },
        "n_vectors": {
            "type": _word_or("auto", int),
            "help": "singular vectors used; auto stops at the gap",
        },
        "n_sets": {
            "type": _word_or("auto", int),
            "help": "sets to find; auto is one more than vectors",
        },
        "method": {"choices": METHODS, "help": "entropic, or smoothed exact transport"},
        "clustering": {"choices": CLUSTERINGS, "help": "how vectors become sets"},
        "min_mass": {"type": float, "help": "islands lighter than this share are set aside"},
        "motion": {"choices": MOTIONS, "help": "follow the ids, or learn the motion without them"},
        "boundary": {"choices": BOUNDARIES, "help": "leaking lets no set lean on the data's edge"},
        "checkpoints": {
            "type": _word_or("all", int),
            "help": "with motion, blur only at this many frames; 10 suits a long series",
        },
    }
    for name, setting in settings.items():
        setting["help"] += f" (default: {getattr(Parameters, name)})"
        counts = name in ("n_vectors", "n_sets", "checkpoints")
        metavar = None if "choices" in setting else "N" if counts else "NUMBER"
        group.add_argument(_flag(name), metavar=metavar, **setting)
        if "_" in name:
            group.add_argument(f"--{name}", type=setting["type"], help=argparse.SUPPRESS)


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
            type=_checked(name),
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
    run = commands.add_parser(
        "run",
        help="find the sets in files, print a summary and save them",
        usage="cohot run FILE... [-o OUT] [options]",
        description="Find the coherent sets in two or more frames, and print a summary.",
        epilog=_RUN_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    _add_files(
        run,
        _FILES,
        "a table with a row for each point (.csv); sets of a grid as GeoTIFF (.tif), CF NetCDF "
        "(.nc) or outlines (.geojson); a page that works offline (.html); "
        "or the whole result, for cw.load (.npz)",
    )
    vortices = commands.add_parser(
        "vortices",
        help="find the vortices in a velocity field or a series, list them and save them",
        usage="cohot vortices FILE... [-o OUT] [options]",
        description="Find every vortex, with its outlines, its birth and its death.",
        epilog=_VORTICES_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    _add_files(
        vortices,
        "a velocity field or sea level, or a 2D series of tracks, points or images; "
        "as files, a folder or a quoted glob",
        "a table with a row for each vortex (.csv), every outline for a GIS (.geojson), "
        "both as CF NetCDF (.nc) or a page that works offline (.html)",
    )
    _add_census(vortices)
    _add_reading(vortices)
    app = commands.add_parser(
        "app",
        help="explore examples and your own files in the browser",
        usage="cohot app [FILE...] [options]",
        description="Serve the app to this computer only, until Ctrl-C. "
        "Parameters and reading options apply to the files given here.",
    )
    app.add_argument("files", nargs="*", metavar="FILE", help=f"to open at the start: {_FILES}")
    app.add_argument("--port", type=_port, help="default: 8866, or the next one that is free")
    app.add_argument("--no-browser", action="store_true", help="only print the address")
    for command in (run, app):
        _add_parameters(command)
        _add_reading(command)
    return parser


def parse(words: Sequence[str]) -> argparse.Namespace:
    return build_parser().parse_args(_with_region_attached(words))


def parameters_of(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {name: v for name in PARAMETERS if (v := getattr(arguments, name)) is not None}
    Parameters(**given)
    return given


def typed_options(arguments: argparse.Namespace) -> dict[str, str]:
    """The reading options that were given, still as text."""
    given = {name: v for name in KEYWORDS if (v := getattr(arguments, name)) is not None}
    return {name: {True: "yes", False: "no"}.get(v, v) for name, v in given.items()}


def options_of(arguments: argparse.Namespace) -> Options:
    return Options.of({name: parsed(name, text) for name, text in typed_options(arguments).items()})


def as_flags(message: str, command: str = "run") -> str:
    """The library's advice names keywords, but here they are flags."""
    own = CENSUS if command == "vortices" else PARAMETERS

    def spell(name: str, value: str) -> str | None:
        if name not in KEYWORDS and name not in own:
            return None
        flag = _flag(name)
        if name in KEYWORDS and KEYWORDS[name].parse is yes_or_no:
            return flag.replace("--", "--no-") if value == "False" else flag
        return f"{flag} { {'False': 'none', 'True': 'yes'}.get(value, value) }".strip()

    return reworded(message, spell, _WORDS)
