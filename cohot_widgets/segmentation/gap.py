"""How many vectors the spectrum suggests."""

import numpy as np

from ..support.arrays import Floats

#: No more vectors than this are suggested.
MOST = 12


def vectors_before_gap(values: Floats) -> int:
    """From σ₂, σ₃, …: the last of the wide gaps, unless little survives before it."""
    values = values[: MOST + 1]
    gaps = -np.diff(values)
    if not len(gaps):
        return 1
    if gaps.max() < 0.05:  # All lie near 1, where the leaks 1 − σ tell more.
        return 1 + int(np.argmax((gaps / (1 + 1e-4 - values[1:])).round(6)))
    gaps[values[:-1] < 0.45 * values[0]] = 0
    return 1 + int(np.flatnonzero(gaps >= 0.6 * gaps.max())[-1])
