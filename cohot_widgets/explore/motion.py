"""How the plan moves points: pairs drawn from it, and the mean displacement."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..geometry.periodic import shortest
from ..geometry.sphere import degrees
from ..support.arrays import Floats, Ints
from .frames import frame_number

if TYPE_CHECKING:
    from ..results.result import Result

_MOST_COLUMNS = 4096
_BLOCK_ENTRIES = 1_000_000
_SEAMS = 8


def bridge_pairs(result: Result, count: int, seed: int = 0) -> tuple[Ints, Ints]:
    """Rows (i, j) of the first and second frame, `count` pairs drawn from the plan.

    When the second frame has more than 4,096 points, each j is drawn from a sample of that many,
    taken by mass, so that the work does not grow with the data.

    Args:
        result: From `find_coherent_sets`.
        count: How many pairs.
        seed: Of the random numbers.

    Returns:
        Two (count,) arrays of rows.

    >>> import cohot_widgets as cw
    >>> result = cw.find_coherent_sets(cw.datasets.three_wells(200))
    >>> cw.explore.bridge_pairs(result, 50)[0].shape
    (50,)
    """
    if len(result.snapshots) != 2:
        raise ValueError("bridges join two frames. Choose a pair, as in snapshots[[0, -1]].")
    if count < 1:
        raise ValueError(f"count must be at least 1, not {count!r}.")
    random = np.random.default_rng(seed)
    starts = random.permutation(_systematic(result.marginal(0), count, random))
    step = _BLOCK_ENTRIES // min(len(result.snapshots.points[1]), _MOST_COLUMNS)
    ends = [_ends(result, starts[k : k + step], random) for k in range(0, count, step)]
    return starts, np.concatenate(ends)


def _systematic(mass: Floats, count: int, random: np.random.Generator) -> Ints:
    """Rows in proportion to their mass, with less scatter than independent draws."""
    total = np.cumsum(mass)
    marks = (np.arange(count) + 1 - random.random()) / count
    return np.searchsorted(total / total[-1], marks)


def _draw(odds: Floats, random: np.random.Generator) -> Ints:
    """A column of each row, in proportion to the odds."""
    total = np.cumsum(odds, axis=1)
    return (total < (1 - random.random((len(odds), 1))) * total[:, -1:]).sum(axis=1)


def _ends(result: Result, starts: Ints, random: np.random.Generator) -> Ints:
    mass = result.marginal(1)
    if len(mass) <= _MOST_COLUMNS:
        return _draw(result.rows(starts), random)
    columns, copies = np.unique(_systematic(mass, _MOST_COLUMNS, random), return_counts=True)
    # The sample already favours heavy points, so their mass must not count twice.
    odds = result.rows(starts, columns) * (copies / mass[columns])
    ends = columns[_draw(odds, random)]
    for k in np.flatnonzero(~(odds.sum(axis=1) > 0)):  # a sparse row may miss the whole sample
        ends[k] = _draw(result.rows(starts[k : k + 1]), random)[0]
    return ends


def displacement(result: Result, start: int, stop: int) -> Floats:
    """The mean step of each point of frame `start` to frame `stop`; 0 where no mass moves.

    With motion, a step forwards follows the predicted path.
    Periodic axes go the short way round. On the sphere it is in degrees of longitude and latitude.

    Args:
        result: From `find_coherent_sets`.
        start, stop: Frame numbers.

    Returns:
        (n_start, d).

    >>> import cohot_widgets as cw
    >>> result = cw.find_coherent_sets(cw.datasets.three_wells(200))
    >>> cw.explore.displacement(result, 0, 1).shape
    (200, 2)
    """
    data = result.snapshots
    start, stop = (frame_number(data, t) for t in (start, stop))
    here = data.points[start]
    if start == stop:
        return np.zeros_like(here)
    if result.motion != "none" and start < stop:
        # Step by step, since the plan's mean would be blurred towards the middle of a vortex.
        moves = np.diff(result.paths(np.arange(len(here)), start, stop), axis=1)
        step = np.nansum(
            shortest(moves, np.array([360, np.inf]) if data.sphere else data.period), 1
        )
    elif data.sphere:
        step = degrees(result.carry(data.positions(stop), stop, start)) - here
        step[:, 0] = shortest(step[:, 0], np.array(360.0))
    else:
        centre = data.points[stop].mean(axis=0)  # far from the origin, the step would lose digits
        step = result.carry(data.points[stop] - centre, stop, start) - (here - centre)
        if data.period is not None:
            for axis in np.flatnonzero(np.isfinite(data.period)).tolist():
                step[:, axis] = _periodic_step(result, start, stop, axis, data.period[[axis]])
    step[result.marginal(start) == 0] = 0
    return step


def _periodic_step(result: Result, start: int, stop: int, axis: int, period: Floats) -> Floats:
    """Cut the circle open opposite to each point; then the mean is an ordinary one.

    Points share a few cuts, which is exact for mass that moves less than 7/16 of the period.
    """
    here, there = (result.snapshots.points[t][:, axis] for t in (start, stop))
    centres = np.arange(_SEAMS) * period / _SEAMS
    nearest = np.rint(here % period / period * _SEAMS).astype(np.intp) % _SEAMS
    means = result.carry(shortest(there[:, None] - centres, period), stop, start)
    return means[np.arange(len(here)), nearest] - shortest(here - centres[nearest], period)
