"""Links for points that follow no one smooth flow, as in a crowd with opposed streams.

Each point is expected to take the step of any one of its linked neighbours, give or take some
noise. That is scored like the predictions of a flow, and without the point's own link.
"""

from typing import NamedTuple

import numpy as np

from ...geometry.cloud import evenly
from ...geometry.periodic import shortest
from ...support.arrays import Floats, Ints
from ..neighbourly import steps_near
from .graph import Graph
from .kriging import FlowModel, all_odds
from .matching import likeliest_partners
from .step import LEAST_SUPPORT, Links, scores_of, support_of

# So many neighbours offer their steps, and each step leads to so many candidates. Empirical.
_LEADERS, _CANDIDATES = 14, 2
# The noises that are tried, in spacings, on a sample of this size.
_NOISES, _SAMPLE = np.geomspace(0.004, 0.25, 10), 400
# Reviews go on only from this share of the score that is to be beaten. Empirical.
_PROMISING, _MOST_ROUNDS = 0.8, 6
# A flow's own share of partners counts only its own stream.
_PARTNERED = 0.9


class _Offers(NamedTuple):
    """(points, leaders × candidates): where the neighbours' steps would take some points."""

    leaders: Ints
    #: Of the prior. 0 for a leader that has no link.
    shares: Floats
    candidates: Ints
    distances: Floats

    @classmethod
    def of(cls, x: Graph, y: Graph, partners: Ints, steps: Floats, rows: Ints) -> "_Offers":
        around = x.neighbours[rows]
        # The linked neighbours first, and those by their distance.
        order = np.argsort(partners[around] < 0, axis=1, kind="stable")[:, :_LEADERS]
        leaders = np.take_along_axis(around, order, axis=1)
        linked = partners[leaders] >= 0
        shares = linked / np.maximum(linked.sum(axis=1, keepdims=True), 1)
        places = (x.points[rows, None] + steps[leaders]).reshape(-1, steps.shape[1])
        distances, candidates = y.search.nearest(places, _CANDIDATES)
        return cls(
            np.repeat(leaders, _CANDIDATES, axis=1),
            np.repeat(shares, _CANDIDATES, axis=1),
            candidates.reshape(len(rows), -1),
            distances.reshape(len(rows), -1),
        )

    def odds(self, y: Graph, noise: float) -> Floats:
        variances, density = np.full(len(self.shares), noise**2), y.density[self.candidates]
        return self.shares * all_odds(self.distances, variances, density, y.dimension)


def crowd_links(
    x: Graph, y: Graph, partners: Ints, flow: FlowModel, least_noise: float, to_beat: float
) -> Links | None:
    """Review these partners while the score rises. None unless it passes `to_beat`."""
    best, model = None, flow._replace(partnered=_PARTNERED)
    noises = np.maximum(x.spacing * _NOISES, least_noise)
    for _ in range(_MOST_ROUNDS):
        steps = shortest(y.points[partners] - x.points, x.period)
        sample = _Offers.of(x, y, partners, steps, evenly(len(x), _SAMPLE))
        means = [scores_of(sample.odds(y, noise), model).mean() for noise in noises]
        if max(means) * len(x) < _PROMISING * to_beat:
            break
        offers = _Offers.of(x, y, partners, steps, np.arange(len(x)))
        links = _reviewed(x, y, offers, offers.odds(y, noises[np.argmax(means)]), steps, model)
        if best and links.score < 1.002 * best.score:
            break
        best, partners = links, links.partners
    return best if best and best.score > to_beat else None


def _reviewed(
    x: Graph, y: Graph, offers: _Offers, odds: Floats, steps: Floats, model: FlowModel
) -> Links:
    # Where a point is offered one candidate several times, the first offer gets all its odds.
    rows, pooled = np.arange(len(x)), np.zeros_like(odds)
    for k, column in enumerate(offers.candidates.T):
        pooled[rows, (offers.candidates == column[:, None]).argmax(axis=1)] += odds[:, k]
    scores = scores_of(pooled, model)
    trusted = support_of(x, scores) > LEAST_SUPPORT
    partners = likeliest_partners(pooled, offers.candidates, model.partnered)
    # A point without a partner takes the step that fits it best, if any is offered.
    linked, taken = partners >= 0, steps[offers.leaders[rows, odds.argmax(axis=1)]]
    taken[linked] = shortest(y.points[partners[linked]] - x.points[linked], x.period)
    if (alone := ~offers.shares.any(axis=1)).any() and not alone.all():
        taken[alone] = steps_near(x.points[alone], x.points[~alone], taken[~alone], x.period)
    return Links(taken, trusted, model, partners, float(scores @ trusted), one_flow=False)
