"""Link every step of a series. A step starts from what its neighbour in time found.

One smooth flow links one stream, and sends the points of the other along with it, away from their
partners. So what a flow leaves over in both frames is searched for a flow of its own. Then each
point is expected to take the step of any one of its linked neighbours, give or take some noise.
That is scored like the predictions of a flow, and without the point's own link.

The *rival* is nearest-neighbour linking, which predicts that every point stays. Without ids, a
prediction is judged by its *hits*: how many different points of the later frame are the nearest to
some predicted place. Right predictions each hit another point, and wrong ones share theirs.

The constants are empirical, and tests/motion/test_crowds.py measures what they do.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ...core import memory
from ...core.arrays import Floats, Ints
from ...core.notes import Phrase
from ...core.parallel import Executor, in_order
from ...core.progress import Progress, Tick, silent, ticker
from ...data import Snapshots
from ...data.time.timing import step_lengths
from ...geometry.cloud import evenly
from ...geometry.distances import shortest
from ...geometry.neighbours import Neighbours, filled_dimension, spacing
from ..prediction import Step, StepStore, coordinates, fingerprint, steps_near
from .kriging import FlowModel, all_odds
from .seeds import Graph
from .step import LEAST_SUPPORT, Linker, Links, likeliest_partners, scores_of, support_of

# So many neighbours offer their steps, and each step leads to so many candidates. Empirical.
_LEADERS, _CANDIDATES = 14, 2
# The noises that are tried, in spacings, on a sample of this size.
_NOISES, _SAMPLE = np.geomspace(0.004, 0.25, 10), 400
# Reviews go on only from this share of the score that is to be beaten. Empirical.
_PROMISING, _MOST_ROUNDS = 0.8, 6
# A flow's own share of partners counts only its own stream.
_PARTNERED = 0.9
# What is left over is searched from the first share of the points on. That is slow where they were
# only missed, so after a step that was one flow it takes the second share.
_LEFT_OVER, _MUCH_LEFT_OVER, _FEWEST_LEFT = 0.08, 0.33, 8
_MOST_STREAMS = 3
# The rival can win only if a typical point has another within this many spacings of its place.
# Scattered points in a plane have one within 0.47, and hit 58% of the later points. People keep
# their distance, so the rival's links are also reviewed if it hits the second share.
_NEAR, _DISTINCT = 0.4, 0.7
# In shares of the points: the rival's links are reviewed unless it has this many fewer hits, and
# the motion is not found if it has this many more.
_CLOSE, _BEATEN = 0.1, 0.02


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


def contested(linker: Linker, flow: Links, after_one_flow: bool, tick: Tick) -> Links | None:
    """The links of one `flow`, or those of a crowd if they score more. None if the rival wins."""
    x, y, links = linker.x, linker.y, flow
    least = _MUCH_LEFT_OVER if after_one_flow else _LEFT_OVER
    streams = _with_other_streams(x, y, flow.partners, least, tick)
    starts = [] if streams is flow.partners else [streams]
    distances, nearest = y.search.nearest(x.points, 1)
    rival, is_near = len(np.unique(nearest)), np.median(distances[:, 0] / x.spacings) < _NEAR
    rival *= bool(is_near or rival > _DISTINCT * len(x))
    hits = _hits(x, y, flow) if rival else len(x)
    if rival > hits - _CLOSE * len(x):
        starts.append(nearest[:, 0])
    for start in starts:
        links = crowd_links(x, y, start, flow.model, linker.least_noise, links.score) or links
    hits = hits if links is flow else _hits(x, y, links)
    return None if is_near and rival > hits + _BEATEN * len(x) else links


def _with_other_streams(x: Graph, y: Graph, partners: Ints, least: float, tick: Tick) -> Ints:
    """The same array, if there are none."""
    for _ in range(_MOST_STREAMS - 1):
        loose = np.flatnonzero(partners < 0)
        free = np.flatnonzero(np.bincount(partners + 1, minlength=len(y) + 1)[1:] == 0)
        if min(len(loose), len(free)) < max(least * len(x), _FEWEST_LEFT):
            break
        # A part of a graph's points is in order already, so its rows are those given.
        earlier = Graph(x.points[loose], x.period, x.dimension)
        later = Graph(y.points[free], y.period, y.dimension)
        if (found := Linker(earlier, later, None, lambda _: tick(0.99)).links(None, False)) is None:
            break
        partners = partners.copy()
        partners[loose] = np.append(free, -1)[found.partners]
    return partners


def _hits(x: Graph, y: Graph, links: Links) -> int:
    return len(np.unique(y.search.nearest(x.points + links.steps, 1)[1]))


# Steps are linked in runs of this many, each from a fresh start. An executor shares out the runs,
# and so gives the same answer.
_RUN = 20
_FEWEST_POINTS = 5
# A step with this coverage is not tried again.
_GOOD_COVERAGE = 0.9
_LABEL = "Learning the motion"


class _Linked(NamedTuple):
    """A step, on the rows of its first frame."""

    steps: Floats
    coverage: float
    model: FlowModel
    one_flow: bool = True


#: None where the motion was not found.
_Outcomes = list[_Linked | None]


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
        beside: tuple[int, _Linked] | None,
        thorough: bool,
        tick: Tick,
    ) -> _Linked | None:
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
        return _Linked(links.steps[x.places], links.coverage, links.model, links.one_flow)


class _Guess:
    """The step of the nearest point of another frame."""

    def __init__(self, points: Floats, steps: Floats, period: Floats | None) -> None:
        self._search, self._steps = Neighbours(points, period), steps

    def __call__(self, places: Floats) -> Floats:
        return self._steps[self._search.nearest(places, 1)[1][:, 0]]


def linked_steps(
    data: Snapshots, store: StepStore, progress: Progress, executor: Executor | None
) -> list[Step | None]:
    count, most = len(data) - 1, max(map(len, data.points))
    # The first frame of several points sets the unit of length.
    first = data.positions(int(np.argmax([len(points) > 1 for points in data.points])))
    advice = Phrase('Use fewer points, or {motion="none"}.')
    memory.require(2000.0 * most, "learning the motion", advice)
    progress(0, count, _LABEL)
    centre, unit = np.median(first, axis=0), spacing(first, data.period)
    frames = [(data.positions(t) - centre) / unit for t in range(count + 1)]
    period = None if data.period is None else data.period / unit
    series = _Series(frames, step_lengths(data), period, filled_dimension(first, data.period))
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

    def add(outcome: _Linked | None) -> None:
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


def _forwards(run: _Series, start: _Outcomes, ticks: Sequence[Tick]) -> Iterator[_Linked | None]:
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
