"""For a saved page, a series with each particle in the same place of every frame's arrays.

Then one frame differs little from the one before, and `Store` keeps only the differences. Without
ids, points are put next to their neighbours instead.
"""

from dataclasses import replace

import numpy as np

from .. import explore
from ..support.arrays import Floats, Ints
from .census import TracerScene
from .findings import Findings
from .scene import Scene

_LEAST_SORTED = 50_000


def lined_up(found: Findings) -> Findings:
    """The same findings, only to be drawn."""
    view, shown = found.settings.view, found.shown
    scene = found.scene.once(("lined up", found.scene.serial), lambda: _lined_up(found.scene))
    if scene is found.scene:
        return found
    parts = {view: shown and replace(shown, scene=scene)}
    return replace(found, scenes={**found.scenes, view: scene}, **parts)  # type: ignore[arg-type]


def _lined_up(scene: Scene) -> Scene:
    data = scene.data
    if len(data) < 3 or data.grid or scene.serial != scene.family:
        return scene
    if data.ids is None:
        if scene.size < _LEAST_SORTED:
            return scene
        later = map(_in_bands, scene.rows[1:], scene.places[1:])
        return scene.with_rows([scene.rows[0], *later], None)
    random = np.random.default_rng(0)
    lots, rows = random.random(len(data.points[0])), [scene.rows[0]]
    for t, shown in enumerate(scene.rows[1:], 1):
        first = explore.matching_rows(data, t, 0)
        if len(shown) < len(first) and not isinstance(scene, TracerScene):
            # As many as before, but the same particles in each frame.
            drawn = np.where(first >= 0, lots[first], random.random(len(first)))
            shown = np.argsort(drawn)[: len(shown)]
        rows.append(shown[np.argsort(first[shown] % (len(lots) + 1), kind="stable")])
    return scene.with_rows(rows, None)


def _in_bands(rows: Ints, places: Floats) -> Ints:
    ranks = np.argsort(np.argsort(places[:, -1]))
    return rows[np.lexsort((places[:, 0], ranks // int(2 * np.sqrt(len(rows)) + 1)))]
