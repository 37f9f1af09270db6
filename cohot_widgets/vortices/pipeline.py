"""Join the steps: paths, spins, spells, members, outlines."""

import numpy as np

from ..geometry.periodic import wrapped
from ..motion import MotionFinder
from ..snapshots import Snapshots
from ..snapshots.timing import step_lengths
from ..support import memory
from ..support.arrays import Floats, frozen
from ..support.executors import Executor
from ..support.notes import Note
from ..support.progress import Progress, ticker
from . import reasons
from .census import Census
from .describing import centres_of, labels_of, radius_of, vortex_of
from .following import follow
from .holding import Found
from .spells import find_spells
from .spin import measure_spins
from .surface import Surface
from .value import Vortices

_BYTES_A_POSITION = 70


def run(
    data: Snapshots,
    finder: MotionFinder,
    wanted: str,
    region: Floats | None,
    progress: Progress,
    executor: Executor | None,
) -> Vortices:
    def nothing(reason: Note) -> Vortices:
        labels = tuple(frozen(np.full(len(points), -1, np.intp)) for points in data.points)
        return Vortices(data, labels, "none", (reason,), (), finder)

    if reason := reasons.too_little(data):
        return nothing(reason)
    size = float(_BYTES_A_POSITION) * sum(map(len, data.points))
    memory.require(size / (7 if data.grid else 1), "a census", "Use fewer points or frames.")
    # Ids are followed directly, which is quicker than by way of a `Motion`.
    by_ids = wanted != "learn" and finder.has_tracks
    motion = None if by_ids else finder.find(wanted, progress, executor)
    if motion and motion.kind == "none":
        return nothing(reasons.no_motion(data))
    learned = motion if motion and motion.kind == "learn" else None

    surface, lengths = Surface.of(data), step_lengths(data)
    paths = follow(data, learned, surface, ticker(progress, "Following the paths"))
    spins = measure_spins(paths, ticker(progress, "Measuring the spin"))
    spells = find_spells(spins, lengths)
    census = Census(paths, lengths)
    census.take(spells, ticker(progress, "Gathering the vortices"))

    clear = [found for found in census.found if not found.too_fast]
    clear.sort(key=lambda found: (-len(found.outlines), -radius_of(found)))
    kept: list[tuple[Found, Floats]] = [
        pair
        for pair in zip(clear, centres_of(data, surface, clear), strict=True)
        if region is None or _visits(data, pair[1], region)
    ]
    labels = labels_of(data, surface, [found for found, _ in kept], ticker(progress, "Outlining"))
    too_fast = len(census.found) - len(clear)
    notes = (
        *([] if kept else [reasons.why_none(spins, len(spells), too_fast, len(clear))]),
        *reasons.limits(data, paths, learned, too_fast if kept else 0),
    )
    vortices = tuple(vortex_of(data, *pair) for pair in kept)
    return Vortices(data, labels, "learn" if learned else "tracks", notes, vortices, finder)


def _visits(data: Snapshots, centres: Floats, region: Floats) -> bool:
    period = np.array([360, np.inf]) if data.sphere else data.period
    places = wrapped(centres, np.nan_to_num(region[:, 0], neginf=0), period)
    return bool(((places >= region[:, 0]) & (places <= region[:, 1])).all(axis=1).any())
