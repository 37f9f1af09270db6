"""Link one frame to the next, and say whether that is more than chance."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...geometry.cloud import evenly
from ...geometry.periodic import shortest
from ...support.arrays import Bools, Floats, Ints
from ...support.progress import Tick
from ..neighbourly import steps_near
from . import seeds
from .graph import Graph, resolution
from .kriging import Arrays, Flow, all_odds, grow, predict

# A step has locked on if this share of its points lies where the links beat chance. The odds are
# against scattered points, and packed ones fit each other more easily.
_LOCKED, _LOCKED_IF_PACKED = 0.6, 0.85
# Log odds that a patch must reach. Chance gets there about once in e^_PROOF tries.
_PROOF = 11.0
# The mean log odds in a neighbourhood, from which its links are believed.
_SUPPORT = 0.25
_CANDIDATES = 4
_MOST_ROUNDS, _PATIENCE = 16, 3
# Growth takes the surest links first.
_SURE = (0.8, 0.55)
# Where growth stalls, the flow may be more curved than where it got to.
_BOLDNESS = (1.3, 1.0, 2.0)
_FIT_SAMPLE = 160


class Links(NamedTuple):
    """A learned step, on the points of the first frame's `Graph`."""

    steps: Floats
    #: Where the links beat chance. Elsewhere the steps are those of the nearest links.
    trusted: Bools
    flow: Flow

    @property
    def coverage(self) -> float:
        return float(self.trusted.mean())


class _Review(NamedTuple):
    score: float
    places: Floats
    partners: Ints
    trusted: Bools
    flow: Flow


def _arrays(graph: Graph) -> Arrays:
    d = graph.points.shape[1]
    period = np.zeros(d) if graph.period is None else np.nan_to_num(graph.period, posinf=0)
    return Arrays(graph.points, graph.neighbours, graph.density, period, graph.dimension)


class Linker:
    """The search for one step's links. `partners` has a row of `y`, or −1, for each row of `x`."""

    def __init__(
        self, x: Graph, y: Graph, guess: Callable[[Floats], Floats] | None, tick: Tick
    ) -> None:
        """`guess` gives a neighbouring step's motion at any places."""
        self.x, self.y, self._guess, self._tick = x, y, guess, tick
        self._arrays = _arrays(x), _arrays(y)
        self._least_noise = max(0.4 * resolution(x, y), 1e-3 * float(np.quantile(x.spacings, 0.1)))
        self._order = np.random.default_rng(0).permutation(len(x))
        self.partners = np.full(len(x), -1)
        self._trusted, self._support = np.zeros(len(x), bool), np.zeros(len(x))

    def links(self, known: Flow | None, thorough: bool) -> Links | None:
        """None if the step does not lock on. `known` is a neighbouring step's flow."""
        x, y = self.x, self.y
        if self._least_noise > 0.3 * x.spacing:  # Both frames fill the same lattice.
            return None
        tries = self._order[: 48 if thorough or known else 12]
        flow = self._start_on_lattice() if x.is_lattice else None
        flow = flow or self._start(((row, self._targets(row)) for row in tries), known)
        if flow is None and self._guess:
            flow = self._start_in_place(x.points + self._guess(x.points))
        flow = flow or self._start_in_place(x.points)
        if flow is None and thorough:
            flow = self._start(seeds.far_starts(x, y, self._order), None)
        if flow is None:
            return None
        best, idle = None, 0
        for turn in range(_MOST_ROUNDS):
            flow = self._fitted(flow, 1 if known else 4)
            if turn:
                self._clear_fringe(turn)
            self._grow(flow._replace(curvature=flow.curvature * _BOLDNESS[turn % 3]))
            if turn:
                self._sow(flow, turn)
            for _ in range(3):
                before, review = self.partners, self._review(flow)
                flow = review.flow
                if np.count_nonzero((self.partners != before) & (before >= 0)) <= 0.02 * len(x):
                    break
            idle = 0 if best is None or review.score > 1.005 * best.score else idle + 1
            best = review if best is None or review.score > best.score else best
            self._tick(0.99 * float(best.trusted.mean()))
            if idle == _PATIENCE or np.mean(self._support < self._usual(0.5)) < 0.002:
                break
        assert best is not None
        if (
            best.trusted.mean() < (_LOCKED_IF_PACKED if x.is_packed else _LOCKED)
            or best.score < _PROOF
        ):
            return None
        return Links(self._steps(best), best.trusted, best.flow)

    def _targets(self, row: int) -> Ints:
        """The points that this one may have become, likeliest first."""
        place = self.x.points[[row]]
        return seeds.near(self.y, (place + self._guess(place) if self._guess else place)[0])

    def _grow(self, flow: Flow) -> None:
        for sure in _SURE:
            grow(self._loose(), *self._arrays, self.partners, flow, sure, len(self.x))

    def _usual(self, share: float) -> float:
        """A share of the support that trusted links typically have."""
        typical = np.median(self._support[self._trusted]) if self._trusted.any() else 0
        return max(share * float(typical), _SUPPORT)

    def _clear_fringe(self, turn: int) -> None:
        """Growth stalls behind wrong links, so it starts again from further back."""
        weak = self._support < self._usual(0.6)
        weak |= weak[self.x.neighbours[:, : 4 * (turn % 4)]].any(axis=1)
        if np.mean(self._trusted & ~weak) > 0.3 * self._trusted.mean():
            self.partners = np.where(weak, -1, self.partners)

    def _start(self, starts: Iterable[tuple[int, Ints]], known: Flow | None) -> Flow | None:
        for row, targets in starts:
            self._tick(0)
            flows = seeds.flows_to_try(self.x.spacings[row], self._least_noise)
            for group in [[known], flows] if known else [flows]:
                seed = seeds.best_seed(self.x, self._arrays[1], row, targets, group)
                if seed and self._plant(seed):
                    if seed.flow is known:
                        self._grow(known)
                    return seed.flow
        return None

    def _start_on_lattice(self) -> Flow | None:
        """A lattice also fits when shifted by a place, but for its edge. Keep what links most."""
        x, best, most = self.x, None, 0.0
        middle = seeds.near(x, np.median(x.points, axis=0), 1)[0]
        flows = seeds.flows_to_try(x.spacings[middle], self._least_noise)
        for target in self._targets(middle):
            self._tick(0)
            self.partners = np.full(len(x), -1)
            seed = seeds.best_seed(x, self._arrays[1], middle, np.array([target]), flows)
            if seed and self._plant(seed):
                self._grow(seed.flow)
                if (linked := float(np.mean(self.partners >= 0))) > most + 0.01:
                    best, most = (self.partners, seed.flow), linked
            if most > 0.98:
                break
        self.partners, flow = best or (np.full(len(x), -1), None)
        return flow

    def _plant(self, seed: seeds.Seed) -> bool:
        """Keep a seed if the points around it go where it predicts."""
        trial = self.partners.copy()
        trial[np.isin(trial, seed.partners)] = -1
        trial[seed.rows] = seed.partners
        if seed.score + grow(seed.rows, *self._arrays, trial, seed.flow, _SURE[-1], 120) < _PROOF:
            return False
        self.partners = trial
        return True

    def _sow(self, flow: Flow, turn: int) -> None:
        """Try new seeds where the links have not reached."""
        bare = ~self._trusted & (self._trusted[self.x.neighbours].mean(axis=1) < 0.4)
        rows = np.roll(self._order[bare[self._order]], -turn * 31)
        for row in rows[: min(len(rows) // 6, 24 + len(rows) // 200)]:
            self._tick(float(self._trusted.mean()) * 0.9)
            if np.mean(self.partners[self.x.neighbours[row]] >= 0) < 0.3:
                flows = [flow, *seeds.flows_to_try(self.x.spacings[row], self._least_noise)[2:]]
                targets = self._targets(row)
                seed = seeds.best_seed(self.x, self._arrays[1], row, targets, flows)
                if seed:
                    self._plant(seed)

    def _start_in_place(self, places: Floats) -> Flow | None:
        """Points that jitter too much to form a pattern may still stay near a good guess."""
        x = self.x
        distances, rows = self.y.search.nearest(places, _CANDIDATES)
        best, start = max(_PROOF, 1.2 * _SUPPORT * len(x)), None
        for noise in np.maximum(x.spacing * np.geomspace(0.003, 0.25, 9), self._least_noise):
            odds = all_odds(distances, np.full(len(x), noise**2), self.y.density[rows], x.dimension)
            if (score := np.log(0.2 + 0.8 * odds.sum(axis=1)).sum()) > best:
                best, start = score, (odds, Flow(0.003 / x.spacing, 8 * x.spacing, float(noise)))
        if start is None:
            return None
        self.partners = _assigned(start[0], rows, 0.8)
        return start[1]

    def _loose(self) -> Ints:
        """Points without a link, beside some that have one."""
        loose = np.flatnonzero(self.partners < 0)
        return loose[(self.partners[self.x.neighbours[loose, :12]] >= 0).any(axis=1)]

    def _held_out(self, rows: Ints, flow: Flow) -> tuple[Floats, Floats, Floats, Ints]:
        """Each point's place and variance from the other links, and its candidates' odds."""
        places, variances = predict(rows, *self._arrays, self.partners, flow)
        unknown = np.isinf(variances)
        places[unknown] = self.x.points[rows[unknown]]
        distances, targets = self.y.search.nearest(places, _CANDIDATES)
        odds = all_odds(distances, variances, self.y.density[targets], self.x.dimension)
        return places, variances, odds, targets

    def _fitted(self, flow: Flow, rounds: int) -> Flow:
        """The flow under which held-out points are predicted best, by a pattern search."""
        linked = np.flatnonzero(self.partners >= 0)
        rows = linked[evenly(len(linked), _FIT_SAMPLE)] if len(linked) else linked
        goals, density = self.y.points[self.partners[rows]], self.y.density[self.partners[rows]]

        def score(trial: Flow) -> float:
            places, variances = predict(rows, *self._arrays, self.partners, trial)
            gaps = np.linalg.norm(shortest(goals - places, self.x.period), axis=1, keepdims=True)
            return np.log(
                0.05 + all_odds(gaps, variances, density[:, None], self.x.dimension)
            ).sum()

        h, best = self.x.spacing, score(flow)
        bounds = {
            "noise": (self._least_noise, math.inf),
            "curvature": (1e-5 / h, math.inf),
            "length": (1.2 * h, 30 * h),
        }
        for _ in range(rounds):
            before = flow
            for name, (low, high) in bounds.items():
                for factor in (1.5, 1 / 1.5):
                    start = flow
                    while low <= (value := getattr(flow, name) * factor) <= high:
                        if (new := score(trial := flow._replace(**{name: value}))) < best + 0.5:
                            break
                        flow, best = trial, new
                    if flow != start:
                        break
            if flow == before:
                break
        return flow

    def _review(self, flow: Flow) -> _Review:
        """Choose every link anew from held-out predictions, and drop those among failures."""
        x = self.x
        places, variances, odds, targets = self._held_out(np.arange(len(x)), flow)
        scores = np.log(1 - flow.found + flow.found * odds.sum(axis=1))
        scores[np.isinf(variances)] = 0
        # One lucky point must not carry its neighbourhood, nor one that left sink it.
        capped = np.clip(scores, -1, 2)
        around = x.neighbours[:, : 2 * x.neighbours.shape[1] // 3 + 1]
        self._support = capped[around].mean(axis=1)
        self._trusted = (self._support > _SUPPORT) & np.isfinite(variances)
        self.partners = _assigned(odds * self._trusted[:, None], targets, flow.found)
        if self._trusted.any():
            found = np.mean(self.partners[self._trusted] >= 0)
            flow = flow._replace(found=float(np.clip(found, 0.5, 0.95)))
        return _Review(
            float(scores @ self._trusted), places, self.partners.copy(), self._trusted, flow
        )

    def _steps(self, review: _Review) -> Floats:
        x, linked = self.x, review.partners >= 0
        places = np.where(linked[:, None], self.y.points[review.partners], review.places)
        steps, rest = shortest(places - x.points, x.period), ~review.trusted & ~linked
        if rest.any():
            steps[rest] = steps_near(x.points[rest], x.points[linked], steps[linked], x.period)
        return steps


def _assigned(odds: Floats, targets: Ints, found: float) -> Ints:
    """Each point's partner, where one is likelier than all else. No target is given twice.

    The probabilities come from belief propagation on the matching (Williams and Lau 2014).
    """
    weights, free = odds * (found / (1 - found) ** 2), np.ones_like(odds)
    for _ in range(8):
        bids = weights * free
        claims = weights / (1 + np.maximum(bids.sum(axis=1, keepdims=True) - bids, 0))
        free = 1 / (
            1 + np.maximum(np.bincount(targets.ravel(), claims.ravel())[targets] - claims, 0)
        )
    bids = weights * free
    rows, best = np.arange(len(odds)), bids.argmax(axis=1)
    shares = bids[rows, best] / (1 + bids.sum(axis=1))
    partners = np.where((shares > 0.5) & (odds[rows, best] > 0.02), targets[rows, best], -1)
    contested = np.bincount(partners + 1)[partners + 1] > 1
    return np.where(contested, -1, partners)
