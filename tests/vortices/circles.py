"""Censuses of circles, whose every number is known without a search."""

import numpy as np
import pyproj

import cohot_widgets as cw
from cohot_widgets.motion import MotionFinder
from cohot_widgets.vortices import Vortex, Vortices

GLOBE = pyproj.Geod(a=6371008.8, f=0)
DATES = np.array(["2005-04-01", "2005-04-02", "2005-04-04", "2005-04-08"], "M8[D]")


def frames(times=DATES, low=(0, 0), high=(10, 10), **options):
    points = np.random.default_rng(0).uniform(low, high, (len(times), 200, 2))
    return cw.Snapshots.from_points(points, times=times, **options)


def circle(data, centres, radius, first=0, sense=1, corners=48):
    """On the sphere its radius is in km, and its longitudes run on from its centre's."""
    centres, angles = np.array(centres, float), np.arange(corners) * 2 * np.pi / corners
    outlines = centres[:, None] + radius * np.column_stack([np.cos(angles), np.sin(angles)])
    if data.sphere:
        for (lon, lat), outline in zip(centres, outlines, strict=True):
            ones = np.ones(corners)
            east, north, _ = GLOBE.fwd(
                lon * ones, lat * ones, 90 - np.degrees(angles), 1000 * radius * ones
            )
            outline[:] = np.column_stack([np.unwrap([lon, *east], period=360)[1:], north])
    span = range(first, first + len(centres))
    return Vortex(span, data.times[span], centres, outlines, sense, radius, 2.5, 0.875)


def census(data, *vortices):
    labels = tuple(np.full(len(points), -1) for points in data.points)
    notes = () if vortices else (cw.Note("no-vortex-no-turn", "Nothing turns."),)
    return Vortices(data, labels, "tracks", notes, vortices, MotionFinder(data))


def pair(data):
    """One that lives throughout, and a later one of the other sense with fewer vertices."""
    return census(
        data,
        circle(data, [[2, 3], [3, 3], [4, 3], [5, 4]], 1.5),
        circle(data, [[8, 8], [7, 8]], 0.5, first=1, sense=-1, corners=20),
    )
