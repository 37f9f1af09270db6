"""The steps of a census in order, and its vortices in the data's own coordinates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core import memory
from ..core.arrays import Floats, frozen
from ..core.notes import Note
from ..core.parallel import Executor
from ..core.progress import Progress, ticker
from ..data import Snapshots
from ..data.time.timing import step_lengths
from ..geometry.distances import degrees, shortest, wrapped
from ..lineage.observations import elapsed
from ..motion import MotionFinder
from ..motion.prediction import coordinates
from . import reasons
from .census import FEWEST_FRAMES, Census
from .convergence import sinks
from .following import follow
from .found import Found, longest_run, share_near
from .kin import kinship, overlaps
from .labelling import labels_of
from .observer import at_rest, observer_angles, turned
from .outlines import disc_radii
from .pathlines import Paths, Track
from .rotation import LEAST_TURN, measure_swirl, rotation_intervals
from .surface import Surface
from .value import Vortices
from .vortex import SERIES, End, Sighting, Vortex, during

_BYTES_A_POSITION = 70
# A vortex's water is looked for this many turns before its birth and after its death. It is lost if
# that share of it has left the data, and scattered unless half lies within so many radii.
_BEYOND, _LOST, _TOGETHER = 1.0, 0.3, 2.5


class Search(NamedTuple):
    sightings: list[Sighting]
    motion: str
    #: Why there are none, should that be so.
    reason: Note
    #: How many were left out, as they turn too fast.
    too_fast: int = 0
    notes: tuple[Note, ...] = ()


def search(
    data: Snapshots,
    finder: MotionFinder,
    wanted: str,
    progress: Progress,
    executor: Executor | None,
) -> Search:
    if reason := reasons.too_little(data):
        return Search([], "none", reason)
    size = float(_BYTES_A_POSITION) * sum(map(len, data.points))
    memory.require(size / (7 if data.grid else 1), "a census", "Use fewer points or frames.")
    # Ids are followed directly, which is quicker than by way of a `Motion`.
    by_ids = wanted != "learn" and finder.has_tracks
    motion = None if by_ids else finder.find(wanted, progress, executor)
    if motion and motion.kind == "none":
        return Search([], "none", reasons.no_motion())
    learned = motion if motion and motion.kind == "learn" else None

    surface, lengths = Surface.of(data), step_lengths(data)
    seen = follow(data, learned, surface, ticker(progress, "Following the paths"))
    memory.give_back()  # What following has freed would add to the peak, which comes next.
    angles = observer_angles(seen)
    paths = seen if angles is None else at_rest(seen, angles)
    swirls = measure_swirl(paths, ticker(progress, "Measuring the spin"))
    intervals, census = rotation_intervals(swirls, lengths), Census(paths, lengths)
    census.take(intervals + sinks(swirls[0]), ticker(progress, "Gathering the vortices"))

    least = (min(data.grid.spacing) if data.grid else data._resolution) / 2
    clear = [f for f in census.found if not f.too_fast and _radius(f) >= least]
    if angles is not None:
        clear = [_as_seen(found, seen, angles) for found in clear]
    too_fast = sum(found.too_fast for found in census.found)
    sightings = [
        Sighting(_vortex(data, found, centres), (_end(found, -1), _end(found, 1)))
        for found, centres in zip(clear, _centres(data, surface, clear), strict=True)
    ]
    reason = reasons.why_none(reasons.clearest(swirls), len(intervals), too_fast)
    notes = tuple(reasons.limits(data, paths, learned, angles))
    return Search(sightings, "learn" if learned else "tracks", reason, too_fast, notes)


def census_of(
    data: Snapshots, finder: MotionFinder, found: Search, region: Floats | None, progress: Progress
) -> Vortices:
    every = _ordered(_unnested(data, _ordered(found.sightings)))
    vortices = tuple(one.vortex for one in every)
    labels = labels_of(data, vortices, ticker(progress, "Outlining"))
    census = Vortices(
        data, labels, found.motion, (), vortices, finder, _known_kin=kinship(data, every)
    )
    if region is not None:
        census = census._only(np.array([_visits(data, v.centres, region) for v in vortices], bool))
    first = [] if census else [reasons.elsewhere(len(every)) if every else found.reason]
    return replace(
        census, notes=(*first, *reasons.of_vortices(census, found.too_fast), *found.notes)
    )


def _ordered(sightings: list[Sighting]) -> list[Sighting]:
    return sorted(sightings, key=lambda one: (-len(one.vortex.frames), -one.vortex.radius))


def _unnested(data: Snapshots, sightings: list[Sighting]) -> list[Sighting]:
    """Where one has its centre in another, the later in the list keeps its longest time apart."""
    kept: dict[int, Sighting] = dict(enumerate(sightings))
    shared = overlaps(data, [one.vortex for one in sightings])
    for (senior, junior), taken in sorted(shared.items(), key=lambda pair: pair[0][::-1]):
        if senior in kept and junior in kept:
            vortex = kept[junior].vortex
            taken = taken & set(kept[senior].vortex.frames)
            frames = longest_run(~np.isin(vortex.frames, list(taken)), vortex.frames)
            turn = 2 * np.pi * vortex.turns * (len(frames) - 1) / (len(vortex.frames) - 1)
            if len(frames) < FEWEST_FRAMES or turn < LEAST_TURN:
                del kept[junior]
            elif frames != vortex.frames:
                ages = np.subtract(frames, vortex.frames[0])
                series = {name: getattr(vortex, name)[ages] for name in SERIES}
                # At an end that was cut, its water is in the other one.
                t = max(taken) if frames[0] > vortex.frames[0] else min(taken)
                cut = End(t, *vortex.centres[t - vortex.frames[0]])
                ends = kept[junior].ends
                first, last = (ends[k] if frames[k] == vortex.frames[k] else cut for k in (0, -1))
                kept[junior] = Sighting(during(data, vortex, frames, series), (first, last))
    return list(kept.values())


def _visits(data: Snapshots, centres: Floats, region: Floats) -> bool:
    period = np.array([360, np.inf]) if data.sphere else data.period
    places = wrapped(centres, np.nan_to_num(region[:, 0], neginf=0), period)
    return bool(((places >= region[:, 0]) & (places <= region[:, 1])).all(axis=1).any())


def _radius(found: Found) -> float:
    return float(np.median(disc_radii(found.outlines))) * found.track.paths.surface.unit


def _as_seen(found: Found, paths: Paths, angles: Floats) -> Found:
    """By the observer, whose view has turned by these angles."""
    own = angles[found.track.frames]
    track = Track(paths, found.track.frames, turned(found.track.centres, own))
    return found._replace(track=track, outlines=found.outlines * np.exp(1j * own)[:, None])


def _end(found: Found, way: int) -> End:
    """Before its birth for −1, and after its death for +1."""
    paths, frames = found.track.paths, found.frames
    steps = max(round(_BEYOND * len(frames) / found.turns), 2)
    t = int(np.clip(frames[-(way > 0)] + way * steps, 0, len(paths.frames) - 1))
    rows = paths.rows(found.members, np.array([t]))[0]
    if not len(rows) or np.mean(rows < 0) > _LOST:
        return End(t, lost=bool(len(rows)))
    track = Track(paths, np.array([t]), paths.places[rows[rows >= 0][:1]])
    z = track.chart(found.members)[0]
    if share_near(z, _TOGETHER * _radius(found) / paths.surface.unit) < 0.5:
        return End(t)
    median = complex(np.nanmedian(z.real), np.nanmedian(np.where(np.isnan(z), np.nan, z.imag)))
    place = paths.surface.positions(track.places(np.array([[median]]))[0])
    return End(t, *(degrees(place) if paths.surface.sphere else place)[0])


def _centres(data: Snapshots, surface: Surface, census: Sequence[Found]) -> list[Floats]:
    """In the data's coordinates, and in the range of them that each frame uses."""
    alive: list[list[tuple[int, int]]] = [[] for _ in data.points]
    for number, found in enumerate(census):
        for age, t in enumerate(found.frames):
            alive[t].append((number, age))
    centres = [np.empty((len(found.outlines), 2)) for found in census]
    for t, own in enumerate(alive):
        places = np.array([census[k].track.centres[age] for k, age in own]).reshape(-1, 3)
        written = coordinates(data, t, surface.positions(places)) if own else ()
        for (k, age), centre in zip(own, written, strict=True):
            centres[k][age] = centre
    return centres


def _vortex(data: Snapshots, found: Found, centres: Floats) -> Vortex:
    frames, surface = found.frames, found.track.paths.surface
    outlines = surface.positions(found.track.places(found.outlines))
    if data.sphere:
        outlines = degrees(outlines)
        longitudes = np.unwrap(outlines[..., 0], period=360)
        laps = np.rint((centres[:, 0] - longitudes.mean(axis=1)) / 360)
        outlines[..., 0] = longitudes + 360 * laps[:, None]
    else:
        outlines = centres[:, None] + shortest(outlines - centres[:, None], data.period)
    rates = found.profiles / np.abs(np.diff(elapsed(data)[frames])) * [[surface.unit], [1]]
    rates = np.pad(rates, [(0, 0), (1, 1)], "edge")
    speeds, vorticities = (rates[:, :-1] + rates[:, 1:]) / 2
    return Vortex(
        frames=frames,
        times=frozen(data.times[frames.start : frames.stop].copy()),
        centres=frozen(centres),
        outlines=frozen(outlines),
        sense=found.sense,
        radius=_radius(found),
        turns=float(found.turns),
        retention=found.retention,
        swirl_speeds=frozen(speeds),
        vorticities=frozen(vorticities),
        renews=not len(found.members),
    )
