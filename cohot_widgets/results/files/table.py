"""A row for each point of each frame."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...snapshots import Snapshots
from ...support.arrays import Floats
from ...vortices.files.earth import leave_out, optional_locator, within_180
from .cells import Cells

if TYPE_CHECKING:
    from ..result import Result


def table(result: Result) -> pd.DataFrame:
    data = result.snapshots
    frame = np.repeat(np.arange(len(data)), [len(points) for points in data.points])
    rest: dict[str, NDArray[Any]] = {"weight": np.concatenate(data.weights)}
    if data.ids is not None:
        rest["id"] = np.concatenate(data.ids)
    rest["label"] = np.concatenate(result.labels)
    rest |= {f"membership_{k}": v for k, v in enumerate(np.concatenate(result.memberships).T)}
    rest |= {f"vector_{k + 2}": v for k, v in enumerate(np.concatenate(result.vectors).T)}
    if (places := _places(data)) is not None:
        places = np.where(np.isfinite(places), places, np.nan)
        rest |= {"longitude": places[:, 0], "latitude": places[:, 1]}
    columns = {"frame": frame, "time": data.times[frame]}
    for name, values in zip(data.axes, np.concatenate(data.points).T, strict=True):
        while name in columns or name in rest:
            name += "_"
        columns[name] = values
    return pd.DataFrame(columns | rest)


def _places(data: Snapshots) -> Floats | None:
    """None if the data has no place on Earth, or if its own axes say it already."""
    lattice = data._lattice
    if data.sphere:
        named = data.axes in (("longitude", "latitude"), ("grid_longitude", "grid_latitude"))
        return None if named else np.concatenate(data.points)
    if lattice is None or (lattice.listed is None and lattice.placement is None):
        locate = optional_locator(data)
        return None if locate is None else locate(np.concatenate(data.points)[:, :2])
    cells = Cells(data)
    rows, columns = np.concatenate([cells.of(t) for t in range(len(data))], axis=1)
    if lattice.listed is not None:
        return lattice.listed[rows, columns]
    try:
        return within_180(cells.degrees(np.column_stack([columns, rows]) + 0.5))
    except ValueError as error:
        leave_out(error)
        return None
