"""Outlines as closed lines. One that crosses the map's edge has a line on each side."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..geometry.projection import Projection
from ..support.arrays import Floats
from .scene import Scene


def rings(scene: Scene, centres: Floats, polygons: Floats) -> list[list[Floats]]:
    """The rings of each polygon of one vortex."""
    projection = scene.projection
    if projection is not None and projection.world:
        return [list(_on_the_world(projection, polygon)) for polygon in polygons]
    if projection is not None:
        return [[ring] for ring in projection(polygons.reshape(-1, 2)).reshape(polygons.shape)]
    moved = polygons + (scene.place(centres) - centres)[:, None]
    if scene.data.period is None:
        return [[ring] for ring in moved]
    return [list(_in_the_box(ring, scene.corner, scene.data.period)) for ring in moved]


def _laps(low: float, high: float, start: float, length: float) -> list[float]:
    """The shifts, by whole periods, that bring some of an interval into the period from `start`."""
    if not np.isfinite(length):
        return [0.0]
    first, last = np.floor((low - start) / length), np.ceil((high - start) / length)
    return (-length * np.arange(first, max(last, first + 1))).tolist()


def _in_the_box(ring: Floats, corner: Floats, period: Floats) -> Iterator[Floats]:
    """Whole copies, which the browser cuts off at the box."""
    for shift in itertools.product(*map(_laps, ring.min(axis=0), ring.max(axis=0), corner, period)):
        yield ring + shift


def _on_the_world(projection: Projection, polygon: Floats) -> Iterator[Floats]:
    """The map's edge is curved, so what lies past it is pressed onto it."""
    east, lat = (polygon[:, 0] - projection.centre[0] + 180) % 360 - 180, polygon[:, 1]
    closed = np.unwrap(np.append(east, east[0]), period=360)
    if abs(closed[-1] - closed[0]) > 180:
        # It circles a pole: a cap from one edge of the map to the other.
        order = np.argsort(east)
        seam = np.interp(180, east, lat, period=360)
        east = np.r_[-180, east[order], 180, 0]
        lat = np.r_[seam, lat[order], seam, np.copysign(90, lat.mean())]
    else:
        east = closed[:-1]
    for shift in _laps(east.min(), east.max(), -180, 360):
        inside = np.clip(east + shift, -180 + 1e-9, 180 - 1e-9)
        yield projection(np.column_stack([inside + projection.centre[0], lat]))
