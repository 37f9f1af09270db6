"""Tracers for a census of a velocity field: dense enough, often enough, and everywhere."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..advection import Current, opened
from ..core import memory
from ..core.arrays import Bools, Floats, stacked
from ..core.notes import Log, Phrase, keyword
from ..core.progress import Progress, silent
from ..data import Snapshots
from ..data.checks import whole
from ..data.recipe import Recipe
from ..geometry.distances import EARTH_RADIUS_KM, shortest
from .value import require_surface

# The fastest water turns by this many radians a step, well under half a turn.
_TURN = 1.0
_FEWEST_STEPS, _MOST_STEPS = 30, 5000
# A long record may have more: this many for each of its own times.
_MOST_A_FIELD = 30
# The flow's length scale, its speed over its vorticity, is this many spacings of the tracers.
_PER_LENGTH = 3.5
FEWEST_TRACERS = 10_000
# Beyond this many positions in all frames, the tracers are thinned as far as the flow allows.
POSITIONS, _THINNEST = 8e6, 1 / 4
#: Down to this share, thinning is not worth a note, or cutting the field into tiles.
HARDLY_THINNED = 0.7
_BYTES_A_POSITION = 130
_RELEASE_EVERY = 3
# Of half a spacing, which holds a quarter of a tracer on average.
_MOST_IN_A_CELL = 5
LABEL = "Carrying the tracers"


def tracers_for(
    velocity: Any,
    *,
    start: Any = None,
    stop: Any = None,
    region: Any = None,
    n: int | str = "auto",
    progress: Progress = silent,
    log: Log | None = None,
    **reading: Any,
) -> Snapshots:
    """Snapshots with ids, on which `take_census` finds the field's vortices.

    `reading` holds further keywords of `cw.tracers`. Warnings go to `log`, if there is one.
    """
    log, quiet = log or Log(), log is not None
    progress(0, 1, LABEL)
    with opened(velocity, log, region=region, **reading) as current:
        data = released(current, surveyed(current, start, stop), n, log, progress)
    if not quiet:
        log.emit()
    return data._made_by(
        recipe_for(velocity, start=start, stop=stop, region=region, n=n, **reading)
    )


def recipe_for(velocity: Any, **keywords: Any) -> Recipe | None:
    given = {
        name: value for name, value in keywords.items() if not (name == "n" and value == "auto")
    }
    return Recipe.reading("cw.find_vortices", velocity, given, ".snapshots")


class Survey(NamedTuple):
    """The flow at random places and a few times. The tracers' steps and spacing follow from it."""

    times: Floats
    #: That of the fluid.
    area: float
    points: Floats
    #: Less the mean of their time.
    velocities: Floats
    #: Half the vorticity, without its sign.
    rates: Floats
    #: Whether the water there turns rather than shears: its strain is under half its rate.
    in_cores: Bools

    def only(self, chosen: Bools) -> "Survey":
        return Survey._make([self.times, self.area * chosen.mean(), *(v[chosen] for v in self[2:])])

    @property
    def rate(self) -> float:
        """That at which the fastest water turns. Calm water plays no part."""
        rates = np.sort(self.rates)
        active = rates[np.cumsum(np.square(rates)) > 1e-3 * np.square(rates).sum()]
        return float(np.quantile(active, 0.999)) if len(active) else 0.0

    @property
    def slow_rate(self) -> float:
        """That of the slower cores. Water that hardly stirs beside the fastest plays no part."""
        rates = self.rates[self.in_cores & (self.rates > 1e-3 * self.rate)]
        return float(np.quantile(rates, 0.25)) if len(rates) else math.inf

    @property
    def length(self) -> float:
        """The flow's length scale: its speed over its vorticity."""
        turning = np.square(self.rates).mean()
        return math.sqrt(self.velocities.var(axis=0).sum() / turning) / 2 if turning else math.inf

    def wanted(self, resolution: float | None) -> float:
        """How many tracers resolve it. A field has no detail within a cell, however noisy it is."""
        return self.area / max(self.length / _PER_LENGTH, (resolution or 0) / 2.5) ** 2


def surveyed(current: Current, start: Any, stop: Any) -> Survey:
    require_surface(len(current.box))
    # A vortex is born before it dies, whichever way the times were given.
    first, last = sorted(current.span(start, stop))
    area, parts = current.area(first), []
    gap = (current.resolution or math.sqrt(area) / 1000) / 2
    times = np.linspace(first, last, 1 if current.steady else 7)
    count = (
        int(np.clip(area / (2 * gap) ** 2 / len(times), 5000, 50_000))
        if current.resolution
        else 5000
    )
    for seed, t in enumerate(times):
        points = current.scatter(t, count, seed)
        if current.sphere:
            points = points[np.abs(points[:, 1]) < 85] if np.ptp(current.box[1]) > 10 else points
        u = current(t, points) * metric(current, points)
        slopes = []
        for axis in np.eye(2):
            beside = points + gap * axis / metric(current, points)
            slopes.append((current(t, beside) * metric(current, beside) - u) / gap)
        (ux, vx), (uy, vy) = (slope.T for slope in slopes)
        rates, strains = np.abs(vx - uy) / 2, np.hypot(ux - vy, vx + uy) / 2
        measured = points, u - u.mean(axis=0), rates, strains < rates / 2
        parts.append([values[np.isfinite(rates)] for values in measured])
    survey = Survey(times, area, *stacked(parts))
    return survey._replace(times=_times(current, first, last, survey.rate))


def released(
    current: Current, survey: Survey, n: int | str, log: Log, progress: Progress
) -> Snapshots:
    """In the whole region at once."""
    times = survey.times
    auto = isinstance(n, str) and n == "auto"
    count = _count(survey.wanted(current.resolution), len(times), log) if auto else whole(n, "n", 2)
    memory.require(
        float(_BYTES_A_POSITION) * count * len(times),
        f"a census with {count:,} tracers in {len(times):,} frames",
        Phrase("Choose a smaller {region}, an earlier {stop}, or {~a lower} {n}."),
    )
    return carried(current, times, count, survey.area, log, progress)


def metric(current: Current, points: Floats) -> Floats:
    """The length of a unit of each coordinate."""
    sides = np.ones_like(points)
    if current.sphere:
        sides[:, 0] = np.maximum(np.cos(np.radians(points[:, 1])), 1e-6)
        sides *= np.radians(EARTH_RADIUS_KM)
    return sides


def _times(current: Current, first: float, last: float, rate: float) -> Floats:
    longest = (last - first) / max((last - first) * rate / _TURN, _FEWEST_STEPS)
    if last - first > max(_MOST_STEPS, _MOST_A_FIELD * current.count) * longest:
        raise memory.too_large(
            f"the fastest water turns {(last - first) * rate / (2 * math.pi):,.0f} times from "
            "start to stop, too long to follow.",
            Phrase("Choose an earlier {stop}, or check the units."),
        )
    # Round steps make round times: hours and days for dates, else 1, 2 or 5 times a power of ten.
    steps = np.array([1, 2, 2.5, 5]) * 10 ** math.floor(math.log10(longest))
    if current.labels(np.array([first, last])).dtype.kind == "M" and longest >= 60:
        minutes = [1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720]
        steps = 60 * np.append(minutes, 1440 * np.arange(1, longest / 86400 + 2))
    step = steps[np.abs(np.log(steps / longest * 1.15)).argmin()]
    return np.linspace(first, last, math.ceil((last - first) / step - 1e-6) + 1)


def _count(wanted: float, frames: int, log: Log) -> int:
    wanted = max(wanted, FEWEST_TRACERS)
    count = max(min(wanted, POSITIONS / frames), _THINNEST * wanted)
    if count < HARDLY_THINNED * wanted:
        enough = keyword("n", _rounded(wanted))
        log.note(
            "thinned",
            "The tracers were thinned to save time, so the smallest vortices may be missed.",
            Phrase(
                "Choose a smaller region or a shorter time, or {}. find_vortices thins none.",
                enough,
            ),
        )
    return _rounded(count)


def _rounded(count: float) -> int:
    return int(float(f"{count:.2g}"))


def carried(
    current: Current, times: Floats, count: int, area: float, log: Log, progress: Progress
) -> Snapshots:
    """So many tracers start in this area of fluid, and more follow where those grow thin."""
    points, ids, issued = [current.scatter(times[0], count, 0)], [np.arange(count)], count
    spacing = math.sqrt(area / count)
    start = current.snapshots(points * 2, ids * 2, times[:2])
    for t in range(1, len(times)):
        progress(t, len(times), LABEL)
        moved, arrived = current.carry(points[-1], times[t - 1], times[t])
        moved, names = moved[arrived], ids[-1][arrived]
        if t % _RELEASE_EVERY == 0 or 2 * len(moved) < count:
            kept = _uncrowded(start.in_space(moved), spacing)
            moved, names = moved[kept], names[kept]
            # What has left the region is followed on, until the farthest must make room.
            if len(moved) > 1.5 * count:
                beyond = _beyond(current, moved)
                kept = beyond <= np.partition(beyond, int(1.5 * count))[int(1.5 * count)]
                moved, names = moved[kept], names[kept]
            new = _where_thin(current.scatter(times[t], count, t), moved, start, spacing)
            new = new[: max(3 * count - len(moved), 0)]  # Converging water gathers tracers.
            moved, names = np.vstack([moved, new]), np.append(names, issued + np.arange(len(new)))
            issued += len(new)
        points.append(moved)
        ids.append(names)
    log.note(
        "tracers",
        f"{count:,} simulated tracers started, and {issued - count:,} more "
        "were released where the current had left too few.",
    )
    data = current.snapshots(points, ids, times)
    del points, ids
    memory.give_back()  # These are as large as their copy, and would add to the census's peak.
    return data


def _uncrowded(positions: Floats, spacing: float) -> Bools:
    """All but the younger ones where converging water has packed them tighter than chance does."""
    cells = (
        np.floor(positions / (spacing / 2)) @ np.array([1, math.pi, math.e])[: positions.shape[1]]
    )
    order, kept = np.argsort(cells, kind="stable"), np.ones(len(cells), bool)
    kept[order[_MOST_IN_A_CELL:]] = (
        cells[order[_MOST_IN_A_CELL:]] != cells[order[:-_MOST_IN_A_CELL]]
    )
    return kept


def _where_thin(offered: Floats, present: Floats, start: Snapshots, spacing: float) -> Floats:
    """Those with under three tracers in a disc that should hold ten, which chance seldom does."""
    from .strips import Strips  # These bring Numba, which is slow to import.
    from .surface import Surface

    if len(present) < 3:
        return offered
    surface = Surface.of(start)
    # The offered ones are sorted too, since a search is quick from one neighbour to the next.
    new, old = (Strips(surface.places(p), np.arange(len(p)), surface) for p in (offered, present))
    reach = math.sqrt(10 / math.pi) * spacing / surface.unit
    return offered[new.names[old.nearest_rows(new.places, 3)[0][:, -1] > reach]]


def _beyond(current: Current, points: Floats) -> Floats:
    """How far outside the region each point is, in its widths."""
    period = np.array([360, np.inf]) if current.sphere else current.period
    offsets = np.abs(shortest(points - current.box.mean(axis=1), period))
    return np.maximum((offsets / np.ptp(current.box, axis=1)).max(axis=1) - 0.5, 0)
