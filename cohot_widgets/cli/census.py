"""`cohot vortices`: a velocity field or a series in, a list of vortices and files out."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..motion.tracers import is_velocity
from ..readers.errors import VelocityFieldError
from ..readers.reading import read_logged
from ..snapshots import DataWarning, Snapshots
from ..support.log import Log
from ..vortices import Vortices, find_vortices
from ..vortices.files import SUFFIXES, check_format
from .arguments import CENSUS, OF_FIELDS, as_flags, options_of, typed_options
from .files import input_files, output_path, writing
from .terminal import complain, say

_LISTED = 10


def census(arguments: argparse.Namespace) -> int:
    keywords = {name: v for name in CENSUS if (v := getattr(arguments, name)) is not None}
    log = Log()
    files = input_files(arguments.files, log)
    outputs = [output_path(name, files, (*SUFFIXES, ".html")) for name in arguments.output]
    for output in outputs:
        if output.suffix.lower() in SUFFIXES:
            check_format(output.suffix)
    series = _series(files, arguments, log)
    for warning in log.warnings:
        complain("warning", _worded(warning))
    source: Any = series
    if series is None:
        source, keywords["period"] = files, options_of(arguments).period or None
    elif stray := [name for name in OF_FIELDS if keywords.get(name, "auto") != "auto"]:
        raise ValueError(
            f"{stray[0]}= is for a velocity field, and {series.name} is a series. Leave it out."
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # They are in the notes too.
        found = find_vortices(source, progress=sys.stderr.isatty(), **keywords)
    for output in outputs:
        with writing(output):
            _write(found, output)
    _summarise(found, log)
    for output in outputs:
        say(f"Wrote {output}")
    return 0


def _series(files: list[Path], arguments: argparse.Namespace, log: Log) -> Snapshots | None:
    """None for a velocity field."""
    # Whoever names a variable or a column wants that, and not the flow beside it.
    reading = [name for name in typed_options(arguments) if name not in ("period", "max_mb")]
    if arguments.u is None and arguments.v is None and (reading or not is_velocity(files)):
        try:
            return read_logged(files, options_of(arguments), log)
        except VelocityFieldError:
            pass
    if reading:
        advice = (
            "Choose times with start= and stop=." if reading[0] == "frames" else "Leave it out."
        )
        raise ValueError(f"{reading[0]}= does not apply to a velocity field. {advice}")
    return None


def _write(found: Vortices, path: Path) -> None:
    if path.suffix.lower() in SUFFIXES:
        found.save(path)
        return
    from ..widget import CoherentSetWidget  # It is slow to import.

    CoherentSetWidget(found, progress=False).save_html(path, progress=False)


def _worded(message: str) -> str:
    return as_flags(message, "vortices")


def _summarise(found: Vortices, log: Log) -> None:
    data = found.snapshots
    say(f"{data.name}: {data.summary}")
    about = dict.fromkeys([*log.notes, *data.notes])
    for note in about:
        if note not in log.warnings:
            say(f"  {_worded(note)}")
    say()
    if found:
        positive = sum(vortex.sense > 0 for vortex in found)
        senses = f"{positive:,} of sense +1, {len(found) - positive:,} of sense -1"
        say(f"{len(found):,} {'vortex' if len(found) == 1 else 'vortices'}: {senses}")
        _list(found)
    else:
        say("No vortices.")
    for note in found.notes:
        if note not in about:
            say(_worded(note))


def _list(found: Vortices) -> None:
    """The first rows of the table that a .csv holds, without the places."""
    data = found.snapshots
    radius = f"radius ({data.unit})" if data.unit else "radius"
    rows = [("vortex", "sense", "birth", "death", radius, "turns", "retention")]
    for k, vortex in enumerate(found[:_LISTED]):
        birth, death = map(_spelled, vortex.times[[0, -1]])
        measures = f"{vortex.radius:.3g}", f"{vortex.turns:.1f}", f"{vortex.retention:.0%}"
        rows.append((str(k), f"{vortex.sense:+d}", birth, death, *measures))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(map(str.rjust, row, widths)))
    if len(found) > _LISTED:
        say(f"These are the {_LISTED} longest-lived. A file written with -o has all.")


def _spelled(time: Any) -> str:
    if isinstance(time, np.datetime64):
        return str(np.datetime_as_string(time, unit="auto"))
    return f"{time:.10g}" if isinstance(time, np.floating) else str(time)
