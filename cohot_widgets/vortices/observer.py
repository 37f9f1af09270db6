"""The observer's own rotation, which is taken out so that a vortex does not depend on it.

Seen from a turning table, calm water turns as a rigid body. So if the outermost paths all spin at
one rate, and clearly faster than they are strained, that rate is the observer's. Otherwise the
data singles out no frame, and its own is kept. So it is for a periodic box, which cannot turn, and
for the sphere, where the Earth is the observer.
"""

from itertools import pairwise

import numpy as np

from ..core.arrays import Floats
from ..geometry.cloud import evenly
from .pathlines import Paths
from .rotation import affine_maps, neighbourhoods
from .strips import Strips
from .surface import Complexes, Places

# The outermost share of the paths, and how many of those are measured.
_RIM, _PROBES = 0.15, 200
# Over each of so many parts of the series, which are long enough to stand out from jitter, the rim
# must turn by so many times what it deforms.
_PARTS, _CLEAR = 10, 2.5
# Paths have gathered if their cloud shrinks to this share, by the geometric mean of its two widths.
_GATHERED = 0.5


def observer_angles(paths: Paths) -> Floats | None:
    """For each frame, by how much the view has turned since the first. None if it does not turn."""
    if paths.surface.sphere or paths.surface.box.any():
        return None
    # Paths that all gather in a vortex's core turn rigidly there too, and are no calm water.
    ends = (paths.frames[t].places[:, :2].T for t in (0, -1))
    first, final = (np.linalg.det(np.cov(places, bias=True)) for places in ends)
    if min(first, final) < max(first, final) * _GATHERED**4:
        return None
    last, turned, deformed = len(paths.frames) - 1, 0.0, 0.0
    # A part ends where the rim has gone a quarter turn, or a whole one would pass for none.
    for start, stop in pairwise(evenly(last + 1, _PARTS + 1).tolist()):
        pace = abs(_turn(_rim_maps(paths, start, start + 1)[0]))
        alpha, beta = _rim_maps(paths, start, min(stop, start + int(1.5 / (pace + 1e-9)) + 1))
        turned += abs(turn := _turn(alpha))
        deformed += np.median(np.abs(alpha * np.exp(-1j * turn) - 1) + np.abs(beta))
    if turned <= _CLEAR * deformed + 1e-3:
        return None
    return np.cumsum([0, *(_turn(_rim_maps(paths, t, t + 1)[0]) for t in range(last))])


def _rim_maps(paths: Paths, t: int, later: int) -> Complexes:
    """α and β; the identity if no path lasts."""
    frame, chosen = paths.frames[t], np.zeros(len(paths.first), bool)
    squares = np.square(frame.places - frame.places.mean(axis=0)).sum(axis=1)
    rim = np.sort(frame.names[squares >= np.quantile(squares, 1 - _RIM)])
    chosen[rim[evenly(len(rim), _PROBES)]] = True
    maps = affine_maps(*neighbourhoods(paths, t, later, chosen)[1:3])[:2]
    return maps if maps.size else np.array([[1 + 0j], [0]])


def _turn(alpha: Complexes) -> float:
    return float(np.median(np.angle(alpha)))


def turned(places: Places, angles: Floats) -> Places:
    """About the origin of the plane, each by its angle."""
    z = (places[:, 0] + 1j * places[:, 1]) * np.exp(1j * angles)
    return np.column_stack([z.real, z.imag, places[:, 2]]).astype(places.dtype)


def at_rest(paths: Paths, angles: Floats) -> Paths:
    """As an observer sees them who does not turn."""
    frames = zip(paths.frames, angles, strict=True)
    return Paths(
        [Strips(turned(f.places, -a), f.names.astype(int), paths.surface) for f, a in frames],
        paths.surface,
    )
