"""Spells: the runs of steps in which the paths around a path keep turning one way."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Floats
from ..support.compiled import compiled
from .spin import Spins

#: In radians: a vortex circles its centre about once at least.
LEAST_TURN = 0.9 * 2 * math.pi
# A step scores its turn, less these multiples of a turn the wrong way and of a stretch,
_WRONG_WAY, _STRETCH = 3.0, 2.0
# less this share of the usual turn, so that a spell does not linger on in still water.
_IDLE = 0.25
# A run ends once its score is this far below its peak.
_SETBACK = 2.0


class Spell(NamedTuple):
    path: int
    frames: range
    sense: int
    #: How far off the path's last neighbour is.
    reach: float
    #: Its largest turn from one frame to the next.
    fastest: float
    #: How far it turns in all.
    turn: float


def find_spells(spins: Spins, lengths: Floats) -> list[Spell]:
    """By falling score. `lengths` are the durations of the steps between all frames."""
    durations = np.add.reduceat(lengths, spins.frames[:-1])
    found = _spells(spins.turns, spins.stretches, durations)
    found = found[np.argsort(-found[:, 4])]
    probes, starts, stops, senses = found[:, :4].astype(np.intp).T
    # Where frames were skipped an end is known only roughly. The members trim it later.
    slack = int(np.diff(spins.frames).max()) // 2
    births, deaths = spins.frames[starts] - slack, spins.frames[stops] + slack
    reaches = spins.reaches[probes, (starts + stops) // 2]
    fastest = found[:, 5] / np.diff(spins.frames).min()
    columns = (spins.probes[probes], births, deaths, senses, reaches, fastest, found[:, 6])
    return [
        Spell(path, range(birth, death + 1), *rest)
        for path, birth, death, *rest in zip(*(c.tolist() for c in columns), strict=True)
    ]


@compiled
def usual_rate(turns: Floats, durations: Floats) -> float:
    """The rate below which half of the turning is done. Idle steps and rare jolts play no part."""
    rates = np.where(turns > 0, turns / durations, 0.0)
    order = np.argsort(rates)
    done = np.cumsum((rates * durations)[order])
    return rates[order[np.searchsorted(done, done[-1] / 2)]]


@compiled
def runs(turns: Floats, stretches: Floats, durations: Floats) -> list[tuple[int, int, float]]:
    """The first step, the step after the last and the score of each run that turns enough."""
    idle, found = _IDLE * usual_rate(turns, durations), []
    start, stop, score, peak = 0, 0, 0.0, 0.0
    for s in range(len(turns) + 1):
        present = s < len(turns) and stretches[s] >= 0
        if present:
            score += turns[s] * (1.0 if turns[s] > 0 else _WRONG_WAY)
            score -= _STRETCH * stretches[s] + idle * durations[s]
            if score > peak:
                stop, peak = s + 1, score
        if not present or score <= max(peak - _SETBACK, 0):
            if peak and turns[start:stop].sum() >= LEAST_TURN:
                found.append((start, stop, peak))
            start, score, peak = s + 1, 0.0, 0.0
    return found


@compiled
def _spells(
    turns: NDArray[np.float32], stretches: NDArray[np.float32], durations: Floats
) -> Floats:
    found = []
    for probe in range(len(turns)):
        for sense in (1.0, -1.0):
            own = sense * turns[probe].astype(np.float64)
            if np.where(own > 0, own, 0.0).sum() >= LEAST_TURN:
                for start, stop, score in runs(own, stretches[probe].astype(np.float64), durations):
                    place = (float(probe), float(start), float(stop))
                    found.append(
                        (*place, sense, score, own[start:stop].max(), own[start:stop].sum())
                    )
    out = np.empty((len(found), 7))
    for k, row in enumerate(found):
        out[k] = row
    return out
