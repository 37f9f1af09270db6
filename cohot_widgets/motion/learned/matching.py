"""From each point's candidates to links, one to one."""

import numpy as np

from ...support.arrays import Floats, Ints

_PASSES = 8
# However free a candidate is, it is no partner at lower odds than these. Empirical.
_LEAST_ODDS = 0.02


def likeliest_partners(odds: Floats, candidates: Ints, partnered: float) -> Ints:
    """Each point's partner, or −1 where none is likelier than all else. None is given twice.

    A link of point i to candidate j has the weight w_ij = odds_ij f / (1 − f)², since without it
    both ends lack a partner; f is `partnered`. Belief propagation on the matching (Williams and
    Lau 2014) repeats

        claim_ij = w_ij / (1 + Σ_{k≠j} w_ik free_ik),    free_ij = 1 / (1 + Σ_{l≠i} claim_lj),

    and the link then has the probability w_ij free_ij / (1 + Σ_k w_ik free_ik).
    """
    weights, free = odds * (partnered / (1 - partnered) ** 2), np.ones_like(odds)
    for _ in range(_PASSES):
        bids = weights * free
        claims = weights / (1 + np.maximum(bids.sum(axis=1, keepdims=True) - bids, 0))
        all_claims = np.bincount(candidates.ravel(), claims.ravel())[candidates]
        free = 1 / (1 + np.maximum(all_claims - claims, 0))
    bids = weights * free
    rows, best = np.arange(len(odds)), bids.argmax(axis=1)
    probabilities = bids[rows, best] / (1 + bids.sum(axis=1))
    likely = (probabilities > 0.5) & (odds[rows, best] > _LEAST_ODDS)
    partners = np.where(likely, candidates[rows, best], -1)
    # The probabilities are approximate, so two points may both be over a half for one candidate.
    contested = np.bincount(partners + 1)[partners + 1] > 1
    return np.where(contested, -1, partners)
