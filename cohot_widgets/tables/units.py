"""Lengths, as files spell their units."""

from typing import Any

_METRES = {
    **dict.fromkeys(("m", "meter", "metre"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometre"), 1e3),
    **dict.fromkeys(("cm", "centimeter", "centimetre"), 1e-2),
    **dict.fromkeys(("mm", "millimeter", "millimetre"), 1e-3),
    **dict.fromkeys(("um", "µm", "μm", "micron", "micrometer", "micrometre"), 1e-6),
    **dict.fromkeys(("nm", "nanometer", "nanometre"), 1e-9),
}


def metres(unit: Any) -> float | None:
    text = str(unit).strip().lower()
    return _METRES.get(text, _METRES.get(text.removesuffix("s")) if len(text) > 2 else None)
