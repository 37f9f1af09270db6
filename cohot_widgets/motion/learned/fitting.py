"""Fit the Gaussian process to the links that there are."""

import math

import numpy as np

from ...geometry.cloud import evenly
from ...geometry.periodic import shortest
from ...support.arrays import Ints
from .graph import Graph
from .kriging import FlowModel, all_odds, predict

_SAMPLE = 160
# A wrong link costs at most the logarithm of this, so that a few cannot inflate the noise.
_WRONG_LINK_ODDS = 0.05
# A parameter moves by this factor, for as long as each move gains this much in log odds.
_FACTOR, _LEAST_GAIN = 1.5, 0.5


def fitted(
    model: FlowModel, x: Graph, y: Graph, partners: Ints, least_noise: float, rounds: int
) -> FlowModel:
    """The model near this one under which each link is best predicted from the others.

    It maximises Σ_i log(0.05 + p_i(partner of i)/ρ) on a sample of the links, one parameter at a
    time. A marginal likelihood would take every link for right, and some are not.
    """
    linked = np.flatnonzero(partners >= 0)
    rows = linked[evenly(len(linked), _SAMPLE)] if len(linked) else linked
    goals, density = y.points[partners[rows]], y.density[partners[rows]]

    def score(trial: FlowModel) -> float:
        places, variances = predict(rows, x.arrays, y.arrays, partners, trial)
        misses = np.linalg.norm(shortest(goals - places, x.period), axis=1, keepdims=True)
        odds = all_odds(misses, variances, density[:, None], x.dimension)
        return np.log(_WRONG_LINK_ODDS + odds).sum()

    h, best = x.spacing, score(model)
    bounds = {
        "noise": (least_noise, math.inf),
        "curvature": (1e-5 / h, math.inf),
        # A field that varies within a spacing is noise, and a very long one is a quadratic.
        "length": (1.2 * h, 30 * h),
    }
    for _ in range(rounds):
        before = model
        for name, (low, high) in bounds.items():
            for factor in (_FACTOR, 1 / _FACTOR):
                start = model
                while low <= (value := getattr(model, name) * factor) <= high:
                    trial = model._replace(**{name: value})
                    if (new := score(trial)) < best + _LEAST_GAIN:
                        break
                    model, best = trial, new
                if model != start:
                    break
        if model == before:
            break
    return model
