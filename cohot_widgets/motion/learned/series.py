"""Learn every step of a series. A step starts from what its neighbour in time found."""

from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ...geometry.cloud import evenly
from ...geometry.neighbours import Neighbours, filled_dimension, spacing
from ...snapshots import Snapshots
from ...snapshots.timing import step_lengths
from ...support import memory
from ...support.arrays import Floats
from ...support.executors import Executor, in_order
from ...support.progress import Progress, Tick, silent, ticker
from ..prediction import Step, coordinates
from .graph import Graph
from .kriging import FlowModel
from .step import Linker

# Steps are learned in runs of this many, so that an executor gives the same answer.
_RUN = 20
_FEWEST_POINTS = 5
_LABEL = "Learning the motion"


class _Learned(NamedTuple):
    """A step, on the rows of its first frame."""

    steps: Floats
    coverage: float
    model: FlowModel


class _Series(NamedTuple):
    frames: Sequence[Floats]
    lengths: Floats
    period: Floats | None
    dimension: int

    def graph(self, t: int) -> Graph | None:
        points = self.frames[t]
        places = len(np.unique(points[evenly(len(points), 200)], axis=0))
        return Graph(points, self.period, self.dimension) if places >= _FEWEST_POINTS else None

    def link(
        self,
        t: int,
        ends: tuple[Graph | None, Graph | None],
        beside: tuple[int, _Learned] | None,
        thorough: bool,
        tick: Tick,
    ) -> _Learned | None:
        """Step t, given what the step `beside` it found."""
        x, y = ends
        if x is None or y is None:
            return None
        guess = model = None
        if beside:
            other, found = beside
            ratio = float(self.lengths[t] / self.lengths[other])
            guess = _Guess(self.frames[other], ratio * found.steps, self.period)
            model = found.model._replace(curvature=found.model.curvature * ratio)
        links = Linker(x, y, guess, tick).links(model, thorough)
        return _Learned(links.steps[x.places], links.coverage, links.model) if links else None


class _Guess:
    """The step of the nearest point of another frame."""

    def __init__(self, points: Floats, steps: Floats, period: Floats | None) -> None:
        self._search, self._steps = Neighbours(points, period), steps

    def __call__(self, places: Floats) -> Floats:
        return self._steps[self._search.nearest(places, 1)[1][:, 0]]


def learned_steps(
    data: Snapshots, progress: Progress, executor: Executor | None
) -> list[Step | None]:
    count, first = len(data) - 1, data.positions(0)
    most = max(map(len, data.points))
    memory.require(2000.0 * most, "learning the motion", 'Use fewer points, or motion="none".')
    progress(0, count, _LABEL)
    centre, unit = np.median(first, axis=0), spacing(first, data.period)
    frames = [(data.positions(t) - centre) / unit for t in range(count + 1)]
    period = None if data.period is None else data.period / unit
    series = _Series(frames, step_lengths(data), period, filled_dimension(frames[0], period))
    runs = [
        series._replace(frames=frames[t : t + _RUN + 1], lengths=series.lengths[t : t + _RUN])
        for t in range(0, count, _RUN)
    ]
    ticks = [ticker(progress, _LABEL, t, count) for t in range(count)]
    found: list[_Learned | None] = []
    if executor is None:
        for run in runs:
            found += _forwards(run, ticks[len(found) :])
    else:
        with closing(in_order(executor, _forwards, ((run,) for run in runs))) as results:
            for result in results:
                found += result
                ticks[len(found) - 1](1)
    _mend(series, found, ticks[-1])
    return [
        Step(coordinates(data, t + 1, data.positions(t) + unit * one.steps), one.coverage)
        if one and not _only_weights_change(data, t)
        else None
        for t, one in enumerate(found)
    ]


def _only_weights_change(data: Snapshots, t: int) -> bool:
    """As at fixed stations, whose standing still says nothing of what they measure."""
    fixed = np.array_equal(data.points[t], data.points[t + 1])
    return fixed and not np.array_equal(data.weights[t], data.weights[t + 1])


def _forwards(series: _Series, ticks: Sequence[Tick] = ()) -> list[_Learned | None]:
    found: list[_Learned | None] = []
    later = series.graph(0)
    for t in range(len(series.lengths)):
        earlier, later = later, series.graph(t + 1)
        beside = (t - 1, last) if t and (last := found[-1]) else None
        # Searching far and wide is slow, and pointless once it has failed a few times.
        thorough = t < 2 or any(found[-3:])
        found.append(
            series.link(t, (earlier, later), beside, thorough, ticks[t] if ticks else silent)
        )
    return found


def _mend(series: _Series, found: list[_Learned | None], tick: Tick) -> None:
    """Try the poor steps again from the good ones: backwards, then on across the runs' joints."""
    count = len(found)
    retries = [(t, t + 1) for t in reversed(range(count - 1))]
    retries += [(t, t - 1) for t in range(1, count)]
    mended: set[int] = set()
    for t, other in retries:
        own, beside = found[t], found[other]
        before = own.coverage if own else 0.0
        news = other > t or other in mended or t % _RUN == 0
        if beside and news and before < min(0.9, beside.coverage):
            ends = series.graph(t), series.graph(t + 1)
            again = series.link(t, ends, (other, beside), False, lambda _: tick(0.99))
            if again and again.coverage > before:
                found[t] = again
                mended.add(t)
