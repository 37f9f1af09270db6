"""Carry places along with the particles around them."""

import math

import numpy as np

from ..support.compiled import compiled
from .strips import Strips
from .surface import Complexes, Places, Surface

_GUIDES, _FEWEST_GUIDES = 14, 6
# The length of the mean direction to the guides: 0 amid them, 2/π on an edge, 1 far outside.
_OUTSIDE = 0.8


def drifted(places: Places, starts: Places, ends: Places, surface: Surface) -> Places:
    """Where `places` go while the guides go from `starts` to `ends`. NaN outside the guides."""
    if len(starts) < _FEWEST_GUIDES or not len(places):
        return np.full((len(places), 3), np.nan)
    rows = Strips(starts, np.arange(len(starts)), surface).nearest(places, _GUIDES)[1]
    easts, later = surface.easts(places), ends[rows[:, 0]]
    z, w = surface.chart(starts, rows, places, easts), surface.chart(ends, rows, later, easts)
    return surface.inside(surface.unchart(_value_at_zero(z, w), later, easts)[:, 0])


@compiled
def _value_at_zero(z: Complexes, w: Complexes) -> Complexes:
    """(k, 1): w(0), by a weighted least-squares fit of a quadratic w(z) to each row.

    An affine fit errs to the same side at every step in a vortex, and its paths spiral away.
    """
    out = np.full((len(z), 1), np.nan + 0j)
    terms, system, sums = np.ones(6), np.empty((6, 6)), np.empty(6, np.complex128)
    for k in range(len(z)):
        reach, lean = abs(z[k, -1]) + 1e-30, 0j
        system[:], sums[:] = 0, 0
        for j in range(z.shape[1]):
            x, y = z[k, j].real / reach, z[k, j].imag / reach
            lean += complex(x, y) / (math.sqrt(x * x + y * y) + 1e-30)
            terms[0], terms[1], terms[2], terms[3], terms[4] = x * x, x * y, y * y, x, y
            weight = 1 / (x * x + y * y + 0.15) ** 2
            for a in range(6):
                sums[a] += weight * terms[a] * w[k, j]
                for b in range(a, 6):
                    system[a, b] += weight * terms[a] * terms[b]
        if abs(lean) > _OUTSIDE * z.shape[1]:
            continue
        # The ridge fades out what the guides cannot tell. The constant term comes last, so
        # elimination alone gives it.
        for a in range(5):
            pivot = system[a, a] + (1e-4 if a < 3 else 1e-6) * system[5, 5]
            for b in range(a + 1, 6):
                sums[b] -= system[a, b] / pivot * sums[a]
                for c in range(b, 6):
                    system[b, c] -= system[a, b] / pivot * system[a, c]
        out[k, 0] = sums[5] / system[5, 5]
    return out
