"""The keywords of `read`: validated once, and as people type them in a command or a form."""

import codecs
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, NamedTuple

from ..core.errors import Fault, must
from ..core.notes import Log, Offer, Phrase, keyword
from ..data.tables.names import ROLES
from ..data.tables.rows import TableOptions

MAX_MB = 512
#: Options that every format takes.
COMMON = frozenset({"frames", "max_mb", "period", "times", "format"})
TABLE = frozenset({*ROLES, "decimal", "dayfirst", "sphere", "nodata", "columns", "every"})
RASTER = frozenset({"nodata", "threshold", "invert", "coarsen", "spacing", "sphere", "density"})
RASTER |= {"particles", "background", "labels", "rain", "below"}
STACK = RASTER | {"axes", "level", "channel"}
#: Options that a velocity field takes too.
FOR_BOTH = ("period", "level", "times", "axes")
#: The values of `format=`, with the modules that read them.
READERS = {
    "table": "tables.delimited",
    **{name: f"tables.{name}" for name in ("xlsx", "parquet", "trackmate")},
    **{name: f"grids.{name}" for name in ("tiff", "hdf5", "matlab", "grib", "esri", "radolan")},
    "video": "grids.video",
    "picture": "grids.pictures",
    "numpy": "grids.numpy_files",
    "netcdf": "grids.netcdf_files",
    **{name: f"trajectories.{name}" for name in ("xyz", "lammps", "gro", "openptv")},
    **dict.fromkeys(("pdb", "xtc", "trr", "dcd"), "trajectories.molecules"),
}


@dataclass(frozen=True, kw_only=True)
class Options(TableOptions):
    """None always means "not given". `read` describes each."""

    frames: Any = None
    max_mb: float | None = None
    sep: str | None = None
    encoding: str | None = None
    sheet: Any = None
    variable: Any = None
    kind: str | None = None
    channel: int | None = None
    threshold: float | None = None
    invert: bool | None = None
    coarsen: int | None = None
    spacing: Any = None
    density: bool | None = None
    particles: bool | float | None = None
    background: bool | float | str | None = None
    labels: bool | None = None
    rain: bool | None = None
    basis: str | None = None
    embedding: Any = None
    times: Any = None
    format: str | None = None
    axes: str | None = None
    level: float | None = None
    below: float | None = None

    @classmethod
    def of(cls, keywords: dict[str, Any]) -> "Options":
        known = [field.name for field in fields(cls)]
        if unknown := keywords.keys() - known:
            finding = f"read() got an unexpected keyword {min(unknown)!r}."
            raise TypeError(f"{finding} It takes {', '.join(known)}.")
        return cls(**keywords)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_options(vars(self))

    def allow(self, names: frozenset[str], what: str, log: Log) -> None:
        """An option that does nothing for this file is a mistake worth hearing about."""
        if "labels" in names and self.labels and self.particles:
            names |= {"id"}
        log.applicable |= names
        for name, value in vars(self).items():
            if value is not None and value is not False and name not in names | COMMON:
                finding = keyword(name) + f" does not apply to {what}."
                raise Fault.NOT_APPLICABLE(finding, "Leave it out.")

    def takes_ids(self, word: str, log: Log) -> bool:
        """For data without columns, whose one source of ids goes by this word."""
        wanted = self.id is not None and self.id is not False
        log.offers["id"] = Offer((word,), word if wanted else None)
        if wanted and self.id is not True and self.id != word:
            advice = Phrase("{~Pass} {}, or leave it out.", keyword("id", word))
            raise Fault.BAD_ARGUMENT("it has no columns with ids.", advice)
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


def _is_finite(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def _are_axes(value: Any) -> bool:
    letters = value.upper() if isinstance(value, str) else ""
    return {*"YX"} <= {*letters} <= {*"TZCYXS"} and len({*letters}) == len(letters)


_SWITCHES = ("sphere", "dayfirst", "invert", "density", "labels", "rain", "flip_v")
#: For each option that can be judged without the file: its test, and what it must be.
_ALLOWED: dict[str, tuple[Callable[[Any], bool], str]] = {
    **dict.fromkeys(_SWITCHES, (lambda v: v in (True, False), Phrase("{~True} or {~False}"))),
    "max_mb": (lambda v: isinstance(v, Real) and float(v) > 0, "a positive number"),
    "nodata": (lambda v: isinstance(v, Real), "a number"),
    **dict.fromkeys(("threshold", "below", "level"), (_is_finite, "a number")),
    "format": (lambda v: v in (*READERS, "csv"), f"one of {', '.join(READERS)}"),
    "axes": (_are_axes, 'Y, X and any of T, Z, C and S, in the array\'s order, such as "TZYX"'),
    "particles": (
        lambda v: isinstance(v, bool) or (_is_finite(v) and 2 <= v <= 500),
        Phrase("{~True}, or a diameter from 2 to 500 pixels"),
    ),
    "background": (lambda v: v == "auto" or _is_finite(v), Phrase("{~True}, or a level")),
    "coarsen": (lambda v: _whole(v, 1), "a whole number of at least 1"),
    "channel": (lambda v: _whole(v, 0), "a whole number, counted from 0"),
    "kind": (lambda v: v in ("points", "images"), '"points" or "images"'),
    "sep": (_is_separator, 'one character, such as ";"'),
    "encoding": (_is_encoding, 'the name of a text encoding, such as "cp1252"'),
}


def check_options(given: Mapping[str, Any]) -> None:
    for name, (is_allowed, wanted) in _ALLOWED.items():
        if (value := given.get(name)) is not None and not is_allowed(value):
            raise must(name, wanted, value)


def frames(text: str) -> list[int] | slice:
    if ":" in text:
        parts = [int(part) if part.strip() else None for part in text.split(":")]
        if len(parts) > 3 or parts[2:] == [0]:
            raise ValueError
        return slice(*parts)
    return [int(part) for part in text.replace(",", " ").split()]


def lengths(text: str) -> float | list[float]:
    values = [float(part) for part in text.replace(",", " ").split()]
    return values[0] if len(values) == 1 else values


def period(text: str) -> Any:
    return False if text.strip().lower() in ("none", "false") else lengths(text)


def column(text: str) -> str | bool:
    return False if text == "none" else text


def listed(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def separator(text: str) -> str:
    return {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)


def number(text: str) -> float:
    value = float(text)
    if math.isnan(value):
        raise ValueError
    return value


def level(text: str) -> float:
    return int(text) if text.strip().isdecimal() else number(text)


def moment(text: str) -> float | str:
    """A number, or else a date or a duration, which the data's own clock reads."""
    try:
        return number(text)
    except ValueError:
        return text.strip()


def moments(text: str) -> Any:
    """Several, or else the one step between them."""
    values = [moment(part) for part in text.split(",")]
    return values if values[1:] else values[0]


def region(text: str) -> list[tuple[float, float]]:
    ends = [number(part) for part in text.replace(",", " ").split()]
    return list(zip(ends[::2], ends[1::2], strict=True))


def yes_or_no(text: str) -> bool:
    return ("no", "yes").index(text) == 1


def switch_or_number(text: str) -> bool | float:
    return text != "no" and (text in ("yes", "auto", "true", "True") or number(text))


class Keyword(NamedTuple):
    label: str
    parse: Callable[[str], Any]
    help: str
    #: What may be typed, for messages.
    example: str = ""
    choices: tuple[str, ...] = ()

    def refusal(self, text: str) -> str:
        return f"takes something like {self.example}, not {text!r}."


def switch(label: str, text: str) -> Keyword:
    return Keyword(label, yes_or_no, text, "yes or no", ("yes", "no"))


KEYWORDS = {
    "sheet": Keyword("Sheet", str, "the sheet of a workbook"),
    "variable": Keyword("Variable", str, "the array or series to take, where a file has several"),
    "x": Keyword("x", column, "the column of x or longitude"),
    "y": Keyword("y", column, "the column of y or latitude"),
    "z": Keyword("z", column, "the column of z"),
    "columns": Keyword(
        "Position columns", listed, "any number of position columns, or a pattern", "PC* or a,b,c,d"
    ),
    "basis": Keyword("Positions", str, "the array of an AnnData file to compute in", "X_pca"),
    "embedding": Keyword("Draw on", column, "the array of an AnnData file to draw on", "X_umap"),
    "time": Keyword("Time", column, "the column that tells the frames apart"),
    "weight": Keyword("Weight", column, "the column of each point's mass"),
    "id": Keyword("Identity", column, "the column of particle ids, for the score and the tracks"),
    "every": Keyword("Time step", str, "resample irregular times at this step", "1h or 0.5"),
    "frames": Keyword(
        "Frames", frames, "which frames, from 0: a list, or start:stop:step", "0,-1 or 0:100:10"
    ),
    "times": Keyword("Times", moments, "the frames' times, or their step", "0,5,15 or 10min"),
    "period": Keyword(
        "Period", period, "each axis's periodic length (inf if open), or none", "25.7,inf or none"
    ),
    "sphere": switch("Degrees", "take x and y as longitude and latitude"),
    "nodata": Keyword("No-data value", number, "the value that marks missing data", "-999"),
    "threshold": Keyword("Threshold", number, "pixels below this hold no mass", "0.1"),
    "below": Keyword("Upper threshold", number, "only pixels below this hold mass", "235"),
    "invert": switch("Invert", "dark pixels are mass"),
    "background": Keyword(
        "Remove background",
        switch_or_number,
        "subtract the background: yes, or its level",
        "yes or 500",
    ),
    "labels": switch("Label mask", "values are object numbers, so all pixels count alike"),
    "rain": switch("Convert to rain", "turn reflectivity into rain by Z = 200 R^1.6"),
    "particles": Keyword(
        "Find particles",
        switch_or_number,
        "make each bright spot a point: yes, or their diameter in pixels",
        "yes or 7",
    ),
    "coarsen": Keyword("Coarsen", int, "sum blocks of this many pixels a side", "4"),
    "spacing": Keyword("Pixel size", lengths, "the size of a pixel", "0.5 or 0.5,2"),
    "density": switch("Per area", "weigh each value by the area of its cell"),
    "channel": Keyword("Channel", int, "the colour or channel to take, from 0", "0"),
    "level": Keyword("Level", level, "the height, depth or plane to take", "2000"),
    "axes": Keyword("Axes", str, "what each axis of the array is, in its order", "TZYX"),
    "format": Keyword("Format", str, "the format, if two fit", choices=tuple(READERS)),
    "kind": Keyword("Array of", str, "what a bare array holds", choices=("points", "images")),
    "sep": Keyword("Separator", separator, "the sign between a table's cells", "; or tab"),
    "decimal": Keyword("Decimal mark", str, "the sign before the decimals", choices=(".", ",")),
    "dayfirst": switch("Day first", "dates such as 01/02/2024 start with the day"),
    "encoding": Keyword("Encoding", str, "the encoding of a text file", "cp1252"),
    "max_mb": Keyword("Size limit", number, "the size limit for a file, in MB", "2000"),
}


def parsed(name: str, text: str, keywords: Mapping[str, Keyword] = KEYWORDS) -> Any:
    try:
        return keywords[name].parse(text)
    except ValueError:
        raise Fault.BAD_ARGUMENT(keyword(name) + f" {keywords[name].refusal(text)}") from None


def as_typed(name: str, value: Any) -> str:
    """What to type for this value of a keyword; "" if it is no plain word or number."""
    if isinstance(value, bool):
        return "yes" if value else "none" if name in (*ROLES, "period", "embedding") else "no"
    if isinstance(value, int | float):
        return str(value).removesuffix(".0")
    return value if isinstance(value, str) else ""
