"""The predicted motion as it is drawn. It crosses the wire when it or its checkpoints change."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..geometry.neighbours import Neighbours
from ..geometry.periodic import shortest
from ..support.arrays import Floats
from .extras import cells_across, spread
from .scene import Scene, ranges_wire
from .wire import Wire, pack

if TYPE_CHECKING:
    from ..results.result import Result

_MOST_COORDINATES = 180_000


def motion_wire(scene: Scene, result: Result) -> Wire | None:
    if result.motion == "none":
        return None
    chosen = spread(scene, np.arange(len(scene.rows[0])))
    most = max(1, _MOST_COORDINATES // (len(scene.data) * scene.data.dimension))
    chosen = np.random.default_rng(0).permutation(chosen)[:most]
    places, lengths = drawn_paths(scene, result.paths(scene.rows[0][chosen]), 0)
    period = None if scene.data.period is None else scene.data.period / scene.scale
    strides = np.linalg.norm(shortest(np.diff(places, axis=1), period), axis=2)
    # An arrow spans as many steps as it takes the quicker points to cross a cell.
    travelled = np.quantile(np.cumsum(strides, axis=1), 0.75, axis=0)
    return {
        "scene": scene.family,
        "kind": result.motion,
        "matched": result.matched.tolist(),
        "coverage": result.coverage.tolist(),
        "paths": pack(places, "float32"),
        "lengths": pack(lengths, "int32"),
        "reach": max(1, int(np.searchsorted(travelled, 1.1 / cells_across(scene)))),
        "ranges": ranges_wire(scene.analysis.scales_for(result.parameters)),
    }


def drawn_paths(scene: Scene, paths: Floats, start: int) -> tuple[Floats, Floats]:
    """Paths in the browser's coordinates, each held at its last place; and their lengths."""
    lengths = np.isfinite(paths[..., 0]).sum(axis=1)
    frames = np.minimum(np.arange(paths.shape[1]), lengths[:, None] - 1)
    held = np.take_along_axis(paths, frames[..., None], axis=1)
    if scene.embedded:  # It has places for the data's points only, so the nearest stands in.
        data, drawn = scene.snapshots, []
        for t, places in enumerate(held.swapaxes(0, 1), start):
            search = Neighbours(data.positions(t), data.period)
            drawn.append(scene.data.points[t][search.nearest(data.in_space(places), 1)[1][:, 0]])
        held = np.stack(drawn, axis=1)
    return scene.unit(scene.place(held.reshape(-1, held.shape[2]))).reshape(held.shape), lengths
