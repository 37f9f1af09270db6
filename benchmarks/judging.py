"""Judge a census of vortices by the true velocity field, with code that shares nothing with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
import xarray as xr
from scipy.ndimage import map_coordinates, maximum_filter
from skimage.measure import find_contours

import cohot_widgets as cw

KM = np.radians(6371.0088)


@dataclass(frozen=True)
class Field:
    """Linear between even nodes. On the sphere it is in degrees a day, and times are days."""

    #: (2, time, x, y)
    velocity: np.ndarray
    #: The first node and the step, along time, x and y.
    first: np.ndarray
    steps: np.ndarray
    periodic: bool = False
    #: The date of time 0, for a field on the sphere.
    epoch: np.datetime64 | None = None

    @classmethod
    def from_netcdf(cls, path: Path) -> "Field":
        with xr.open_dataset(path) as file:
            u, v = (file[name].transpose("time", "longitude", "latitude") for name in file)
            days = (file.time - file.time[0]) / np.timedelta64(1, "D")
            axes = np.array([a.values[:2] for a in (days, file.longitude, file.latitude)])
            degrees = np.array([u / np.cos(np.radians(file.latitude)), v]) * 86.4 / KM
            return cls(
                np.nan_to_num(degrees), axes[:, 0], np.diff(axes)[:, 0], False, file.time.values[0]
            )

    def clock(self, times: np.ndarray) -> np.ndarray:
        return times if self.epoch is None else (times - self.epoch) / np.timedelta64(1, "D")

    def at(self, values: np.ndarray, t: float, points: np.ndarray) -> np.ndarray:
        places = ((points - self.first[1:]) / self.steps[1:]).T
        step, share = divmod((t - self.first[0]) / self.steps[0], 1)
        before, after = (values[int(np.clip(step + k, 0, len(values) - 1))] for k in (0, 1))
        mode = "grid-wrap" if self.periodic else "constant"
        return map_coordinates(before + share * (after - before), places, order=1, mode=mode)

    def __call__(self, t: float, points: np.ndarray) -> np.ndarray:
        return np.column_stack([self.at(part, t, points) for part in self.velocity])

    @property
    def short_step(self) -> float:
        """In which nothing moves more than a cell."""
        return float(self.steps[1:].min() / np.abs(self.velocity).max())

    def step(self, points: np.ndarray, t: float, h: float) -> np.ndarray:
        a = self(t, points)
        b = self(t + h / 2, points + h / 2 * a)
        c = self(t + h / 2, points + h / 2 * b)
        return points + h / 6 * (a + 2 * b + 2 * c + self(t + h, points + h * c))

    def carry(self, points: np.ndarray, start: float, stop: float) -> np.ndarray:
        times = np.linspace(start, stop, int((stop - start) / self.short_step) + 2)
        for t in times[:-1]:
            points = self.step(points, t, times[1] - times[0])
        return points

    def offsets(self, points: np.ndarray, centre: np.ndarray) -> np.ndarray:
        """As lengths, the short way round."""
        gaps = points - centre
        if self.periodic:
            box = self.steps[1:] * self.velocity.shape[2:]
            return gaps - box * np.rint(gaps / box)
        return gaps if self.epoch is None else gaps * KM * [np.cos(np.radians(centre[1])), 1]

    def radius(self, outline: np.ndarray) -> float:
        return (shapely.Polygon(self.offsets(outline, outline.mean(axis=0))).area / np.pi) ** 0.5


def kept_shares(field: Field, outlines: list[np.ndarray], spans: np.ndarray) -> np.ndarray:
    """Of fresh tracers put in each outline, the share that end its span near their median."""
    random, fresh = np.random.default_rng(0), []
    for outline in outlines:
        drawn = random.uniform(outline.min(axis=0), outline.max(axis=0), (1000, 2))
        fresh.append(drawn[shapely.contains_xy(shapely.Polygon(outline), *drawn.T)][:200])
    owners, points = np.repeat(np.arange(len(fresh)), list(map(len, fresh))), np.vstack(fresh)
    times = np.unique(spans)
    for start, stop in pairwise(times):
        moving = (spans[owners, 0] <= start) & (spans[owners, 1] >= stop)
        points[moving] = field.carry(points[moving], start, stop)
    shares = []
    for k, outline in enumerate(outlines):
        ends = points[owners == k]
        gaps = np.hypot(*field.offsets(ends, np.median(ends, axis=0)).T)
        shares.append(np.mean(gaps <= 1.5 * field.radius(outline)))
    return np.array(shares)


def holding(field: Field, found: Sequence[cw.Vortex]) -> float:
    """The share of the vortices that keep 80% of fresh tracers from their birth to their death."""
    spans = np.array([field.clock(vortex.times[[0, -1]]) for vortex in found])
    return float(np.mean(kept_shares(field, [v.outlines[0] for v in found], spans) >= 0.8))


class Reference(NamedTuple):
    #: Halfway through the span.
    centre: np.ndarray
    radius: float
    sense: int


def count_found(
    field: Field, found: Sequence[cw.Vortex], references: list[Reference], span: float
) -> int:
    """Those for which a vortex of the same sense, place and rough size lives 2/3 of the span."""

    def matches(vortex: cw.Vortex, reference: Reference) -> bool:
        times = field.clock(vortex.times)
        centre = vortex.centres[np.abs(times - span / 2).argmin()]
        return bool(
            vortex.sense == reference.sense
            and min(times[-1], span) - times[0] >= 2 / 3 * span
            and np.hypot(*field.offsets(centre, reference.centre)) <= reference.radius
            and reference.radius / 2 <= vortex.radius <= 2 * reference.radius
        )

    return sum(any(matches(vortex, reference) for vortex in found) for reference in references)


def references_by_vorticity(field: Field, span: float, least_radius: float) -> list[Reference]:
    """In a periodic box: the widest closed contours of Lagrangian-averaged vorticity (Haller,
    Hadjighasem, Farazmand and Huhn 2016) that keep 95% of their tracers and make 1.25 turns."""
    (u, v), cell, size = field.velocity, field.steps[1], 2 * field.velocity.shape[2]
    curl = np.roll(v, -1, 1) - np.roll(v, 1, 1) - np.roll(u, -1, 2) + np.roll(u, 1, 2)
    points, turned = np.indices((size, size)).reshape(2, -1).T * cell / 2, np.zeros(size**2)
    times, h = np.linspace(0, span, int(span / field.short_step) + 2, retstep=True)
    for t in times[:-1]:
        turned += field.at(curl, t, points) / (2 * cell) * h / (4 * np.pi)
        points = field.step(points, t, h)
    turned, reach = turned.reshape(size, size), size // 8
    peaks = (np.abs(turned) == maximum_filter(np.abs(turned), 9, mode="wrap")) & (
        turned**2 > 1.25**2
    )
    candidates = []
    for peak in sorted(np.argwhere(peaks), key=lambda peak: -abs(turned[*peak])):
        sense = int(np.sign(turned[*peak]))
        window = sense * np.roll(turned, reach - peak, (0, 1))[: 2 * reach, : 2 * reach]
        for level in np.linspace(0.1, 0.95, 18) * window[reach, reach]:
            for line in find_contours(window, level):
                if len(line) > 8 and (line[0] == line[-1]).all():
                    shape, outline = shapely.Polygon(line), (line + peak - reach) * cell / 2
                    inside = shapely.contains_xy(shape, *np.indices(window.shape))
                    wide = field.radius(outline) >= least_radius
                    if inside[reach, reach] and wide and window[inside].mean() >= 1.25:
                        candidates.append((outline, peak * cell / 2, sense))
    shares = kept_shares(
        field, [c[0] for c in candidates], np.tile([0, span], (len(candidates), 1))
    )
    chosen: list[tuple[np.ndarray, np.ndarray, int]] = []
    good = [c for c, share in zip(candidates, shares, strict=True) if share >= 0.95]
    for outline, start, sense in sorted(good, key=lambda c: -field.radius(c[0])):
        shapes = (shapely.Polygon(field.offsets(other[0], start)) for other in chosen)
        if not any(shapely.contains_xy(shape, 0, 0) for shape in shapes):
            chosen.append((outline, start, sense))
    halfway = field.carry(np.array([start for _, start, _ in chosen]), 0, span / 2)
    return [Reference(at, field.radius(c[0]), c[2]) for at, c in zip(halfway, chosen, strict=True)]


def references_in(table: Path) -> list[Reference]:
    rows = np.genfromtxt(table, delimiter=",", names=True)
    return [
        Reference(
            np.array([r["longitude_45"], r["latitude_45"]]), r["radius_km"], np.sign(r["turns"])
        )
        for r in rows
    ]
