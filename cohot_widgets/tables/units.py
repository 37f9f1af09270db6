"""Lengths, durations and speeds, as files spell their units.

This needs no extra. Velocity fields have many more spellings, and go by `readers.velocity.units`.
"""

import re
from typing import Any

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
