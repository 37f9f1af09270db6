"""A column of the user's table as a colouring: classes, or a scale."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Floats
from .wire import Wire, pack

PREFIX = "column:"
_MOST_CLASSES = 12


def column_layer(values: NDArray[Any]) -> Wire:
    """Classes count from 0 and a scale runs from 0 to 30,000; -1 is missing."""
    import pandas as pd  # slow to import

    from ..tables import cells

    column = pd.Series(values).infer_objects()
    if column.dtype.kind == "M":
        days = (column - column.min()) / pd.Timedelta(days=1)
        return scale_layer(days.to_numpy(float)) | {"unit": f"days after {column.min()}"}
    try:
        numbers = cells.numbers(column, cells.decimal_mark([column]))
    except ValueError:
        codes, names = pd.factorize(column.map(str, na_action="ignore"), sort=True)
        return _classes(codes, list(names))
    known = np.isfinite(numbers)
    levels = np.unique(numbers[known])
    if len(levels) > _MOST_CLASSES or (levels % 1).any():
        return scale_layer(numbers)
    codes = np.where(known, np.searchsorted(levels, numbers), -1)
    return _classes(codes, [f"{level:.15g}" for level in levels])


def _classes(codes: NDArray[Any], names: list[str]) -> Wire:
    """With more classes than colours, the rare ones share the last."""
    if len(names) > _MOST_CLASSES:
        counts = np.bincount(codes + 1, minlength=len(names) + 1)[1:]
        common = np.sort(np.argsort(-counts, kind="stable")[: _MOST_CLASSES - 1])
        renumbered = np.append(np.full(len(names), len(common)), -1)
        renumbered[common] = np.arange(len(common))
        codes = renumbered[codes]
        names = [*(names[k] for k in common), f"{len(names) - len(common):,} others"]
    return {"values": pack(codes, "int8"), "names": [name[:60] for name in names]}


def scale_layer(numbers: Floats) -> Wire:
    known = np.isfinite(numbers)
    low, high = (
        (float(numbers[known].min()), float(numbers[known].max())) if known.any() else (0, 0)
    )
    step = (high / 30_000 - low / 30_000) or 1.0
    values = np.where(known, numbers / step - low / step, -1)
    return {"values": pack(values, "int16"), "step": step, "ends": [low, high]}
