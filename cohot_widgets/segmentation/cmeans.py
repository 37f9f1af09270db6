"""Fuzzy c-means with fuzzifier 2, on weighted rows."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from ..support.arrays import Floats

_RANDOM_STARTS = 2
_MOST_STEPS = 500


def _closeness(centres: Floats, rows: Floats) -> Floats:
    squares = cdist(centres, rows, "sqeuclidean")
    return np.reciprocal(np.maximum(squares, 1e-200, out=squares), out=squares)


def memberships(centres: Floats, rows: Floats) -> Floats:
    """(sets, rows): ∝ 1/distance², summing to 1 for each row."""
    closeness = _closeness(centres, rows)
    closeness /= closeness.sum(axis=0)
    return closeness


def fit_centres(rows: Floats, weights: Floats, resample: Floats, count: int) -> Floats:
    """The centres of `count` sets.

    scikit-fuzzy has no weights, so it searches on `resample`, rows drawn by weight. Weighted
    steps then finish the best of its answers.
    """
    from skfuzzy.cluster import cmeans

    # Given `init`, scikit-fuzzy leaves NumPy's global generator alone.
    candidates = [
        cmeans(resample.T, count, 2, 0.1, 100, init=memberships(start, resample))[0]
        for start in _starts(resample, count)
    ]
    # A set may be too light to show in the resample, and yet hold much of the variance.
    candidates.append(_refined(_farthest_first(rows, count), rows, weights, 3))
    costs = [weights @ (1 / _closeness(centres, rows).sum(axis=0)) for centres in candidates]
    best = int(np.argmax(np.array(costs) <= min(costs) * (1 + 1e-4)))
    return _refined(candidates[best], rows, weights, _MOST_STEPS)


def _refined(centres: Floats, rows: Floats, weights: Floats, steps: int) -> Floats:
    for _ in range(steps):
        pull = np.square(memberships(centres, rows))
        pull *= weights
        totals = pull.sum(axis=1, keepdims=True)
        earlier, centres = centres, np.divide(pull @ rows, totals, centres.copy(), where=totals > 0)
        if np.abs(centres - earlier).max() < 1e-7:
            break
    return centres


def _starts(rows: Floats, count: int) -> Iterator[Floats]:
    yield _farthest_first(rows, count)
    random = np.random.default_rng(0)
    for _ in range(_RANDOM_STARTS):
        # k-means++: each new centre is drawn with odds ∝ squared distance from the others.
        chosen, gaps = [], np.ones(len(rows))
        for k in range(count):
            odds = np.cumsum(gaps)
            chosen.append(np.searchsorted(odds, random.random() * odds[-1]))
            new = cdist(rows[chosen[-1:]], rows, "sqeuclidean")[0]
            gaps = np.minimum(gaps, new) if k else new
        yield rows[chosen]


def _farthest_first(rows: Floats, count: int) -> Floats:
    chosen: list[int] = []
    gaps = np.einsum("nk,nk->n", rows, rows)
    for k in range(count):
        # Near ties go to the first row, so that rounding does not decide them.
        chosen.append(int(np.argmax(gaps >= gaps.max() * (1 - 1e-4))))
        new = cdist(rows[chosen[-1:]], rows, "sqeuclidean")[0]
        gaps = np.minimum(gaps, new) if k else new
    return rows[chosen]
