"""From charts back to the data's coordinates and rows."""

from collections.abc import Sequence

import numpy as np

from ..geometry.periodic import shortest
from ..geometry.sphere import degrees
from ..motion.prediction import coordinates
from ..snapshots import Snapshots
from ..support.arrays import Floats, Ints, frozen
from .census import Found
from .outlines import are_inside, disc_radii
from .strips import Strips
from .surface import Surface
from .value import Vortex


def radius_of(found: Found) -> float:
    return float(np.median(disc_radii(found.outlines))) * found.track.paths.surface.unit


def described(
    data: Snapshots, surface: Surface, census: Sequence[Found]
) -> tuple[tuple[Vortex, ...], tuple[Ints, ...]]:
    """The vortices, and each frame's labels."""
    alive: list[list[int]] = [[] for _ in data.points]
    for number, found in enumerate(census):
        for t in found.track.frames:
            alive[t].append(number)
    centres = [np.empty((len(found.outlines), 2)) for found in census]
    labels = [np.full(len(points), -1, np.intp) for points in data.points]
    for t, numbers in enumerate(alive):
        if not numbers:
            continue
        now = [(census[k], t - census[k].track.frames.start) for k in numbers]
        places = np.array([found.track.centres[age] for found, age in now])
        easts = np.array([found.track.easts[age] for found, age in now])
        polygons = np.array([found.outlines[age] for found, age in now])
        points = surface.places(data.positions(t))
        strips = Strips(points, np.arange(len(points)), surface)
        rows, which = strips.within(places, np.abs(polygons).max(axis=1))
        z = surface.chart(points, rows[:, None], places[which], easts[which])
        inside = are_inside(z, polygons, which)[:, 0]
        # Where two touch, the earlier in the census has the point.
        labels[t][rows[inside][::-1]] = np.array(numbers)[which[inside][::-1]]
        written = coordinates(data, t, surface.positions(places))
        for k, (_, age), centre in zip(numbers, now, written, strict=True):
            centres[k][age] = centre
    vortices = (_vortex(data, surface, *pair) for pair in zip(census, centres, strict=True))
    return tuple(vortices), tuple(map(frozen, labels))


def _vortex(data: Snapshots, surface: Surface, found: Found, centres: Floats) -> Vortex:
    frames, outlines = found.track.frames, surface.positions(found.track.places(found.outlines))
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
        turns=float(abs(found.turns.sum()) / (2 * np.pi)),
        retention=found.retention,
    )
