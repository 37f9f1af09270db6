"""What may describe snapshots, checked."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..support.arrays import Floats
from .checks import checked_points, numbers


def checked_label(key: str, value: Any, points: Sequence[Floats]) -> Any:
    d = points[0].shape[1]
    if key in ("name", "unit", "quantity"):
        if not isinstance(value, str):
            raise ValueError(f"{key} must be text, not {value!r}.")
        return value
    if key in ("axes", "notes"):
        listed = (value,) if isinstance(value, str) or not np.iterable(value) else tuple(value)
        texts = () if value is None else listed
        if not all(isinstance(text, str) for text in texts):
            raise ValueError(f"{key} must be a list of texts, not {value!r}.")
        if key == "axes" and len(texts) != d:
            raise ValueError(f"axes must be a name for each of the {d} axes, not {value!r}.")
        return texts
    if key == "columns":
        if not isinstance(value, Mapping):
            raise ValueError(
                "columns must be a dict, with an array for each frame under each name."
            )
        return {str(name): _column(name, frames, points) for name, frames in value.items()}
    if key not in ("corner", "embedding"):
        raise TypeError(f"described() got an unexpected keyword {key!r}")
    if value is None:
        return None
    if key == "corner":
        corner = numbers(value, "corner")
        if corner.shape != (d,) or not np.isfinite(corner).all():
            raise ValueError(
                f"corner must be a finite number for each of the {d} axes, not {value!r}."
            )
        return tuple(corner.tolist())
    counts = [len(frame) for frame in points]
    if getattr(value, "ndim", None) == 2 and len(value) == sum(counts):
        value = np.split(np.asarray(value), np.cumsum(counts)[:-1])
    places = checked_points(value)
    if list(map(len, places)) != counts:
        raise ValueError("embedding must have an array for each frame, with a row for each point.")
    return places


def _column(name: Any, frames: Any, points: Sequence[Floats]) -> tuple[Any, ...]:
    arrays = tuple(np.array(values) for values in frames) if np.iterable(frames) else ()
    if [array.shape for array in arrays] != [(len(frame),) for frame in points]:
        raise ValueError(
            f"column {name!r} must have an array for each frame, with a value for each point."
        )
    return arrays
