"""A velocity field's times, as numbers."""

import datetime
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...support.arrays import Floats
from ...tables import units

_SECOND = np.timedelta64(1, "s")


class Clock:
    """Dates count in seconds from the first; numbers count as they are."""

    def __init__(self, coordinate: Any = None) -> None:
        self._origin: np.datetime64 | None = None
        #: The field's own times, or None if it is steady or a function.
        self.ticks: Floats | None = None
        #: The seconds in one unit, if that is known.
        self.seconds: float | None = None
        if coordinate is None:
            return
        values = coordinate.values
        if values.dtype.kind == "M":
            self._origin = values.min()
            self.ticks, self.seconds = (values - values.min()) / _SECOND, 1.0
        elif values.dtype.kind == "m":
            self.ticks, self.seconds = values / _SECOND, 1.0
        elif values.dtype == object:  # a model calendar has no real dates
            days = [(date - values[0]) / datetime.timedelta(days=1) for date in values]
            self.ticks, self.seconds = np.array(days), 86400.0
        else:
            self.ticks = values.astype(float)
            self.seconds = units.seconds(coordinate.attrs.get("units"))

    def span(self, start: Any, stop: Any) -> tuple[float, float]:
        if self.ticks is None and stop is None:
            raise ValueError(
                "this velocity has no times of its own. Say how long to go with stop=."
            )
        low, high = (
            (-np.inf, np.inf) if self.ticks is None else (self.ticks.min(), self.ticks.max())
        )
        first = self._number(start, "start", 0.0) if start is not None else low
        first = 0.0 if first == -np.inf else first
        last = self._number(stop, "stop", first) if stop is not None else high
        if not (low <= first <= high and low <= last <= high):
            ends = " to ".join(map(str, self.labels(np.array([low, high]))))
            raise ValueError(f"start and stop must lie within the field's times, {ends}.")
        if first == last:
            raise ValueError("start and stop are the same time, so nothing would move.")
        return float(first), float(last)

    def _number(self, value: Any, name: str, base: float) -> float:
        """A duration counts from `base`."""
        if isinstance(value, datetime.timedelta | np.timedelta64) and self.seconds:
            return base + float(np.timedelta64(value) / _SECOND) / self.seconds
        if self._origin is None:
            if (
                not isinstance(value, Real)
                or isinstance(value, np.timedelta64)
                or not np.isfinite(float(value))
            ):
                raise ValueError(
                    f"{name} must be a number, as the field's times are, not {value!r}."
                )
            return float(value)
        try:
            if not isinstance(value, Real):
                return float((np.datetime64(value) - self._origin) / _SECOND)
        except ValueError:
            pass
        example = self._origin.astype("M8[D]")
        raise ValueError(
            f'{name} must be a date such as "{example}" or a timedelta, not {value!r}.'
        )

    def labels(self, times: Floats) -> NDArray[Any]:
        if self._origin is None:
            return times
        whole = np.abs(times - np.rint(times)).max() < 1e-6 or np.abs(np.diff(times)).min() > 100
        if whole:
            return self._origin.astype("M8[s]") + np.rint(times).astype("m8[s]")
        return self._origin + np.rint(times * 1e9).astype("m8[ns]")
