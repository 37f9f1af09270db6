"""Where to look for a first few links."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...geometry.periodic import shortest
from ...support.arrays import Floats, Ints
from .constellations import recognise
from .graph import Graph
from .kriging import FlowModel, covariance

# Nothing can be fitted before there are links, and a model scores well only on a flow about as
# rough as itself. So several are tried: curvature, length and noise, in units of the local spacing.
# Empirical. To fit them again, span the `Links.model` of the flows in benchmarks/truth.py.
_FIRST_MODELS = (
    (0.005, 8, 0.015),  # gentle
    (0.03, 5, 0.02),  # curved
    (0.015, 6, 0.08),  # noisy
    (0.06, 4, 0.07),  # curved and noisy
    (0.14, 3, 0.05),  # sharply curved
)
# So many starts share one beam. With many more, the right one drops out before it can stand out.
_BATCH = 32
# A seed that scores less is not worth the trial of growing it.
_LEAST_SCORE = 1.0


class Seed(NamedTuple):
    score: float
    rows: Ints
    partners: Ints
    model: FlowModel


def models_to_try(spacing: float, least_noise: float) -> list[FlowModel]:
    return [
        FlowModel(
            *map(float, (curvature / spacing, length * spacing, max(noise * spacing, least_noise)))
        )
        for curvature, length, noise in _FIRST_MODELS
    ]


def best_seed(x: Graph, y: Graph, row: int, starts: Ints, models: list[FlowModel]) -> Seed | None:
    """The likeliest links of point `row` and its neighbours, if it went to one of `starts`."""
    # 16 of the 28 neighbours, or 25 of 44: their partners must be among the start's neighbours.
    rows = np.append(row, x.neighbours[row, : (x.neighbours.shape[1] * 4 + 6) // 7])
    offsets = shortest(x.points[rows] - x.points[row], x.period)
    best = None
    for model in models:
        prior = np.zeros((len(rows), len(rows)))
        covariance(np.ascontiguousarray(offsets.T), len(rows), model, prior)
        # Of the steps less the first point's: k(a, b) − k(a, 0) − k(0, b) + k(0, 0).
        prior += prior[0, 0] - prior[:, :1] - prior[:, 0]
        for first in range(0, len(starts), _BATCH):
            batch = np.ascontiguousarray(starts[first : first + _BATCH])
            score, partners = recognise(offsets, prior, batch, y.arrays, model.partnered)
            # The likelier starts come first, and win a tie.
            score -= 0.1 * np.log1p(first)
            if score > (best.score if best else _LEAST_SCORE):
                best = Seed(score, rows[partners >= 0], partners[partners >= 0], model)
    return best


def near(y: Graph, place: Floats, count: int = _BATCH) -> Ints:
    return y.search.nearest(place[None], count)[1][0]


def far_starts(x: Graph, y: Graph, rows: Ints) -> Iterator[tuple[int, Ints]]:
    """Where points may have gone if the cloud drifts or turns by many spacings."""
    if x.period is None:
        centres = x.points.mean(axis=0), y.points.mean(axis=0)
        for row in rows[:8]:
            yield row, near(y, x.points[row] + centres[1] - centres[0])
        # A turn keeps each point's distance from the centre. A ring holds about n^(1 − 1/d) points
        # for each spacing of its width, and the smallest turns are tried first.
        radii = np.linalg.norm(y.points - centres[1], axis=1)
        count = min(int(4 * len(y) ** (1 - 1 / y.dimension)) + _BATCH, 2000)
        for row in rows[:8]:
            arm = x.points[row] - centres[0]
            ring = np.argsort(np.abs(radii - np.linalg.norm(arm)), kind="stable")[:count]
            yield row, ring[np.argsort((centres[1] - y.points[ring]) @ arm, kind="stable")]
    for row in rows[:8]:
        yield row, near(y, x.points[row], 1500)
