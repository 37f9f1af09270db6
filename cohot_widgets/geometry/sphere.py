"""Longitude and latitude, along the last axis of an array."""

import numpy as np

from ..support.arrays import Floats

EARTH_RADIUS_KM = 6371.0088


def directions(lonlat: Floats) -> Floats:
    """Unit vectors from the centre of the Earth."""
    lon, lat = np.radians(lonlat[..., 0]), np.radians(lonlat[..., 1])
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def degrees(vectors: Floats) -> Floats:
    """The longitude and latitude that vectors of any length point at."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1))


def east_and_north(lonlat: Floats) -> tuple[Floats, Floats]:
    """Unit vectors in space. At a pole they are those of its meridian."""
    lon, lat = np.radians(lonlat[..., 0]), np.radians(lonlat[..., 1])
    cos, sin, height = np.cos(lon), np.sin(lon), np.sin(lat)
    east = np.stack([-sin, cos, np.zeros_like(lon)], axis=-1)
    return east, np.stack([-height * cos, -height * sin, np.cos(lat)], axis=-1)


def cell_areas(mesh: Floats, sphere: bool) -> Floats:
    """The areas, up to a common factor, of cells whose centres are a (rows, columns, 2) array."""
    places = directions(mesh) if sphere else np.pad(mesh, [(0, 0), (0, 0), (0, 1)])
    return np.linalg.norm(np.cross(*np.gradient(places, axis=(0, 1))), axis=-1)
