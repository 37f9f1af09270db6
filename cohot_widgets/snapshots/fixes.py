"""Rows at irregular times: whether they need frames made for them, and where they then lie."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..geometry.sphere import degrees, directions
from ..support.arrays import Floats, Ints
from ..support.log import Log, quoted
from ..tables import names
from ..tables.resampling import Resampled, are_unusable, resampled
from .checks import checked_period


def resampling(
    clock: str | None,
    frame: Ints,
    times: NDArray[Any],
    ids: NDArray[Any] | None,
    every: Any,
    log: Log,
) -> Resampled | None:
    """None where rows of equal times make the frames. `clock` names the column of times."""
    if clock is None:
        if every is not None:
            raise ValueError("every= needs a column of times. Name it with time=.")
        return None
    tracks = None if ids is None else pd.factorize(ids)[0]
    if every is None:
        if not are_unusable(frame, tracks):
            return None
        lone = are_unusable(frame, None)
        if not lone and (names.key(clock) in names.FRAME or times.dtype.kind == "U"):
            return None
        if times.dtype.kind != "M" and (tracks is None or times.dtype.kind == "U"):
            raise ValueError(
                f"nearly every row has a time of its own in {quoted(clock)}, so the "
                "frames would be single points. Pass a step as every=, or another column as time=."
            )
    return resampled(times[frame], tracks, every, log)


def between(points: Floats, fixes: Resampled, sphere: bool, period: Any) -> Floats:
    """The short way round on the sphere and on periodic axes."""
    start, end, share = points[fixes.before], points[fixes.after], fixes.share[:, None]
    if sphere:
        end = degrees((1 - share) * directions(start) + share * directions(end))
        period, share = [360, np.inf], np.sign(share)
    from ..geometry.periodic import shortest  # SciPy is slow to import

    lengths = checked_period(None if period is False else period, points.shape[1])
    return start + share * shortest(end - start, lengths)
