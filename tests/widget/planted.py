"""Censuses that are made by hand, so that tests know what must be drawn."""

import numpy as np

import cohot_widgets as cw
from cohot_widgets.motion import MotionFinder
from cohot_widgets.vortices import Vortex, Vortices

CIRCLE = np.exp(2j * np.pi * np.arange(48) / 48).view(float).reshape(-1, 2)


def still_water(low, high, n=1500, frames=11, **keywords):
    points = np.random.default_rng(0).uniform(low, high, (n, 2))
    return cw.Snapshots.from_points([points] * frames, ids=[np.arange(n)] * frames, **keywords)


def disc(data, frames, centre, radius, sense=1, drift=(0, 0)):
    centres = np.add(centre, np.outer(np.arange(len(frames)), drift))
    outlines = centres[:, None] + radius * CIRCLE
    return Vortex(frames, data.times[frames], centres, outlines, sense, radius, 2.5, 0.93)


def census(data, *vortices, notes=()):
    labels = tuple(np.full(len(points), -1) for points in data.points)
    return Vortices(data, labels, "tracks", notes, vortices, MotionFinder(data))


def three():
    """On 11 days in a box that is periodic in x: one lasts, one lies on the edge, one is brief."""
    days = np.datetime64("2020-03-01") + np.arange(11)
    data = still_water((0, 0), (20, 10), period=(20, np.inf), times=days)
    data = data.described(name="<b>Three</b>", unit="km")
    return census(
        data,
        disc(data, range(11), (5, 5), 2, drift=(0.4, 0)),
        disc(data, range(2, 9), (19.5, 3), 1.5, sense=-1),
        disc(data, range(3), (14, 8), 1, sense=-1),
    )
