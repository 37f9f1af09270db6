"""The box in which tracers start, and points spread evenly over it."""

from typing import Any

import numpy as np

from ...geometry.sphere import EARTH_RADIUS_KM
from ...snapshots.checks import numbers
from ...support.arrays import Floats


def checked_region(region: Any, whole: Floats | None, sphere: bool) -> Floats:
    """(d, 2): low and high. `whole` is the grid's own box, if there is a grid."""
    if region is None:
        if whole is None:
            raise ValueError("a function has no grid. Say where to start: region=[(0, 2), (0, 1)].")
        return whole.copy()
    box = np.array(numbers(region, "region"), ndmin=2)
    fits = box.ndim == 2 and box.shape[1] == 2 and (whole is None or len(box) == len(whole))
    if fits and sphere:
        west, east = box[0]
        # Across the end of the longitudes, as in (170, -170), (100, -70) and (350, 10).
        box[0, 1] += 360 * (west > east + 180 or (west >= 90 and east < 0))
        box[0, 1] = min(box[0, 1], west + 360)
        box[1] = np.clip(box[1], -90, 90)
    if not (fits and np.isfinite(box).all() and (box[:, 0] < box[:, 1]).all()):
        count = "" if whole is None else f"of the {len(whole)} axes"
        raise ValueError(
            f"region must be (low, high) for each {count or 'axis'}, x first, not {region!r}."
        )
    return box


def spread(shares: Floats, box: Floats, sphere: bool) -> Floats:
    """Points that are even in the unit cube, as points that are even by area in `box`."""
    low, high = box.T.copy()
    if sphere:
        low[1], high[1] = np.sin(np.radians(box[1]))
    points = low + (high - low) * shares
    if sphere:
        points[:, 1] = np.degrees(np.arcsin(points[:, 1]))
    return points


def measure(box: Floats, sphere: bool) -> float:
    """The area or volume; in km² on the sphere."""
    if not sphere:
        return float(np.ptp(box, axis=1).prod())
    turn, height = np.radians(np.ptp(box[0])), np.ptp(np.sin(np.radians(box[1])))
    return float(EARTH_RADIUS_KM**2 * turn * height)
