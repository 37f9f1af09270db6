"""Dates that are written as numbers: 20190227, a spreadsheet's 45292.25, or Unix time."""

import re
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..support.arrays import Floats
from ..support.log import Log, quoted
from . import names

# Days since 1899-12-30, as spreadsheets count them, from 1970 to 2050.
_SERIAL_DAYS = (25569, 55000)
# Seconds since 1970, from 1980 to 2100.
_UNIX_SECONDS = (3.15e8, 4.1e9)
_YEARS = (np.datetime64("1900"), np.datetime64("2100"))
_YEAR_FIRST = ("YYYYMMDD", "YYYYMMDDhh", "YYYYMMDDhhmm", "YYYYMMDDhhmmss")
# Ordinary numbers fit these too often, so only a column that is called a date is tried on them.
_IN_DATE_COLUMNS = ("YYYYDDD", "YYYYMM", "YYMMDD", "DDMMYYYY", "MMDDYYYY", "DDMMYY", "MMDDYY")
_CODES = {"YYYY": "%Y", "YY": "%y", "MM": "%m", "DDD": "%j", "DD": "%d"}
_CODES |= {"hh": "%H", "mm": "%M", "ss": "%S"}


class DayOrMonthError(ValueError):
    """The dates make sense with either one first."""

    def __init__(self, example: Any) -> None:
        super().__init__(
            f"the date {quoted(example)} may start with the day or the month. "
            "Pass dayfirst=True or dayfirst=False, or write dates like 2024-01-31."
        )


class _Reading(NamedTuple):
    dates: NDArray[Any]
    what: str


def as_dates(
    numbers: NDArray[Any], name: Any, dayfirst: bool | None, every: Any, log: Log
) -> NDArray[Any] | None:
    """The dates that these distinct numbers stand for, if they do.

    The column's name, the numbers and a duration as `every` are the evidence.
    """
    key, unit = names.split_unit(name)
    found: _Reading | None
    if key in ("date", "datetime") and are_serial(numbers):
        found = _serial(numbers)
    else:
        lasting = every is not None and not is_plain_step(every)
        found = _compact(numbers, key, unit, dayfirst, lasting)
        found = found or _counted(numbers, key, unit, lasting)
        if found and every is not None and not lasting:
            log.warn(
                f"the numbers in {quoted(name)} look like {found.what}, but were kept as numbers, "
                'as every= is one. For dates, give it a unit, as in every="1D".'
            )
            return None
    if found:
        log.note(f"Read the numbers in {quoted(name)} as {found.what}.")
    elif key.endswith(names.STAMPED) and not unit and are_serial(numbers):
        log.note(
            f"The times in {quoted(name)} were kept as numbers. If they are spreadsheet dates, "
            'a step such as every="1h" reads them so.'
        )
    return found.dates if found else None


def is_plain_step(every: Any) -> bool:
    """Whether it is a number, with no unit of time."""
    if isinstance(every, str):
        return re.fullmatch(r"[-+.\deE\s]+", every) is not None
    return isinstance(every, Real) and not isinstance(every, bool | np.timedelta64)


def are_serial(numbers: NDArray[Any]) -> bool:
    return bool(((numbers >= _SERIAL_DAYS[0]) & (numbers <= _SERIAL_DAYS[1])).all())


def seconds_of(days: Floats) -> NDArray[Any]:
    """To the minute, if that is all that their last decimal tells: 0.0417 is one hour."""
    decimals = next((n for n in range(3, 6) if (abs(days.round(n) - days) < 1e-9).all()), 5)
    minutes = np.rint(days * 1440)
    rounded = (abs(minutes / 1440 - days) <= 0.501 * 10.0**-decimals).all()
    return (60 * minutes if rounded else np.rint(days * 86400.0)).astype("m8[s]")


def _serial(days: NDArray[Any]) -> _Reading:
    return _Reading(np.datetime64("1899-12-30") + seconds_of(days), "spreadsheet dates")


def _counted(numbers: NDArray[Any], key: str, unit: str, lasting: bool) -> _Reading | None:
    """Days or seconds since an origin. Seconds since the start of a run look much the same."""
    if key in names.COUNTERS:
        return None
    if are_serial(numbers) and unit.lower() not in names.TIME_UNITS:
        found, stamped = _serial(numbers), key.endswith(names.STAMPED)
        whole = (numbers % 1 == 0).all()
        if lasting:
            return found if stamped or not whole or np.ptp(numbers) < 3660 else None
        return found if stamped and _are_on_the_clock(numbers) else None
    for per_second in (1, 1e3, 1e6, 1e9) if lasting else ():
        seconds = numbers / per_second
        if ((seconds >= _UNIX_SECONDS[0]) & (seconds <= _UNIX_SECONDS[1])).all():
            return _Reading(np.rint(seconds * 1e6).astype("M8[us]"), "Unix time")
    return None


def _are_on_the_clock(days: NDArray[Any]) -> bool:
    """Whether their long decimals are whole minutes or seconds, which chance would not explain."""
    decimals = next((n for n in range(9) if (abs(days.round(n) - days) < 1e-10).all()), 9)
    ticks = (1440,) * (decimals > 3) + (86400,) * (decimals > 5)
    error = 0.51 * 10.0**-decimals
    return any((abs(np.rint(days * n) / n - days) <= error).all() for n in ticks)


def _compact(
    numbers: NDArray[Any], key: str, unit: str, dayfirst: bool | None, lasting: bool
) -> _Reading | None:
    if numbers.min() < 1e4 or numbers.max() >= 1e14 or (numbers % 1).any():
        return None
    if unit.lower() in names.TIME_UNITS:
        return None
    shunned = {None: (), True: ("MM",), False: ("DD",)}[dayfirst]
    forms = _YEAR_FIRST + (_IN_DATE_COLUMNS if key.endswith("date") else ())
    fits = {
        form: dates
        for form in forms
        if not form.startswith(shunned) and (dates := _in_form(numbers, form)) is not None
    }
    if not fits:
        return None
    form = min(fits, key=lambda form: np.ptp(fits[form]))
    dates, twin = fits[form], form[2:4] + form[:2] + form[4:]
    if form[0] != "Y" and twin in fits and (differ := fits[twin] != dates).any():
        raise DayOrMonthError(f"{int(numbers[differ][0]):0{len(form)}}")
    if key in names.COUNTERS and not lasting and _unevenness(dates) >= _unevenness(numbers):
        return None
    return _Reading(dates, f"dates of the form {form}")


def _in_form(numbers: NDArray[Any], form: str) -> NDArray[Any] | None:
    """A number has lost the zero that it may have begun with."""
    if numbers.min() < 10 ** (len(form) - 2) or numbers.max() >= 10 ** len(form):
        return None
    texts = pd.Index(numbers.astype(np.int64).astype(str)).str.zfill(len(form))
    code = re.sub("|".join(_CODES), lambda part: _CODES[part[0]], form)
    stamps = pd.to_datetime(texts, format=code, errors="coerce")
    dates = stamps.to_numpy().astype("M8[s]")
    # pandas also takes fields of one digit, and a 61st second.
    fits = ((dates >= _YEARS[0]) & (dates < _YEARS[1])).all()
    return dates if fits and (stamps.strftime(code) == texts).all() else None


def _unevenness(times: NDArray[Any]) -> float:
    steps = np.diff(np.unique(times)).astype(float)
    return float(steps.max() / steps.min()) if len(steps) else 1.0
