"""XYZ and extended XYZ trajectories."""

import math
import re
from functools import partial

import numpy as np

from ...core.arrays import Floats
from ...core.errors import Fault
from ...core.notes import Phrase, quoted
from ...data.frame import Box, Frame, Space
from ..interface import Loaders, Log, Options, Source
from .records import Block, Records, to_float

_SETTING = re.compile(r"""\b(\w{1,30})\s*[=:]\s*("[^"]*"|'[^']*'|\{[^}]*\}|\[[^=]*\]|[^\s,]+)""")
_PROPERTY = re.compile(r"([^:]+):[SRIL]:([0-9]{1,4}):", re.IGNORECASE)


def frames(source: Source, options: Options, log: Log) -> Loaders:
    options.allow(frozenset(), "an XYZ file", log)
    records = Records(source.lines(options.frames is not None))
    while line := records.next_filled():
        count, comment = records.count(line), records.line()
        yield partial(_frame, records.block(count), comment, options, log)


def _frame(block: Block, comment: str, options: Options, log: Log) -> Frame:
    settings = {
        key.lower(): re.sub(r"[][]", " ", text).strip("\"'{} ")
        for key, text in _SETTING.findall(comment[:5000])
    }
    if "properties" in settings:
        width, columns = _columns(settings["properties"])
    else:
        first = block.lines[0].split() if block.lines else []
        width = max(len(first), 3)
        # The first field is an element's symbol or number, unless it is plainly a coordinate.
        named = not first or math.isnan(to_float(first[0])) or (width > 3 and first[0].isdigit())
        columns = {"pos": range(int(named), min(width, named + 3))}
    block.split(width)
    points = block.numbers(columns["pos"])
    d = points.shape[1]
    has_ids = "id" in columns and options.id is not False
    times = [to_float(settings.get(key, "")) for key in ("time", "timestep", "step", "frame")]
    box = _box(settings, d) if "lattice" in settings else None
    if box is None and options.period is None:
        log.note("no-box", Phrase("The file has no box, so no axis is periodic without {period=}."))
    return Frame(
        points,
        Space(("x", "y", "z")[:d], spare_z=True),
        ids=block.ids(columns["id"][0]) if has_ids else None,
        time=next(filter(math.isfinite, times), None),
        box=box,
    )


def _columns(properties: str) -> tuple[int, dict[str, range]]:
    """The number of fields on a line, and those of each property."""
    width, columns = 0, {}
    for name, count in _PROPERTY.findall(properties + ":"):
        if int(count):
            columns[name.lower()] = range(width, width + int(count))
        width += int(count)
    if _PROPERTY.sub("", properties + ":") or len(columns.get("pos", ())) not in (2, 3):
        raise Fault.BAD_DATA(
            f"Properties={quoted(properties)} does not give positions. "
            "Write it like species:S:1:pos:R:3."
        )
    return width, columns


def _vector(settings: dict[str, str], key: str, count: int) -> Floats:
    values = np.array([to_float(text) for text in settings[key].replace(",", " ").split()])
    if len(values) != count or not np.isfinite(values).all():
        finding = f"{key.title()}={quoted(settings[key])} should be {count} numbers."
        raise Fault.BAD_DATA(finding, "Correct it.")
    return values


def _box(settings: dict[str, str], d: int) -> Box:
    edges = _vector(settings, "lattice", 9).reshape(3, 3)[:d, :d]
    corner = _vector(settings, "origin", 3) if "origin" in settings else np.zeros(3)
    flags = settings.get("pbc", "T").upper().replace(",", " ").split()
    if len(flags) not in (1, 3) or not set(flags) <= {"T", "F", "TRUE", "FALSE", "1", "0"}:
        raise Fault.BAD_DATA(f'pbc={quoted(settings["pbc"])} should be like "T T F". Correct it.')
    periodic = np.array([flag[0] in "T1" for flag in (flags * 3)[:d]])
    lengths = np.abs(np.diag(edges))
    # Programs leave rounding errors where a right angle has zeros.
    leaning = np.abs(edges - np.diag(np.diag(edges))) > 1e-9 * lengths.max()
    period = np.where(periodic & (lengths > 0), lengths, math.inf)
    return Box(corner[:d], period, bool(leaning[periodic].any()))
