"""The keywords of `read`, validated once."""

import codecs
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from ..snapshots.checks import checked_decimal
from ..support.log import Log, Offer
from ..tables.names import ROLES

MAX_MB = 512
#: Options that every format takes.
COMMON = frozenset({"frames", "max_mb", "period"})
TABLE = frozenset({*ROLES, "decimal", "dayfirst", "sphere", "nodata", "columns", "every"})
RASTER = frozenset({"nodata", "threshold", "invert", "coarsen", "spacing", "sphere", "density"})
RASTER |= {"particles", "background", "labels", "rain"}


@dataclass(frozen=True)
class Options:
    """None always means "not given". `read` describes each."""

    frames: Any = None
    max_mb: float | None = None
    period: Any = None
    sphere: bool | None = None
    x: Any = None
    y: Any = None
    z: Any = None
    time: Any = None
    weight: Any = None
    id: Any = None
    sep: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    encoding: str | None = None
    sheet: Any = None
    variable: Any = None
    kind: str | None = None
    channel: int | None = None
    nodata: float | None = None
    threshold: float | None = None
    invert: bool | None = None
    coarsen: int | None = None
    spacing: Any = None
    density: bool | None = None
    particles: bool | float | None = None
    background: bool | float | str | None = None
    labels: bool | None = None
    rain: bool | None = None
    columns: Any = None
    every: Any = None
    basis: str | None = None
    embedding: Any = None

    @classmethod
    def of(cls, keywords: dict[str, Any]) -> "Options":
        known = [field.name for field in fields(cls)]
        if unknown := keywords.keys() - known:
            raise TypeError(
                f"read() got an unexpected keyword {min(unknown)!r}. It takes {', '.join(known)}."
            )
        return cls(**keywords)

    def __post_init__(self) -> None:
        checked_decimal(self.decimal)
        for name in ("sphere", "dayfirst", "invert", "density", "labels", "rain"):
            self._check(name, lambda v: v in (True, False), "True or False")
        self._check("max_mb", lambda v: isinstance(v, Real) and float(v) > 0, "a positive number")
        self._check("nodata", lambda v: isinstance(v, Real), "a number")
        self._check("threshold", lambda v: isinstance(v, Real) and math.isfinite(v), "a number")
        self._check(
            "particles",
            lambda v: isinstance(v, bool) or (isinstance(v, Real) and 2 <= float(v) <= 500),
            "True, or a diameter from 2 to 500 pixels",
        )
        self._check(
            "background",
            lambda v: v == "auto" or (isinstance(v, Real) and math.isfinite(v)),
            "True, or the level to subtract",
        )
        self._check("coarsen", lambda v: _whole(v, 1), "a whole number of at least 1")
        self._check("channel", lambda v: _whole(v, 0), "a whole number, counted from 0")
        self._check("kind", lambda v: v in ("points", "images"), '"points" or "images"')
        self._check("sep", _is_separator, 'one character, such as ";"')
        self._check("encoding", _is_encoding, 'the name of a text encoding, such as "cp1252"')

    def _check(self, name: str, ok: Callable[[Any], bool], expected: str) -> None:
        value = getattr(self, name)
        if value is not None and not ok(value):
            raise ValueError(f"{name} must be {expected}, not {value!r}.")

    def allow(self, names: frozenset[str], what: str, log: Log) -> None:
        """An option that does nothing for this file is a mistake worth hearing about."""
        if "labels" in names and self.labels and self.particles:
            names |= {"id"}
        log.applicable |= names
        for name, value in vars(self).items():
            if value is not None and value is not False and name not in names | COMMON:
                raise ValueError(f"{name}= does not apply to {what}. Leave it out.")

    def takes_ids(self, word: str, log: Log) -> bool:
        """For data without columns, whose one source of ids goes by this word."""
        wanted = self.id is not None and self.id is not False
        log.offers["id"] = Offer((word,), word if wanted else None)
        if wanted and self.id is not True and self.id != word:
            raise ValueError(f'it has no columns with ids. Pass id="{word}", or leave it out.')
        return wanted


def _whole(value: Any, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def _is_separator(value: Any) -> bool:
    return isinstance(value, str) and len(value) == 1 and value.isascii() and value not in '"\r\n\0'


def _is_encoding(name: Any) -> bool:
    try:
        "".encode(codecs.lookup(name).name)
    except (LookupError, TypeError, ValueError):
        return False
    return True
