"""From the units of a velocity to those of its axes and its times."""

from typing import Any

import numpy as np

from ...support.log import Log, quoted
from .catalogue import Series
from .clock import Clock, duration
from .mesh import RADIUS
from .times import Times
from .units import Speed, is_pure, size_in, speed, unit_of


def clock_of(series: Series, unit: str, interval: Any, sphere: bool, log: Log) -> Clock:
    """`unit` is the velocity's. Fields that tell no times are `interval` apart."""
    times, count, rate = series.times, len(series.records), speed(unit)
    per = rate.seconds if rate else 1.0 if sphere else None
    numbered = times is None or (times.values.dtype.kind in "iuf" and not _is_timed(times))
    if interval is not None and not numbered:
        raise ValueError("this field has times of its own. Leave out interval=.")
    if numbered and count > 1:
        if times and not (is_pure(times.unit) or times.unit.lower() in ("", "frame", "frames")):
            if unit.partition("/")[2].strip() != times.unit:
                raise ValueError(
                    f"the times are in {quoted(times.unit)}, which is no unit of time known here. "
                    "Convert them, and set their units attribute."
                )
        elif interval is None and per:
            interval = _likely_interval(series, unit, sphere, log)
        counts = np.arange(count) if times is None else times.values
        times = Times(counts * _in_units(1 if interval is None else interval, per))
    clock = Clock(times)
    clock.seconds = clock.seconds or per
    return clock


def _is_timed(times: Times) -> bool:
    return size_in(times.unit.lower().partition(" since ")[0], "second") is not None


def _likely_interval(series: Series, unit: str, sphere: bool, log: Log) -> float:
    if pair := series.array.attrs.get("pair_interval"):
        log.note(
            f"The fields were taken to be {pair:g} s apart, as the two images of a pair are. "
            "interval= sets another time."
        )
        return float(pair)
    if series.times is None and sphere:
        raise ValueError(
            'the fields do not tell their times. Say how far apart they are, as in interval="1D".'
        )
    log.warn(
        f"the times have no units, and were taken to be those of {quoted(unit)}. "
        "Give the time from one field to the next as interval=."
    )
    return 1.0


def _in_units(interval: Any, seconds: float | None) -> float:
    lasting = duration(interval)
    number = lasting / seconds if lasting and seconds else interval
    plain = isinstance(number, int | float | np.floating | np.integer)
    if not plain or isinstance(number, np.timedelta64) or not 0 < number < np.inf:
        other = ' or a duration such as "20ms"' if seconds else ", as the speed has no unit of time"
        raise ValueError(f"interval must be a positive number{other}, not {interval!r}.")
    return float(number)


def speed_unit(array: Any, physical: bool, log: Log) -> str:
    """`physical` says that the lengths and times are real ones."""
    unit = unit_of(array)
    if not unit and physical:
        log.warn("the velocity has no units, and was taken as m/s.")
        return "m/s"
    return unit


def on_earth(name: Any, unit: str, clock: Clock) -> tuple[float, bool]:
    """To metres for each unit of time; and whether the speed is an angle, then a meridian's."""
    rate = speed(unit)
    if rate is None or rate.kind == "pixel" or rate.seconds is None:
        raise _unknown(name, unit)
    angular = rate.kind == "radian"
    return rate.size * (RADIUS if angular else 1) * _per_tick(name, unit, rate, clock), angular


def along_axis(name: Any, unit: str, axis: str, axis_unit: str, clock: Clock, log: Log) -> float:
    """To the unit of a flat axis for each unit of time."""
    rate, bare = speed(unit), not axis_unit or is_pure(axis_unit)
    if rate is None:
        own = bool(axis_unit) and "/" in unit and unit.partition("/")[0].strip() == axis_unit
        if unit and not (own and not clock.seconds) and not (is_pure(unit) and bare):
            raise _unknown(name, unit)
        log.note("The velocity was taken to be in the units of its axes and its times.")
        return 1.0
    length = size_in(axis_unit, rate.kind)
    if not axis_unit:
        if rate.kind != "pixel":
            log.warn(f"the axes have no units, and were taken to be those of {quoted(unit)}.")
        length = rate.size
    if not length:
        raise ValueError(
            f"{quoted(name)} is in {quoted(unit)}, which cannot be converted to the "
            f"{quoted(axis_unit)} of the axis {quoted(axis)}. Give the axis a unit of length, or "
            "add longitude and latitude."
        )
    return rate.size / length * _per_tick(name, unit, rate, clock)


def _per_tick(name: Any, unit: str, rate: Speed, clock: Clock) -> float:
    if rate.seconds is None and clock.seconds:
        raise ValueError(
            f"{quoted(name)} is in {quoted(unit)}, and nothing says how long a frame is. Convert "
            "it, or number the times by frames."
        )
    return clock.seconds / rate.seconds if clock.seconds and rate.seconds else 1.0


def _unknown(name: Any, unit: str) -> ValueError:
    return ValueError(
        f"{quoted(name)} is in {quoted(unit)}, which is no speed known here. Convert it to m/s, "
        "and set its units attribute."
    )
