"""From charts back to the data's coordinates and rows."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from ..geometry.periodic import shortest
from ..geometry.sphere import degrees
from ..motion.prediction import coordinates
from ..snapshots import Snapshots
from ..support.arrays import Floats, Ints, frozen
from ..support.executors import in_turns
from ..support.progress import Tick
from .holding import Found
from .outlines import are_inside, disc_radii
from .strips import Strips
from .surface import Surface
from .value import Vortex


def radius_of(found: Found) -> float:
    return float(np.median(disc_radii(found.outlines))) * found.track.paths.surface.unit


def _by_frame(data: Snapshots, census: Sequence[Found]) -> list[list[tuple[int, int]]]:
    """For each frame, the number and the age of each vortex in it."""
    alive: list[list[tuple[int, int]]] = [[] for _ in data.points]
    for number, found in enumerate(census):
        for age, t in enumerate(found.frames):
            alive[t].append((number, age))
    return alive


def centres_of(data: Snapshots, surface: Surface, census: Sequence[Found]) -> list[Floats]:
    """Written as each frame writes its points."""
    centres = [np.empty((len(found.outlines), 2)) for found in census]
    for t, alive in enumerate(_by_frame(data, census)):
        places = np.array([census[k].track.centres[age] for k, age in alive]).reshape(-1, 3)
        written = coordinates(data, t, surface.positions(places)) if alive else ()
        for (k, age), centre in zip(alive, written, strict=True):
            centres[k][age] = centre
    return centres


def labels_of(
    data: Snapshots, surface: Surface, census: Sequence[Found], tick: Tick
) -> tuple[Ints, ...]:
    def label(frame: tuple[int, list[tuple[int, int]]]) -> Ints:
        t, alive = frame
        labels = np.full(len(data.points[t]), -1, np.intp)
        if alive:
            places = np.array([census[k].track.centres[age] for k, age in alive])
            easts = np.array([census[k].track.easts[age] for k, age in alive])
            polygons = np.array([census[k].outlines[age] for k, age in alive])
            points = surface.places(data.points[t])
            strips = Strips(points, np.arange(len(points)), surface)
            rows, which = strips.within(places, np.abs(polygons).max(axis=1))
            z = surface.chart(points, rows[:, None], places[which], easts[which])
            # Backwards, so that where two touch, the earlier in the census has the point.
            inside = np.flatnonzero(are_inside(z, polygons, which))[::-1]
            labels[rows[inside]] = np.array(alive)[which[inside], 0]
        return frozen(labels)

    done: list[Ints] = []
    with closing(
        in_turns(label, enumerate(_by_frame(data, census)), len(data.points[0]) > 5000)
    ) as frames:
        for labels in frames:
            done.append(labels)
            tick(len(done) / len(data))
    return tuple(done)


def vortex_of(data: Snapshots, found: Found, centres: Floats) -> Vortex:
    frames, surface = found.frames, found.track.paths.surface
    outlines = surface.positions(found.track.places(found.outlines))
    if data.sphere:
        outlines = degrees(outlines)
        longitudes = np.unwrap(outlines[..., 0], period=360)
        laps = np.rint((centres[:, 0] - longitudes.mean(axis=1)) / 360)
        outlines[..., 0] = longitudes + 360 * laps[:, None]
    else:
        outlines = centres[:, None] + shortest(outlines - centres[:, None], data.period)
    return Vortex(
        frames=frames,
        times=frozen(data.times[frames.start : frames.stop].copy()),
        centres=frozen(centres),
        outlines=frozen(outlines),
        sense=found.sense,
        radius=radius_of(found),
        turns=float(found.turns),
        retention=found.retention,
    )
