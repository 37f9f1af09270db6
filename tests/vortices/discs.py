"""Simulated paths whose vortices are known: discs that turn rigidly among resting particles."""

import numpy as np

import cohot_widgets as cw
from cohot_widgets.vortices.following import follow
from cohot_widgets.vortices.surface import Surface


def sunflower(count):
    """Complex numbers that fill a disc evenly, one to each π of area, from the middle outwards."""
    k = np.arange(count)
    return np.sqrt(k + 0.5) * np.exp(1j * k * np.pi * (3 - np.sqrt(5)))


def xy(z):
    return np.stack([z.real, z.imag], axis=-1)


def turning(members, angles, count=600):
    """(frames, count): the first `members` are turned by each of these angles in turn."""
    return sunflower(count) * np.exp(1j * np.outer(angles, np.arange(count) < members))


def tracked(z, **options):
    """Snapshots of (frames, particles), in which NaN is a particle that is not seen."""
    ids = [np.flatnonzero(np.isfinite(frame)) for frame in z]
    points = [xy(frame[seen]) for frame, seen in zip(z, ids, strict=True)]
    return cw.Snapshots.from_points(points, ids=ids, **options)


def ignore(share):
    """Takes a report of progress."""


def paths_of(data, motion=None):
    return follow(data, motion, Surface.of(data), ignore)


def course(paths):
    """(frames, paths) in the data's own lengths; NaN before a path's birth and after its end."""
    rows = paths.rows(np.arange(len(paths.first)), np.arange(len(paths.frames)))
    return np.where(rows < 0, np.nan, paths.surface.positions(paths.places[rows]) @ [1, 1j])


def names_at(paths, z, t=0):
    return np.nanargmin(np.abs(course(paths)[t] - np.atleast_1d(z)[:, None]), axis=1)
