"""A first few links: recognise a point and its neighbours in the next frame, with no link to go by.

A beam search gives each of these points a partner, or none. Every choice conditions the Gaussian
process of `kriging`, so that later points are predicted ever more sharply. A hypothesis scores its
log odds against partners that lie at random, with the density ρ. If a share f of the points has a
partner, and N is the normal density, then each point adds

    log(f N(y; mean, variance) / ρ)  if its partner is y,    log(1 − f)  if it has none.

Giving point t the partner y updates every later point a, with C the covariance of their places:

    mean_a += C_at / C_tt (y − mean_t),    C_ab −= C_at C_bt / C_tt.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.compiled import compiled
from ...geometry.cloud import evenly
from ...geometry.distances import shortest
from ...geometry.neighbours import Neighbours, ball_volume
from .kriging import FlowModel, FrameArrays, covariance

# The density is k / (the volume of the ball that reaches the k-th neighbour), to about 1/√k.
_DENSITY_RANK = 8


class Graph:
    """`points` are sorted by position, so that nothing depends on the order of the rows."""

    def __init__(self, points: Floats, period: Floats | None, dimension: int) -> None:
        order = np.lexsort(points.T[::-1])
        new = np.append(True, np.diff(points[order], axis=0).any(axis=1))
        self.points = np.ascontiguousarray(points[order[new]])
        #: Each given row's place in `points`.
        self.places = np.empty(len(points), np.intp)
        self.places[order] = np.cumsum(new) - 1
        self.period, self.dimension = period, dimension
        self.search = Neighbours(self.points, period)
        distances, rows = self.search.nearest(self.points, 29 if dimension < 3 else 45)
        #: The other points, nearest first.
        self.neighbours = np.ascontiguousarray(rows[:, 1:])
        rank = min(_DENSITY_RANK, max(len(self) // 4, 1))
        self._gaps = distances[:, 1]
        #: Points for each unit of volume.
        self.density = rank / (ball_volume(dimension) * distances[:, rank].clip(1e-9) ** dimension)

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def arrays(self) -> FrameArrays:
        d = self.points.shape[1]
        period = np.zeros(d) if self.period is None else np.nan_to_num(self.period, posinf=0)
        return FrameArrays(self.points, self.neighbours, self.density, period, self.dimension)

    @cached_property
    def spacings(self) -> Floats:
        """The local spacing, h = ρ^(−1/d)."""
        return self.density ** (-1 / self.dimension)

    @cached_property
    def spacing(self) -> float:
        return float(np.median(self.spacings))

    @cached_property
    def is_packed(self) -> bool:
        """Whether the points keep their distance, as in a liquid. Its patches all look alike.

        A fifth of scattered points in 2D have a neighbour within 0.27 h: 1 − exp(−π 0.27²) = 0.2.
        On a square lattice none has one within about h. The threshold lies midway.
        """
        return bool(np.quantile(self._gaps / self.spacings, 0.2) > 0.65)

    @cached_property
    def is_lattice(self) -> bool:
        """Whether most points lie midway between two neighbours, so that the pattern repeats."""
        rows = evenly(len(self), 100)
        arms = shortest(
            self.points[self.neighbours[rows, :12]] - self.points[rows, None], self.period
        )
        misses = np.linalg.norm(arms + arms[:, :1], axis=2).min(axis=1)
        return bool(np.mean(misses < 0.2 * np.linalg.norm(arms[:, 0], axis=1)) > 0.4)


def resolution(first: Graph, second: Graph) -> float:
    """The step to which positions are rounded, or 0. Rounded points coincide by chance."""
    both = np.vstack([g.points[evenly(len(g), 20_000)] for g in (first, second)])
    steps = [0.0]
    for values in both.T:
        gaps = np.diff(np.sort(values))
        gaps = gaps[gaps > 1e-9 * first.spacing]
        # Under half are distinct: more repeats than two equal frames would make.
        if 0 < len(gaps) < 0.45 * len(values):
            steps.append(float(gaps.min()))
    return max(steps)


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
# These three trade time for seeds that are missed. They are empirical: the package's docstring says
# how to fit them again. So many hypotheses are kept,
_BEAM = 40
# but none that is this far behind the best,
_MOST_LAG = 10
# and the search ends once the best has fallen to this score.
_HOPELESS_SCORE = -4.0
# The squared distance, in variances, within which 99.9% of the partners lie in 2D.
_GATE = 14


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


@compiled
def recognise(
    offsets: Floats, prior: Floats, starts: Ints, y: FrameArrays, partnered: float
) -> tuple[float, Ints]:
    """The best score, and the partners (−1 for none), if the first point went to one of `starts`.

    `offsets` (size, d) are relative to that point, and `prior` is the covariance of their steps
    given its step. Earlier starts win a tie, as on a lattice.
    """
    size, d = offsets.shape
    reach, width = y.neighbours.shape[1], max(_BEAM, len(starts))
    # The candidates: each start's neighbours, relative to it.
    around = np.empty((len(starts), reach, d))
    for s in range(len(starts)):
        for k in range(reach):
            for axis in range(d):
                gap = y.points[y.neighbours[starts[s], k], axis] - y.points[starts[s], axis]
                period = y.period[axis]
                around[s, k, axis] = gap - period * np.rint(gap / period) if period > 0 else gap
    # Two generations of hypotheses: their choices, expected places and covariances.
    choices = np.full((2, width, size), -1)
    means, spreads = np.empty((2, width, size, d)), np.empty((2, width, size, size))
    scores, count = np.empty(width), len(starts)
    for s in range(count):
        # A later start begins up to 2 behind.
        choices[0, s, 0], scores[s] = s, -2.0 * s / (s + 4)
        for a in range(size):
            for axis in range(d):
                means[0, s, a, axis] = offsets[a, axis]
            for b in range(a + 1):
                spreads[0, s, a, b] = prior[a, b]
    parents, picks, gains = np.empty(_BEAM, np.intp), np.empty(_BEAM, np.intp), np.empty(_BEAM)
    for t in range(1, size):
        old, new, kept = (t - 1) % 2, t % 2, 0
        # Extend each hypothesis h by each candidate k, or by none (−1), and keep the best sorted.
        for h in range(count):
            s, variance = choices[old, h, 0], spreads[old, h, t, t]
            peak = math.log(partnered / y.density[starts[s]])
            peak -= y.dimension / 2 * math.log(2 * math.pi * variance)
            for k in range(-1, reach):
                gain = math.log(1 - partnered)
                if k >= 0:
                    square = 0.0
                    for axis in range(d):
                        square += (around[s, k, axis] - means[old, h, t, axis]) ** 2
                    if square > _GATE * variance:
                        continue
                    gain = peak - square / (2 * variance)
                    for earlier in range(1, t):
                        if choices[old, h, earlier] == k:
                            gain = -np.inf
                gain += scores[h]
                if gain == -np.inf or (kept == _BEAM and gain <= gains[-1]):
                    continue
                kept = min(kept + 1, _BEAM)
                at = kept - 1
                while at and gains[at - 1] < gain:
                    parents[at], picks[at], gains[at] = (
                        parents[at - 1],
                        picks[at - 1],
                        gains[at - 1],
                    )
                    at -= 1
                parents[at], picks[at], gains[at] = h, k, gain
        if gains[0] < _HOPELESS_SCORE:
            return -np.inf, choices[0, 0]
        while gains[kept - 1] < gains[0] - _MOST_LAG:
            kept -= 1
        count = kept
        # Condition those on their choice. Having no partner teaches nothing.
        for c in range(count):
            h, k, scores[c] = parents[c], picks[c], gains[c]
            for earlier in range(t):
                choices[new, c, earlier] = choices[old, h, earlier]
            choices[new, c, t], s = k, choices[old, h, 0]
            inverse = 1 / spreads[old, h, t, t] if k >= 0 else 0.0
            for a in range(t + 1, size):
                pull = spreads[old, h, a, t] * inverse
                for axis in range(d):
                    surprise = around[s, k, axis] - means[old, h, t, axis]
                    means[new, c, a, axis] = means[old, h, a, axis] + pull * surprise
                for b in range(t + 1, a + 1):
                    spreads[new, c, a, b] = spreads[old, h, a, b] - pull * spreads[old, h, b, t]
    # From places in `starts` and among the neighbours, to rows of the frame.
    best = choices[(size - 1) % 2, 0]
    best[0] = starts[best[0]]
    for t in range(1, size):
        if best[t] >= 0:
            best[t] = y.neighbours[best[0], best[t]]
    return scores[0], best
