"""A time column as ordered frames: numbers, dates in any usual spelling, or labels."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd
from dateutil import parser
from numpy.typing import NDArray

from ..support.arrays import Ints
from ..support.log import Log, quoted
from . import cells, stages
from .numbered_dates import DayOrMonthError, as_dates

CLOCK = re.compile(r"(\d{1,4}):(\d\d)(?::(\d\d(?:\.\d+)?))?")
_YEAR_FIRST = re.compile(r"\d{4}([-/.]\d\d?([-/.]\d\d?([ T].*)?)?|\d{4}T\d.*)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(,?[ T].*)?")
_MONTH = re.compile(
    r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?=.*\d)", re.IGNORECASE
)
_COMPACT = re.compile(r"([12]\d{3})(\d\d)(\d\d)[ _-](\d\d?):?(\d\d)(?::?(\d\d(?:\.\d+)?))?Z?")


def frame_numbers(
    column: pd.Series, mark: str, dayfirst: bool | None, log: Log, every: Any = None
) -> tuple[Ints, NDArray[Any]]:
    """Each row's frame, -1 where its time is missing, and the frames' times in order."""
    if column.dtype.kind == "M":
        return _dated_frames(column)
    codes, distinct = cells.distinct(column)
    texts = [cells.tidy(cell) if isinstance(cell, str) else cell for cell in distinct]
    kept = [k for k, cell in enumerate(texts) if not cells.is_missing(str(cell))]
    frames = np.full(len(texts) + 1, -1)
    if not kept:
        return frames[codes], np.array([])
    given = [texts[k] for k in kept]
    values = _values(given, mark, dayfirst, log)
    unread = [k for k, value in zip(kept, values, strict=True) if value is None]
    if len(unread) == len(kept) and not any(map(_looks_dated, given)):
        frames[kept], times = _labels([str(cell) for cell in given], log)
    elif unread:
        problem = (
            "is not a time like the others. Write times as numbers, or as dates like 2024-01-31."
        )
        raise cells.bad_cell(column, int(np.argmax(codes == unread[0])), problem)
    else:
        stamps = _array(values, column.name, dayfirst, every, log)
        times, frames[kept] = np.unique(stamps, return_inverse=True)
    return frames[codes], times


def holds_dates(column: pd.Series) -> bool:
    """Whether its first cells are text that can only be dates."""
    head = [str(cell).strip() for cell in column.dropna().head(20)]
    return bool(head) and all(
        len(re.findall(r"\d+", text)) > (1 if _MONTH.search(text) else 2)
        and not cells.is_number(text)
        and (_date(text, True) or _date(text, False))
        for text in head
    )


def _dated_frames(column: pd.Series) -> tuple[Ints, NDArray[Any]]:
    stamps = (column.dt.tz_convert(None) if column.dt.tz else column).to_numpy()
    frames, known = np.full(len(stamps), -1), ~np.isnat(stamps)
    times, frames[known] = np.unique(stamps[known], return_inverse=True)
    coarser = (times.astype(f"M8[{unit}]") for unit in ("s", "us"))
    return frames, next((same for same in coarser if (same == times).all()), times)


def _values(given: list[Any], mark: str, dayfirst: bool | None, log: Log) -> list[Any]:
    """All cells read as the kind that fits most of them; None where it does not fit."""
    whole = [isinstance(cell, int | np.integer) and abs(int(cell)) < 2**63 for cell in given]
    if all(whole):
        return [int(cell) for cell in given]
    if _YEAR_FIRST.fullmatch(str(given[0])) and not cells.is_number(given[0]):
        dates = [None if _YEAR_LAST.fullmatch(str(c)) else _date(c, False) for c in given]
        if None not in dates:
            return dates
    numeric: list[Any] = [cells.value(cell, mark) for cell in given]
    if None not in numeric:
        return numeric
    if all(_COMPACT.fullmatch(str(cell)) for cell in given):
        dates = [_date(_COMPACT.sub(_spelled_out, cell), False) for cell in given]
        if None not in dates:
            return dates
    dayfirst = _day_comes_first(given, log) if dayfirst is None else dayfirst
    readings = numeric, [_seconds(c) for c in given], [_date(c, dayfirst) for c in given]
    return min(readings, key=lambda values: values.count(None))


def _spelled_out(compact: re.Match[str]) -> str:
    return "{}-{}-{} {:0>2}:{}:{}".format(*compact.groups("00"))


def _looks_dated(cell: Any) -> bool:
    return bool(_YEAR_FIRST.fullmatch(str(cell)) or _YEAR_LAST.fullmatch(str(cell)))


def _day_comes_first(given: list[Any], log: Log) -> bool:
    dates = [m for cell in given if isinstance(cell, str) and (m := _YEAR_LAST.fullmatch(cell))]
    if any(int(date[1]) > 12 for date in dates):
        return True
    if any(int(date[3]) > 12 for date in dates):
        return False
    unsure = [date for date in dates if int(date[1]) != int(date[3])]
    if unsure and unsure[0][2] != ".":
        raise DayOrMonthError(unsure[0][0])
    if unsure:
        log.note("Read dates as day.month.year.")
    return True


def _seconds(cell: Any) -> float | None:
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds()
    if isinstance(cell, dt.datetime) and cell.year == 1900:  # a spreadsheet's 24:00, and later
        return (cell - dt.datetime(1899, 12, 31)).total_seconds()
    text = str(cell)
    if re.fullmatch(r"\d\d?:\d\d(:\d\d)? ?[AP]M", text, re.IGNORECASE):
        moment = _date(f"2000-01-01 {text}", False)
        text = str(moment.time()) if moment else ""
    clock = CLOCK.fullmatch(text)
    return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0) if clock else None


def _date(cell: Any, dayfirst: bool) -> dt.datetime | None:
    """In UTC where the cell has a time zone."""
    text = cell.isoformat() if isinstance(cell, dt.date) else str(cell)
    if short := _YEAR_LAST.fullmatch(text):
        day, month = (short[1], short[3]) if dayfirst else (short[3], short[1])
        year = short[4] if len(short[4]) == 4 else parser.parserinfo().convertyear(int(short[4]))
        text = f"{year}-{month}-{day} {(short[5] or '').lstrip(', T')}".strip()
    if len(text) > 60 or not (_YEAR_FIRST.fullmatch(text) or _MONTH.search(text)):
        return None
    try:
        try:
            moment = dt.datetime.fromisoformat(text)
        except ValueError:
            # dateutil would quietly swap a month above 12 with the day.
            if _YEAR_FIRST.fullmatch(text) and int(re.split(r"\D", text)[1] or 0) > 12:
                return None
            moment = parser.parse(text, default=dt.datetime(2000, 1, 1), tzinfos=_zone)
        return moment.astimezone(dt.UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, ArithmeticError):
        return None


def _zone(name: str | None, offset: int | None) -> dt.timezone | None:
    if name and offset is None:
        raise ValueError("a time zone's abbreviation does not tell its offset")
    return None if offset is None else dt.timezone(dt.timedelta(seconds=offset))


def _array(
    values: list[Any], name: Any, dayfirst: bool | None, every: Any, log: Log
) -> NDArray[Any]:
    dated = isinstance(values[0], dt.datetime)
    times = np.array(values, "datetime64[us]" if dated else None)
    if (exact := times if dated else as_dates(times, name, dayfirst, every, log)) is not None:
        seconds = exact.astype("datetime64[s]")
        return seconds if (seconds == exact).all() else exact
    whole = (np.abs(times) < 2**53).all() and (times == np.rint(times)).all()
    return times.astype(np.int64) if whole else times


def _labels(given: list[str], log: Log) -> tuple[list[int], NDArray[Any]]:
    labels = list(dict.fromkeys(given))
    if ordered := stages.in_time_order(labels):
        labels = ordered
        if stages.hyphens_join(labels):
            log.note(f"The hyphen in times such as {quoted(labels[0])} was not taken as a minus.")
    else:
        log.note("The times are text, so the frames are in the order in which they first appear.")
    place = {label: t for t, label in enumerate(labels)}
    return [place[label] for label in given], np.array(labels)
