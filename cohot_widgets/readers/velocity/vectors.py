"""From what a file holds to east and north, and from there to the axes of a projection."""

from collections.abc import Callable

import numpy as np

from ...support.arrays import Floats
from .mesh import Mesh, Picks, inverse

_GRAVITY = 9.81  # m/s²
_SPIN = 7.2921e-5  # the Earth's, in radians a second
#: Degrees of latitude within which f is too small for the balance to hold.
EQUATOR = 5.0


def geostrophic(mesh: Mesh, height: Callable[[Picks], Floats], picks: Picks) -> Floats:
    """u = −(g/f) ∂h/∂y and v = (g/f) ∂h/∂x in m/s, with f = 2 Ω sin(latitude) and h in metres."""
    assert mesh.places is not None
    slopes = np.stack(mesh.slopes(height, picks), axis=-1)
    east, north = np.einsum("...ji,...j->i...", inverse(mesh.tangents(picks)), slopes)
    latitude = mesh.places(picks)[..., 1]
    f = 2 * _SPIN * np.sin(np.radians(np.where(np.abs(latitude) < EQUATOR, np.nan, latitude)))
    return np.stack([-north, east], axis=-1) * (_GRAVITY / f)[..., None]


def bearing(mesh: Mesh, picks: Picks) -> Floats:
    """The angle from east to the mesh's x, anticlockwise."""
    along = mesh.tangents(picks)[..., 0]
    return np.arctan2(along[..., 1], along[..., 0])


def turned(vectors: Floats, angle: Floats) -> Floats:
    """East and north, of components along and to the left of a line at `angle` from east."""
    both = (vectors[..., 0] + 1j * vectors[..., 1]) * np.exp(1j * angle)
    return np.stack([both.real, both.imag], axis=-1)


def onto_map(mesh: Mesh, picks: Picks, eastward: bool) -> Floats:
    """(nx, ny, 2, 2): from true metres, east and north or along the axes, to the map's units."""
    tangents = mesh.tangents(picks)
    if eastward:
        return inverse(tangents)
    return np.eye(2) / np.linalg.norm(tangents, axis=-2, keepdims=True)
