"""The lengths of the steps between frames."""

import numpy as np

from ..support.arrays import Floats
from .core import Snapshots


def step_lengths(data: Snapshots) -> Floats:
    """Each step's duration over the mean one. All 1 if the times are text, or turn back."""
    even = np.ones(len(data) - 1)
    if data.times.dtype.kind not in "iufMm":
        return even
    times = data.times.astype(np.int64) if data.times.dtype.kind == "u" else data.times
    steps = np.diff(times).astype(float)
    if not ((steps > 0).all() or (steps < 0).all()):
        return even
    lengths = steps / steps.mean()
    return even if np.ptp(lengths) < 1e-6 else lengths
