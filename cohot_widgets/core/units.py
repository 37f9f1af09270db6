"""Lengths, durations and speeds, as files spell their units.

`metres` and `seconds` know the usual names and need no extra. Velocity fields have many more
spellings, so `size_in` and `speed` ask pint.
"""

import re
import unicodedata
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats
from .errors import require

_METRES = {
    **dict.fromkeys(("m", "meter", "metre"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometre"), 1e3),
    **dict.fromkeys(("cm", "centimeter", "centimetre"), 1e-2),
    **dict.fromkeys(("mm", "millimeter", "millimetre"), 1e-3),
    **dict.fromkeys(("um", "µm", "μm", "micron", "micrometer", "micrometre"), 1e-6),
    **dict.fromkeys(("nm", "nanometer", "nanometre"), 1e-9),
}
_SECONDS = {
    **dict.fromkeys(("s", "sec", "second"), 1.0),
    **dict.fromkeys(("ms", "millisecond"), 1e-3),
    **dict.fromkeys(("min", "minute"), 60.0),
    **dict.fromkeys(("h", "hr", "hour"), 3600.0),
    **dict.fromkeys(("d", "day"), 86400.0),
    **dict.fromkeys(("w", "week"), 7 * 86400.0),
}
_RATE = re.compile(
    r"(\w+)\s*(?:(?:/|\sper\s)\s*(\w+)|[\s.*·]([a-z]+)\s*(?:\^|\*\*)?\(?[-−⁻][1¹]\)?)"
)
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_WORD = r"(/?)[\s.*·]*([^\W\d]+)\s*(?:\^|\*\*)?[({]?(-?\d)?[)}]?[\s.*·]*"
# Files mean something else by these than pint does, or pint does not know them.
_ALIASES = {
    **dict.fromkeys(("px", "pix", "pixels"), "pixel"),
    **dict.fromkeys(("kn", "kts"), "knot"),
    **dict.fromkeys(("frames", "dt"), "frame"),
    "w": "week",
    "kmh": "kph",
    "us_survey_foot": "survey_foot",
}
_NONE = ("1", "-", "none", "nondimensional", "non-dimensional", "dimensionless", "unitless")


def _look_up(table: dict[str, float], unit: Any) -> float | None:
    text = str(unit).strip().lower()
    return table.get(text, table.get(text.removesuffix("s")) if len(text) > 2 else None)


def metres(unit: Any) -> float | None:
    return _look_up(_METRES, unit)


def seconds(unit: Any) -> float | None:
    """Also of "days since 1950-01-01"."""
    return _look_up(_SECONDS, str(unit).partition(" since ")[0])


def rate(unit: Any) -> tuple[str, float] | None:
    """A speed's unit of length, and the seconds in its unit of time: ("m", 1) for "m s-1"."""
    text = re.sub(r"^([ck]?m)s-1$", r"\1/s", str(unit).strip().lower())
    if text in ("knot", "knots", "kt", "kts", "kn"):
        return "km", 3600 / 1.852
    match = _RATE.fullmatch(text)
    duration = seconds(match[2] or match[3]) if match else None
    return (match[1], duration) if match and duration else None


class Speed(NamedTuple):
    """`size` metres, radians or pixels, as `kind` says, in a time of `seconds` or in a frame."""

    size: float
    kind: str
    seconds: float | None


def unit_of(array: Any) -> str:
    """Under whichever spelling of the attribute. It is "" if there is none."""
    keys = sorted(key for key in map(str, array.attrs) if key.lower() in ("unit", "units"))
    return str(array.attrs[keys[-1]]).strip() if keys else ""


def is_pure(unit: str) -> bool:
    """Whether it says that there is no unit."""
    return unit.lower() in _NONE


def is_degrees(unit: str) -> bool:
    return unit.lower().startswith("deg")


def is_radians(unit: str) -> bool:
    return unit.lower().startswith("rad")


def is_pressure(unit: str) -> bool:
    return unit.lower() in ("pa", "hpa", "mb", "mbar", "millibar", "millibars")


def seconds_in(unit: str) -> float | None:
    """As `seconds`, for any unit of time that pint knows."""
    return size_in(unit.lower().partition(" since ")[0], "second")


def in_degrees(coordinate: Any) -> Floats:
    values = np.asarray(coordinate.values, float)
    return np.degrees(values) if is_radians(unit_of(coordinate)) else values


def size_in(unit: str, kind: str) -> float | None:
    """The unit in "meter", "second", "radian" or "pixel"; None if it measures something else."""
    factor, words = _words(unit)
    if len(words) != 1 or words[0][1] != 1:
        return None
    size, root = _root(words[0][0])
    return factor * size if root == kind else None


def speed(unit: str) -> Speed | None:
    # Read strictly, "ms-1" is one per millisecond.
    factor, words = _words(re.sub(r"(?i)^([ckm]?m)s(?=\W*[-−⁻][1¹]\W*$)", r"\1 s", unit))
    roots = {power: _root(word) for word, power in words}
    if len(words) == 1 and roots.get(1, (0, ""))[1] == "meter / second":
        seconds = 1.0 if words[0][0].endswith("ps") else 3600.0  # knots, mph and kph go by the hour
        return Speed(factor * roots[1][0] * seconds, "meter", seconds)
    if len(words) != 2 or roots.keys() != {1, -1}:
        return None
    (size, kind), (duration, per) = roots[1], roots[-1]
    if kind not in ("meter", "radian", "pixel") or per not in ("second", "frame"):
        return None
    return Speed(factor * size, kind, duration if per == "second" else None)


def _words(unit: str) -> tuple[float, list[tuple[str, int]]]:
    """ "0.01 m s-1" gives 0.01 and [("m", 1), ("s", -1)]. Other text gives no words."""
    text = unicodedata.normalize("NFKC", unit[:80]).lower().replace("−", "-").replace("°", "deg")
    text = re.sub(r"</?sup>|^[(\[]|\]$", "", re.sub(r"[\s_]per[\s_]", "/", text)).strip()
    text = re.sub(r"(deg(?:rees?)?)[_ ]?(?:east|north|e|n)\b", r"\1", text)
    number = re.match(NUMBER, text)
    rest, words = text[number.end() if number else 0 :].strip(), []
    while rest:
        if not (word := re.match(_WORD, rest)):
            return 1.0, []
        words.append((word[2], int(word[3] or 1) * (-1 if word[1] else 1)))
        rest = rest[word.end() :]
    return float(number[0]) if number else 1.0, words


@cache
def _root(word: str) -> tuple[float, str]:
    name = _ALIASES.get(word, word)
    if name in ("pixel", "frame"):
        return 1.0, name
    registry = _registry()
    try:
        size, root = registry.get_root_units(registry.get_name(name))
    except (AttributeError, TypeError, ValueError):  # pint's errors derive from these
        return 1.0, ""
    return float(size or 1), str(root)


@cache
def _registry() -> Any:
    return require("pint", "pint", "grids", "a velocity field").UnitRegistry()
