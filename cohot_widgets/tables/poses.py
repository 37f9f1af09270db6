"""SLEAP's tables, where a row is an animal and has an x and a y for each part of its body."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..support.log import Log, listing
from . import cells, names


def is_header(labels: Iterable[Any]) -> bool:
    keys = set(map(names.key, labels))
    return "frameidx" in keys and bool(keys & {"track", "instancescore"})


def with_centres(table: pd.DataFrame, decimal: str | None, log: Log) -> pd.DataFrame:
    """Adds x and y, as the mean of the parts that were seen. Other tables stay as they are."""
    if not is_header(table.columns):
        return table
    keys = {names.key(label): label for label in table.columns}
    parts = [key[:-1] for key in keys if key.endswith("x") and f"{key[:-1]}y" in keys]
    if not parts or "x" in keys or not table.columns.is_unique:
        return table
    columns = [[table[keys[part + axis]] for part in parts] for axis in "xy"]
    mark = decimal or cells.decimal_mark([*columns[0], *columns[1]])
    places = np.array([[cells.numbers(column, mark) for column in axis] for axis in columns])
    seen = np.isfinite(places).all(axis=0)
    counts = np.where(seen.any(axis=0), seen.sum(axis=0), np.nan)
    x, y = np.where(seen, places, 0).sum(axis=1) / counts
    shown = listing((str(column.name)[:-1].rstrip("._ ") for column in columns[0]), 6)
    log.note(f"Read SLEAP's layout: x and y are the mean of those of {shown} that were seen.")
    return table.assign(x=x, y=y)
