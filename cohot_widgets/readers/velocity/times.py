"""Which dimension of a variable is time, and which dates its numbers mean."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...snapshots.labelled import is_time
from ...support.log import muted
from ...tables import names
from ..errors import require
from .units import size_in, unit_of

_CALENDARS = {"360": "360_day", "365": "noleap", "365_days": "noleap", "no_leap": "noleap"}


class Times(NamedTuple):
    #: datetime64, timedelta64, cftime's dates, or numbers in `unit`.
    values: NDArray[Any]
    unit: str = ""
    calendar: str = "standard"

    def dates(self) -> NDArray[Any] | None:
        """None for times that count from no date."""
        if self.values.dtype.kind in "MO":
            return self.values
        step, since, origin = self.unit.lower().partition(" since ")
        if not since or not np.isfinite(self.values).all():
            return None
        cftime = require("cftime", "cftime", "grids", "a model's calendar")
        with suppress(ValueError, OverflowError, TypeError), muted(cftime.CFWarning):
            if step.startswith(("month", "year")):
                first = cftime.num2date(0, f"days since {origin}", self.calendar)
                months = self.values * (12 if step.startswith("year") else 1)
                return np.array([_months_after(first, count) for count in months])
            if seconds := size_in(step, "second"):
                counts = self.values.astype(float) * seconds
                return np.asarray(cftime.num2date(counts, f"seconds since {origin}", self.calendar))
        return None


def _months_after(date: Any, count: float) -> Any:
    """Months of the calendar, whatever their length; a fraction is one of the month it falls in."""
    whole, share = divmod(float(count), 1)
    places = (divmod(date.month - 1 + int(whole) + later, 12) for later in (0, 1))
    start, end = (date.replace(year=date.year + y, month=m + 1, day=1) for y, m in places)
    return start + (date - date.replace(day=1)) + (end - start) * share


def _is_dated(variable: Any) -> bool:
    if variable.dtype.kind in "OSU":
        first = variable.values.ravel()[:1].astype(str)
        return any(re.match(r"-?\d{4}-\d\d-\d\d", text) for text in first)
    return variable.dtype.kind == "M" or " since " in unit_of(variable).lower()


def _is_temporal(variable: Any) -> bool:
    named = re.fullmatch(r"\w*time(counter|centered|instant|s)?", names.key(variable.name))
    marked = str(variable.attrs.get("standard_name")) == "time"
    return bool(named) or marked or is_time(variable) or _is_dated(variable)


def time_of(array: Any, dataset: Any) -> tuple[Any, Times | None]:
    """The dimension of time, which a single time may lack, and the times, if they are given."""
    small = [dataset[name] for name, v in dataset.variables.items() if v.ndim < 2]
    stamps = [v for v in small if set(v.dims) <= set(array.dims) and _is_temporal(v)]
    dims = [
        dim
        for dim in array.dims
        if _is_temporal(array[dim]) or any(v.dims == (dim,) and _is_dated(v) for v in stamps)
    ]
    dim = max(dims, key=lambda dim: array.sizes[dim], default=None)
    along = [v for v in stamps if v.dims == (dim,)]
    if dim is None or (array.sizes[dim] == 1 and not along):
        along = [v for v in stamps if not v.dims and (_is_dated(v) or v.name in array.coords)]
    if not along:
        return dim, None
    # A forecast's own time is when it was made; the valid time is when it holds.
    best = min(along, key=lambda v: (v.name != "valid_time", not _is_dated(v), v.name != dim))
    values = np.atleast_1d(best.values)
    if values.dtype.kind in "OSU" and not hasattr(values[0], "calendar"):
        if not _is_dated(best):
            return dim, None
        texts = [text.replace("_", "T").removesuffix("Z") for text in values.astype(str)]
        values = np.array(texts, "M8[us]")
    calendar = str(best.attrs.get("calendar", best.attrs.get("calendar_type", "standard"))).lower()
    return dim, Times(values, unit_of(best), _CALENDARS.get(calendar, calendar))


def joined(parts: Sequence[Times]) -> Times:
    """The times of several files, each of which may count from a date of its own."""
    if len({(part.values.dtype.kind in "iuf", *part[1:]) for part in parts}) == 1:
        dates: list[Any] = [part.values for part in parts]
        unit = parts[0].unit
    else:
        dates, unit = [part.dates() for part in parts], ""
    kinds = {None if d is None else getattr(d[0], "calendar", d.dtype.kind == "M") for d in dates}
    if None in kinds or len(kinds) > 1:
        raise ValueError(
            "the files count time in different units or calendars. Choose the files of one run."
        )
    return Times(np.concatenate(dates), unit, parts[0].calendar)
