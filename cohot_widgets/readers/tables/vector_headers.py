"""Which columns of a table are places and which a velocity, and in what units."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from ...core.errors import Fault
from ...core.notes import Log, listing
from ...data.tables import names
from ..grids.components import usual_names
from ..source import Source

_DAVIS = re.compile(r'\W*DaVis[^\n"]*vector[^\n]*')
_TECPLOT = re.compile(r'VARIABLES\s*=((?:[\s,]*"[^"\n]*")+)[^\n]*(?:\n\s*ZONE[^\n]*)?')
_UNIT = r"[\s_]+((?:[cmµu]?m|px|pix|pixels?)(?:/\w+)?)$"


class Columns(NamedTuple):
    #: The labels of x, y and perhaps z, and the names that they get.
    axes: list[Any]
    names: list[str]
    components: list[Any]
    time: Any
    #: By label.
    units: dict[Any, str]


def names_velocity(file: Path) -> bool:
    """Whether a line near the top names two components. This is quick, and looks no further."""
    try:
        top = with_plain_header(Source(file).preview[:8000])
    except (ValueError, OSError):
        return False
    for line in top.split("\n")[:40]:
        for separators in (r"[,;\t|]", r"[,;|\s]"):
            keys = {_split(cell.strip('#% "'))[0] for cell in re.split(separators, line)}
            if {0, 1} <= set(map(_axis, keys)) and next(usual_names(keys), None):
                return True
    return False


def with_plain_header(text: str) -> str:
    """DaVis and Tecplot describe their columns in a line that is no row of the table."""
    if found := _DAVIS.search(text[:2000]):
        # A quantity and a unit for each of x, y and the velocity.
        line = found[0].replace('""', '"') if '"""' in found[0] else found[0]
        texts = re.findall(r'"([^"\t;]*)"', line)
        x, y, speed = texts[1:6:2] if len(texts) >= 6 else ("", "", "")
        speed += "/frame" if speed.lower().startswith("pix") and "/" not in speed else ""
        labels = [f"x[{x}]", f"y[{y}]", f"u[{speed}]", f"v[{speed}]", f"w[{speed}]"]
    elif found := _TECPLOT.search(text[:4000]):
        given = re.findall(r'"([^"]*)"', found[1])
        # PIVlab has the units in a comment above.
        above = dict(re.findall(r"(\w+) \[([^]]+)]", text[: found.start()]))
        split = ((key, unit or above.get(key, "")) for key, unit in map(_split, given))
        labels = [f"{key}[{unit}]".replace(" ", "·") for key, unit in split]
    else:
        return text
    body = re.sub(r"\A(\s*#.*)*\n*", "", text[found.end() :])
    rows = [line for line in body[:4000].split("\n") if re.match(r'[\s,;|"]*[-+−]?[.,]?\d', line)]
    # A row may lack a cell, so the fullest one tells how many columns there are.
    row = max(rows, key=lambda line: len(re.findall(r"[^\s;|,]+", line)), default="")
    sep = next((s for s in ("\t", ";", "|", ", ") if s in row), " " if " " in row.strip() else ",")
    width = len(re.split(rf"(?:{re.escape(sep)})+", row.strip().strip(sep)))
    return sep.join(labels[:width]) + "\n" + body


def _split(label: Any) -> tuple[str, str]:
    """The key and the unit of "u [m/s]" and of "U m/s"."""
    return names.split_unit(re.sub(_UNIT, r"[\1]", str(label)[:200].strip()))


def _axis(key: str) -> int | None:
    """ParaView numbers them."""
    return int(key[-1]) if re.fullmatch("points[012]", key) else names.axis_of(key)


def columns_of(table: Any, log: Log) -> Columns:
    labels = list(table.columns)
    if labels == list(range(len(labels))) and len(labels) >= 4:
        log.warn("no-header", "with no header, the first columns were taken as x, y, u and v.")
        return Columns([0, 1], ["x", "y"], [2, 3], None, dict.fromkeys(range(4), ""))
    keys = {_split(label)[0]: label for label in reversed(labels)}
    axes = {_axis(key): key for key in keys}
    components = [keys[key] for key in next(usual_names(keys), ())]
    if not components or not {0, 1} <= axes.keys():
        raise Fault.UNSUPPORTED(
            f"it is not a table of vectors: its columns are {listing(labels, 12)}. Name them x, y, "
            "u and v. Particles are for cw.read."
        )
    below = table.attrs.get("units", {})
    units = {label: _split(label)[1] or below.get(label, "") for label in labels}
    for label in components:
        if units[label].lower() in ("px", "pix", "pixel", "pixels"):
            units[label] += "/frame"
    chosen = [axes[k] for k in range(3) if k in axes]
    geographic = chosen[0] in names.LONGITUDE and chosen[1] in names.LATITUDE
    time = next((keys[key] for key in names.TIME if key in keys), None)
    titles = ["longitude", "latitude", "z"] if geographic else ["x", "y", "z"]
    return Columns([keys[key] for key in chosen], titles[: len(chosen)], components, time, units)
