"""What the explorer draws on request: arrows, bridges and the operator."""

import numpy as np

from .. import explore
from ..support.arrays import Bools, Floats, Ints
from .scene import Scene
from .steady import ShownResult
from .wire import Wire, pack

_ARROWS_ACROSS = 15
_MOST_BRIDGES = 4000


def cells_across(scene: Scene) -> int:
    """How many arrows stand side by side. A long, thin map has room for more."""
    spans = np.sort(scene.high - scene.low)
    if scene.data.dimension != 2:
        return _ARROWS_ACROSS if scene.data.dimension == 1 else _ARROWS_ACROSS // 3
    return int(_ARROWS_ACROSS * np.clip(scene.scale / max(spans[0], 1e-300) / 1.6, 1, 2))


def spread(scene: Scene, among: Ints) -> Ints:
    """Some of these shown points of the first frame: the nearest to the middle of each cell."""
    across = cells_across(scene)
    grid = (scene.places[0][among] - scene.low)[:, :3] / scene.scale * across
    order = np.argsort(np.square(grid % 1 - 0.5).sum(axis=1), kind="stable")
    cells = np.floor(grid[order]) @ (across + 1.0) ** np.arange(grid.shape[1])
    return among[order[np.unique(cells, return_index=True)[1]]]


def arrows(look: ShownResult) -> Wire:
    """The mean step from the first frame to the last, for evenly spread shown points."""
    scene, result = look.scene, look.result
    rows, places = scene.rows[0], scene.places[0]
    chosen = spread(scene, np.flatnonzero(result.marginal(0)[rows] > 0))
    if scene.embedded:
        steps = (result.pull(scene.data.points[-1]) - scene.data.points[0])[rows[chosen]]
    else:
        steps = explore.displacement(result, 0, len(scene.data) - 1)[rows[chosen]]
    if scene.projection is not None:
        tails = scene.data.points[0][rows[chosen]]
        drawn = ~_across_the_edge(scene, tails, tails + steps)
        chosen, steps = chosen[drawn], (scene.projection(tails + steps) - places[chosen])[drawn]
    return {"points": pack(chosen, "int32"), "steps": pack(steps / scene.scale, "float32")}


def bridges(look: ShownResult) -> Wire:
    """Pairs of shown points drawn from the plan. The browser moves them."""
    weights = look.scene.data.weights[0]
    one_each = 100 <= len(weights) <= _MOST_BRIDGES and np.ptp(weights) == 0
    pairs = explore.bridge_pairs(look.result, len(weights) if one_each else _MOST_BRIDGES)
    points = (look.scene.data.points[t][rows] for t, rows in enumerate(pairs))
    drawn = ~_across_the_edge(look.scene, *points)
    starts, ends = (_shown(look.scene, t, rows[drawn]) for t, rows in enumerate(pairs))
    return {"starts": pack(starts, "int32"), "ends": pack(ends, "int32")}


def _across_the_edge(scene: Scene, starts: Floats, ends: Floats) -> Bools:
    """Steps that leave a map of the world on one side and come back on the other.

    A straight line would show them going the long way round, so they are left out.
    """
    if scene.projection is None or not scene.projection.world:
        return np.zeros(len(starts), bool)
    first, last = ((p[:, 0] - scene.projection.centre[0] + 180) % 360 for p in (starts, ends))
    return np.abs(last - first) > 180


def _shown(scene: Scene, t: int, rows: Ints) -> Ints:
    """The shown points that are nearest to these rows."""
    if len(scene.rows[t]) == len(scene.data.points[t]):
        return rows
    from scipy.spatial import KDTree

    tree = KDTree(scene.places[t], balanced_tree=False)
    return np.asarray(tree.query(scene.place(scene.data.points[t][rows]))[1])


def operator(look: ShownResult, order: str, bins: int) -> Wire:
    matrix, row_labels, column_labels, binned = explore.operator_matrix(look.result, order, bins)
    top = float(matrix.max()) or 1.0
    return {
        "values": pack(matrix / top * 65535, "uint16"),
        "top": top,
        "limit": float(np.quantile(matrix[matrix > top / 1000], 0.995)),
        "rows": row_labels.tolist(),
        "columns": column_labels.tolist(),
        "binned": bool(binned),
    }
