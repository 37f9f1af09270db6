"""The units of a velocity field. We only split the text into words; pint knows what they mean."""

import re
import unicodedata
from functools import cache
from typing import Any, NamedTuple

from ..errors import require

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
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
    number = re.match(_NUMBER, text)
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
