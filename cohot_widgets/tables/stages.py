"""The order of times that are written as labels, such as "day -2", "36 h" or "E8.5"."""

import re
from collections.abc import Sequence

from .units import seconds

_NUMBER = re.compile(r"((?<![0-9])[-+]|)([0-9]+(?:\.[0-9]+)?)")
# Embryonic days come before postnatal ones.
_STAGES = ("e", "p")


def in_time_order(labels: Sequence[str]) -> list[str] | None:
    """None if the numbers in the labels do not tell their order."""
    signed = not hyphens_join(labels)
    words, numbers = zip(*(_parts(label, signed) for label in labels), strict=True)
    keys: Sequence[tuple[float, ...]]
    if len(set(words)) == 1:
        keys = numbers
    elif any(len(found) != 1 for found in numbers):
        return None
    elif all(before in _STAGES and not after for before, after in words):
        keys = [(_STAGES.index(word[0]), *n) for word, n in zip(words, numbers, strict=True)]
    else:
        spans = [_seconds("".join(word), *n) for word, n in zip(words, numbers, strict=True)]
        keys = [(span,) for span in spans if span is not None]
    if len(set(keys)) < len(labels):
        return None
    return [label for _, label in sorted(zip(keys, labels, strict=True))]


def hyphens_join(labels: Sequence[str]) -> bool:
    """In t-1, t-2 and t-10 the hyphen only joins. Beside t0 it is a minus."""
    return all(re.search(r"[^\W\d_]-[0-9]", label) for label in labels)


def _parts(label: str, signed: bool) -> tuple[tuple[str, ...], tuple[float, ...]]:
    """The words around the numbers, and the numbers."""
    parts = _NUMBER.split(label.casefold())
    words = tuple("".join(filter(str.isalpha, part)) for part in parts[::3])
    return words, tuple(
        -float(digits) if signed and sign not in ("", "+") else float(digits)
        for sign, digits in zip(parts[1::3], parts[2::3], strict=True)
    )


def _seconds(word: str, number: float) -> float | None:
    """Also of hours or days post fertilisation or infection, as in 24hpf and 3dpi."""
    unit = seconds(re.sub(r"p[fi]$", "", word))
    return unit and number * unit
