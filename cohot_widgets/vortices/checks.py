"""What a census asks of its arguments."""

from typing import Any

import numpy as np

from ..snapshots.checks import numbers
from ..support.arrays import Floats


def require_surface(dimension: int) -> None:
    if dimension != 2:
        raise ValueError(
            f"vortices are found in the plane and on the sphere, and this data is {dimension}D. "
            "Use find_coherent_sets, whose SVD works in any dimension."
        )


def checked_motion(motion: Any) -> str:
    if not (isinstance(motion, str) and motion in ("auto", "tracks", "learn")):
        raise ValueError(
            f'vortices need paths, so motion must be "auto", "tracks" or "learn", not {motion!r}.'
        )
    return motion


def checked_region(region: Any, sphere: bool) -> Floats | None:
    """(2, 2): low and high of each axis."""
    if region is None:
        return None
    box = np.array(numbers(region, "region"), ndmin=2)
    if sphere and box.shape == (2, 2) and box[0, 0] > box[0, 1] + 180:
        box[0, 1] += 360  # across the end of the longitudes, as in (170, -170)
    if not (box.shape == (2, 2) and (box[:, 0] < box[:, 1]).all()):
        raise ValueError(f"region must be (low, high) for each axis, x first, not {region!r}.")
    return box
