"""Turn what a user passed into read-only arrays, or say what is wrong with it."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Floats, frozen

# Squared distances must stay finite.
_LARGEST_COORDINATE = 1e150


def numbers(values: Any, what: str) -> Floats:
    """A float64 copy, with NaN where `values` is masked."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        if np.ma.isMaskedArray(values):
            return np.ma.filled(values.astype(np.float64), np.nan)
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must be a regular array of real numbers: {error}") from None


def frame_list(frames: Any) -> list[Any]:
    if isinstance(frames, str | bytes) or not hasattr(frames, "__iter__"):
        raise ValueError(
            f"expected a list of frames, got {type(frames).__name__}. "
            "Pass [x0, x1], or open files with cw.read(...)."
        )
    listed = list(frames)
    if not listed:
        raise ValueError("there are no frames. Pass one array for each time.")
    return listed


def checked_points(frames: Any) -> tuple[Floats, ...]:
    if getattr(frames, "ndim", None) == 2 and len(frames) > frames.shape[1]:
        raise ValueError(
            f"got one array of shape {frames.shape}, which is a single frame. "
            "Pass a list with one array for each time: [x0, x1]."
        )
    checked: list[Floats] = []
    for t, frame in enumerate(frame_list(frames)):
        points = numbers(frame, f"frame {t}")
        if points.ndim == 1:
            points = points.reshape(-1, 1).copy()
        if points.ndim != 2:
            raise ValueError(f"frame {t} has shape {points.shape}. Pass (points, dimensions).")
        if points.size == 0:
            raise ValueError(f"frame {t} is empty: it has no points. Choose another frame.")
        if not np.abs(points).max() < _LARGEST_COORDINATE:
            bad = np.flatnonzero(~(np.abs(points) < _LARGEST_COORDINATE).all(axis=1))
            raise ValueError(
                f"frame {t} has NaN or infinite coordinates in {len(bad)} row(s), first in row "
                f"{bad[0]}. Coordinates must be finite (below 1e150); drop those rows."
            )
        if checked and points.shape[1] != checked[0].shape[1]:
            raise ValueError(
                f"frame {t} has {points.shape[1]} dimension(s) but frame 0 has "
                f"{checked[0].shape[1]}. Give every frame the same columns."
            )
        checked.append(frozen(points))
    return tuple(checked)


def _per_frame(values: Any, points: Sequence[Floats], what: str) -> list[Any]:
    if not hasattr(values, "__len__") or len(values) != len(points):
        raise ValueError(f"{what} must hold one array for each of the {len(points)} frames.")
    return list(values)


def _check_length(values: NDArray[Any], count: int, what: str) -> None:
    if values.shape != (count,):
        raise ValueError(f"{what} have shape {values.shape}; give one for each of {count} points.")


def checked_weights(weights: Any, points: Sequence[Floats]) -> tuple[Floats, ...]:
    given = [None] * len(points) if weights is None else _per_frame(weights, points, "weights")
    checked = []
    for t, (values, frame) in enumerate(zip(given, points, strict=True)):
        what = f"the weights of frame {t}"
        w = np.ones(len(frame)) if values is None else numbers(values, what)
        _check_length(w, len(frame), what)
        if not np.isfinite(w).all():
            raise ValueError(f"{what} hold NaN or infinite values. Set those to 0.")
        if w.min() < 0:
            raise ValueError(
                f"{what} are negative, first in row {np.argmax(w < 0)}. "
                "A weight is a mass: clip it at 0."
            )
        if w.max() == 0:
            raise ValueError(f"{what} are all zero, so it has no mass. Choose another frame.")
        checked.append(frozen(w))
    return tuple(checked)


def checked_ids(ids: Any, points: Sequence[Floats]) -> tuple[NDArray[Any], ...] | None:
    if ids is None:
        return None
    checked = []
    for t, values in enumerate(_per_frame(ids, points, "ids")):
        names = np.array(values)
        _check_length(names, len(points[t]), f"the ids of frame {t}")
        checked.append(frozen(names.astype(str) if names.dtype == object else names))
    return tuple(checked)


def checked_period(period: Any, dimension: int) -> Floats | None:
    if period is None:
        return None
    lengths = numbers(period, "period")
    if lengths.ndim == 0:
        lengths = np.full(dimension, lengths)
    if lengths.shape != (dimension,) or not (lengths > 0).all():
        raise ValueError(
            f"period must be one positive length for each of the {dimension} axes, with "
            f"math.inf where an axis is open; got {period!r}."
        )
    return frozen(lengths) if np.isfinite(lengths).any() else None


def checked_times(times: Any, count: int) -> NDArray[Any]:
    """Numbers, datetime64 or text, one for each frame."""
    stamps = np.arange(count) if times is None else np.array(times)
    if stamps.shape != (count,):
        raise ValueError(f"times has shape {stamps.shape}; give one for each of {count} frames.")
    if stamps.dtype == object:
        dated = all(hasattr(stamp, "year") for stamp in stamps)
        stamps = stamps.astype("datetime64[us]" if dated else str)
    return frozen(stamps)


def checked_decimal(decimal: Any) -> str | None:
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", not {decimal!r}.')
    return decimal


def whole(value: Any, name: str, least: int) -> int:
    """`value` as an int, or an error that says what is allowed."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
