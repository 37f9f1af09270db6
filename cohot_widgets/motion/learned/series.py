"""Learn every step of a series. A step starts from what its neighbour in time found."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import takewhile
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
from ..store import StepStore, fingerprint
from .graph import Graph
from .kriging import FlowModel
from .step import Linker
from .streams import contested

# Steps are learned in runs of this many, each from a fresh start. An executor shares out the runs,
# and so gives the same answer.
_RUN = 20
_FEWEST_POINTS = 5
# A step with this coverage is not tried again.
_GOOD_COVERAGE = 0.9
_LABEL = "Learning the motion"


class _Learned(NamedTuple):
    """A step, on the rows of its first frame."""

    steps: Floats
    coverage: float
    model: FlowModel
    one_flow: bool = True


#: None where the motion was not found.
_Outcomes = list[_Learned | None]


class _Series(NamedTuple):
    #: Around 0, in units of the first frame's spacing.
    frames: Sequence[Floats]
    lengths: Floats
    period: Floats | None
    dimension: int

    def graph(self, t: int) -> Graph | None:
        points = self.frames[t]
        places = len(np.unique(points[evenly(len(points), 200)], axis=0))
        return Graph(points, self.period, self.dimension) if places >= _FEWEST_POINTS else None

    def ratio(self, t: int, other: int) -> float:
        """Of two steps' durations. Rounded, since their last bits depend on the other steps."""
        return float(f"{self.lengths[t] / self.lengths[other]:.12g}")

    def keys(self) -> list[bytes]:
        """For each step of a run, the fingerprint of the run up to its end."""
        keys = [fingerprint(self.period, self.dimension, self.frames[0])]
        for t in range(len(self.lengths)):
            keys.append(fingerprint(keys[-1], self.frames[t + 1], self.ratio(t, max(t - 1, 0))))
        return keys[1:]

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
            # In a steady flow, a step and its curvature both grow with its duration.
            other, found = beside
            ratio = self.ratio(t, other)
            guess = _Guess(self.frames[other], ratio * found.steps, self.period)
            model = found.model._replace(curvature=found.model.curvature * ratio)
        linker, after_one_flow = Linker(x, y, guess, tick), bool(beside and beside[1].one_flow)
        flow = linker.links(model, thorough)
        if (links := flow and contested(linker, flow, after_one_flow, tick)) is None:
            return None
        return _Learned(links.steps[x.places], links.coverage, links.model, links.one_flow)


class _Guess:
    """The step of the nearest point of another frame."""

    def __init__(self, points: Floats, steps: Floats, period: Floats | None) -> None:
        self._search, self._steps = Neighbours(points, period), steps

    def __call__(self, places: Floats) -> Floats:
        return self._steps[self._search.nearest(places, 1)[1][:, 0]]


def learned_steps(
    data: Snapshots, store: StepStore, progress: Progress, executor: Executor | None
) -> list[Step | None]:
    count, first = len(data) - 1, data.positions(0)
    most = max(map(len, data.points))
    memory.require(2000.0 * most, "learning the motion", 'Use fewer points, or motion="none".')
    progress(0, count, _LABEL)
    centre, unit = np.median(first, axis=0), spacing(first, data.period)
    frames = [(data.positions(t) - centre) / unit for t in range(count + 1)]
    period = None if data.period is None else data.period / unit
    series = _Series(frames, step_lengths(data), period, filled_dimension(frames[0], period))
    ticks = [ticker(progress, _LABEL, t, count) for t in range(count)]
    found = _first_pass(series, store, ticks, executor)
    _retry_poor_steps(series, found, store, ticks[-1])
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


def _first_pass(
    series: _Series, store: StepStore, ticks: Sequence[Tick], executor: Executor | None
) -> _Outcomes:
    """Each run goes on from where the store's steps end, and each new step is stored at once."""
    runs, keys, starts = [], [], []
    for t in range(0, len(series.lengths), _RUN):
        frames, lengths = series.frames[t : t + _RUN + 1], series.lengths[t : t + _RUN]
        runs.append(series._replace(frames=frames, lengths=lengths))
        keys += runs[-1].keys()
        known = store.known(keys[t:])
        starts.append([known[key] for key in takewhile(known.__contains__, keys[t:])])
    found: _Outcomes = []

    def add(outcome: _Learned | None) -> None:
        store.keep(keys[len(found)], outcome)
        found.append(outcome)

    if executor is None:
        for run, start in zip(runs, starts, strict=True):
            for outcome in _forwards(run, start, ticks[len(found) :]):
                add(outcome)
    else:
        with closing(in_order(executor, _whole_run, zip(runs, starts, strict=True))) as results:
            for result in results:
                for outcome in result:
                    add(outcome)
                ticks[len(found) - 1](1)
    return found


def _whole_run(run: _Series, start: _Outcomes) -> _Outcomes:
    return list(_forwards(run, start, [silent] * len(run.lengths)))


def _forwards(run: _Series, start: _Outcomes, ticks: Sequence[Tick]) -> Iterator[_Learned | None]:
    """The steps of a run, of which the first are known."""
    found = list(start)
    yield from start
    later = run.graph(len(start)) if len(start) < len(run.lengths) else None
    for t in range(len(start), len(run.lengths)):
        earlier, later = later, run.graph(t + 1)
        beside = (t - 1, last) if t and (last := found[-1]) else None
        # Searching far and wide is slow, and pointless once it has failed a few times.
        thorough = t < 2 or any(found[-3:])
        found.append(run.link(t, (earlier, later), beside, thorough, ticks[t]))
        yield found[-1]


def _retry_poor_steps(series: _Series, found: _Outcomes, store: StepStore, tick: Tick) -> None:
    """From their better neighbours: backwards, then on across the runs' joints."""
    count = len(found)
    retries = [(t, t + 1) for t in reversed(range(count - 1))]
    retries += [(t, t - 1) for t in range(1, count)]
    mended: set[int] = set()
    for t, other in retries:
        own, beside = found[t], found[other]
        before = own.coverage if own else 0.0
        # Within a run, the first pass has started from the step before already.
        untried = other > t or other in mended or t % _RUN == 0
        if not (beside and untried and before < min(_GOOD_COVERAGE, beside.coverage)):
            continue
        frames = (series.frames[k] for k in (t, t + 1, other))
        key = fingerprint(series.period, series.dimension, *frames, *beside, series.ratio(t, other))
        if known := store.known([key]):
            again = known[key]
        else:
            ends = series.graph(t), series.graph(t + 1)
            again = series.link(t, ends, (other, beside), False, lambda _: tick(0.99))
            store.keep(key, again)
        if again and again.coverage > before:
            found[t] = again
            mended.add(t)
