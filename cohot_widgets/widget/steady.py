"""Keeps each set's colour and each vector's sign from one result to the next.

The library numbers sets by mass, so two of them swap numbers when their masses cross. The
picture follows the sets instead; `result` is left as the library gives it.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Floats, Ints
from .wire import Wire

if TYPE_CHECKING:
    from ..results.result import Result
    from .scene import Scene

_MOST_COMPARED = 20_000


@dataclass(frozen=True)
class ShownResult:
    """A result, and how it is shown."""

    scene: Scene
    result: Result
    #: The place of each set's colour in the palette.
    colours: tuple[int, ...]
    #: What each vector is multiplied by.
    signs: Floats
    #: The predicted motion, as it is drawn.
    motion: Wire | None = None
    serial: int = field(default_factory=itertools.count(1).__next__)


def steady_look(
    scene: Scene, result: Result, before: ShownResult | None, sample: Ints | None = None
) -> ShownResult:
    """`sample` says which rows of the earlier first frame this one's points are, if not all."""
    signs = np.ones(result.n_vectors)
    common = set(scene.numbers) & set(before.scene.numbers) if before else set()
    if before is None or (not common and sample is None):
        return ShownResult(scene, result, tuple(range(result.n_sets)), signs)
    scenes = before.scene, scene
    old, new = (shown.numbers.index(min(common)) if sample is None else 0 for shown in scenes)
    rows = slice(None, None, 1 + len(result.labels[new]) // _MOST_COMPARED)
    earlier = rows if sample is None else sample[rows]
    weights = scene.data.weights[new][rows]
    both = min(result.n_vectors, before.result.n_vectors)
    products = before.result.vectors[old][earlier, :both] * result.vectors[new][rows, :both]
    signs[:both] = np.where(weights @ products < 0, -1, 1) * before.signs[:both]
    labels = before.result.labels[old][earlier], result.labels[new][rows]
    return ShownResult(
        scene, result, _colours(before.colours, result.n_sets, *labels, weights), signs
    )


def _colours(
    before: tuple[int, ...], count: int, old: Ints, new: Ints, weights: Floats
) -> tuple[int, ...]:
    """The largest overlaps inherit their colours first; other sets take the first free ones."""
    overlap = np.zeros((len(before) + 1, count + 1))
    np.add.at(overlap, (old, new), weights)
    overlap = overlap[:-1, :-1]  # label -1
    colours: dict[int, int] = {}
    while overlap.max() > 0:
        source, heir = divmod(int(overlap.argmax()), count)
        colours[heir] = before[source]
        overlap[source, :] = overlap[:, heir] = 0
    free = iter(sorted(set(range(count)) - set(colours.values())))
    return tuple(colours[k] if k in colours else next(free) for k in range(count))
