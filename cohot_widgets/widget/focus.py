"""More of thinned data, in the box that a view has zoomed in on."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..snapshots import Grid
from ..support.arrays import Floats
from .detail import finer_pixels, finer_points
from .scene import Scene
from .wire import Wire

_MOST_BLOCKS = 3e5


def focused(scene: Scene, focus: Mapping[str, Any] | None) -> Scene:
    """With more points in a box: two `axes` from `low` to `high`, in `frames`. None has no box."""
    data, rows = scene.data, list(scene.overview)
    if not focus:
        return scene.with_rows(rows, None)
    wire: Wire = {key: focus[key] for key in ("frames", "axes", "low", "high")} | {"whole": True}
    low, high = np.array(focus["low"]), np.array(focus["high"])
    if data.grid:
        low, high, wire["grid"] = _in_blocks(scene, data.grid, low, high)
    for t in set(focus["frames"]):
        places = scene.unit(scene.place(data.points[t]))[:, list(focus["axes"])]
        inside = np.flatnonzero(((places >= low) & (places <= high)).all(axis=1))
        if data.grid:
            more = finer_pixels(data.points[t], inside, data.grid, wire["grid"]["block"])
        else:
            more = finer_points(inside)
        rows[t] = np.union1d(rows[t], more)
        wire["whole"] &= len(more) == len(inside)
    return scene.with_rows(rows, wire)


def _in_blocks(scene: Scene, grid: Grid, low: Floats, high: Floats) -> tuple[Floats, Floats, Wire]:
    """The box, grown to whole blocks of a side that suits it, and those blocks."""
    corner, pixel = scene.unit(scene.low), np.array(grid.spacing) / scene.scale
    low, high = (np.clip(end, corner, scene.unit(scene.high)) for end in (low, high))
    pixels = np.prod((high - low) / pixel)
    side = int(np.clip(math.ceil(math.sqrt(pixels / _MOST_BLOCKS)), 1, scene.block))
    cell = side * pixel
    first = np.floor((low - corner) / cell)
    columns, rows = np.maximum(np.ceil((high - corner) / cell) - first, 1).astype(int).tolist()
    low = corner + first * cell
    blocks = {"low": low.tolist(), "cell": cell.tolist(), "columns": columns, "rows": rows}
    return low, low + cell * [columns, rows], blocks | {"block": side}
