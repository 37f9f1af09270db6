"""Where to look for a first few links."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...geometry.periodic import shortest
from ...support.arrays import Floats, Ints
from .constellations import recognise
from .graph import Graph
from .kriging import Arrays, Flow, covariance

# Curvature, length and noise in units of the local spacing: gentle, curved and noisy flows.
_LADDER = ((0.005, 8, 0.015), (0.03, 5, 0.02), (0.015, 6, 0.08), (0.06, 4, 0.07), (0.14, 3, 0.05))
_BATCH = 32
_PROMISING = 1.0


class Seed(NamedTuple):
    score: float
    rows: Ints
    partners: Ints
    flow: Flow


def flows_to_try(spacing: float, least_noise: float) -> list[Flow]:
    return [
        Flow(
            *map(float, (curvature / spacing, length * spacing, max(noise * spacing, least_noise)))
        )
        for curvature, length, noise in _LADDER
    ]


def best_seed(x: Graph, y: Arrays, row: int, starts: Ints, flows: list[Flow]) -> Seed | None:
    """The likeliest links of point `row` and its neighbours, if it went to one of `starts`."""
    rows = np.append(row, x.neighbours[row, : (x.neighbours.shape[1] * 4 + 6) // 7])
    offsets = shortest(x.points[rows] - x.points[row], x.period)
    best = None
    for flow in flows:
        prior = np.zeros((len(rows), len(rows)))
        covariance(np.ascontiguousarray(offsets.T), len(rows), flow, prior)
        prior += prior[0, 0] - prior[:, :1] - prior[:, 0]
        for first in range(0, len(starts), _BATCH):
            batch = np.ascontiguousarray(starts[first : first + _BATCH])
            score, partners = recognise(offsets, prior, batch, y, flow.found)
            score -= 0.1 * np.log1p(first)
            if score > (best.score if best else _PROMISING):
                best = Seed(score, rows[partners >= 0], partners[partners >= 0], flow)
    return best


def near(y: Graph, place: Floats, count: int = _BATCH) -> Ints:
    return y.search.nearest(place[None], count)[1][0]


def far_starts(x: Graph, y: Graph, rows: Ints) -> Iterator[tuple[int, Ints]]:
    """Where points may have gone if the cloud drifts or turns by many spacings."""
    if x.period is None:
        centres = x.points.mean(axis=0), y.points.mean(axis=0)
        for row in rows[:8]:
            yield row, near(y, x.points[row] + centres[1] - centres[0])
        # A turn keeps each point's distance from the centre.
        radii = np.linalg.norm(y.points - centres[1], axis=1)
        count = min(int(4 * len(y) ** (1 - 1 / y.dimension)) + _BATCH, 2000)
        for row in rows[:8]:
            arm = x.points[row] - centres[0]
            ring = np.argsort(np.abs(radii - np.linalg.norm(arm)), kind="stable")[:count]
            yield row, ring[np.argsort((centres[1] - y.points[ring]) @ arm, kind="stable")]
    for row in rows[:8]:
        yield row, near(y, x.points[row], 1500)
