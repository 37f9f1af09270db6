"""Recognise a point and its neighbours in the next frame, with no link to start from.

A beam search gives each point of the constellation a partner, or none. Every choice conditions the
Gaussian process of `kriging`, so that later points are predicted ever more sharply. A hypothesis
scores its log odds against partners that lie at random: for each point,

    log(f N(y; mean, variance) / ρ)  if its partner is y,    log(1 − f)  if it has none.

Giving point t the partner y updates every later point a, with C the covariance of their places:

    mean_a += C_at / C_tt (y − mean_t),    C_ab −= C_at C_bt / C_tt.
"""

import math

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.compiled import compiled
from .kriging import FrameArrays

# These three trade time for seeds that are missed. They are empirical: the package's docstring says
# how to fit them again. So many hypotheses are kept,
_BEAM = 40
# but none that is this far behind the best,
_MOST_LAG = 10
# and the search ends once the best has fallen to this score.
_HOPELESS_SCORE = -4.0
# The squared distance, in variances, within which 99.9% of the partners lie in 2D.
_GATE = 14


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
