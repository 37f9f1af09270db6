"""A row for each vortex."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...snapshots import Snapshots
from .earth import optional_locator

if TYPE_CHECKING:
    import pandas as pd

    from ..value import Vortices

DAY = np.timedelta64(1, "D")


def frame_times(data: Snapshots) -> NDArray[Any]:
    """The data's times, with dates and durations in seconds or finer, as every library has them."""
    kind = data.times.dtype.kind
    if kind not in "Mm":
        return data.times
    return data.times.astype(np.promote_types(data.times.dtype, f"{kind}8[s]"))


def measures(found: Vortices) -> dict[str, NDArray[Any]]:
    """What every format says of each vortex. `life` is a number: days, if the times are dates."""
    times = frame_times(found.snapshots)
    first, last = (np.array([vortex.frames[end] for vortex in found], int) for end in (0, -1))
    if times.dtype.kind in "Mm":
        life = np.abs(times[last] - times[first]) / DAY
    else:
        life = np.array([vortex.life for vortex in found])
    return {
        "vortex": np.arange(len(found)),
        "sense": np.array([vortex.sense for vortex in found], int),
        "birth": times[first],
        "death": times[last],
        "life": life,
    } | {
        name: np.array([getattr(vortex, name) for vortex in found], float)
        for name in ("radius", "turns", "retention")
    }


def table(found: Vortices) -> pd.DataFrame:
    import pandas as pd

    data, columns = found.snapshots, measures(found)
    ends = np.reshape([vortex.centres[[0, -1]] for vortex in found], (-1, 2, 2))
    degrees = {}
    if locate := optional_locator(data):
        degrees = _centres(["longitude", "latitude"], locate(ends))
    if not data.sphere:
        for name, values in _centres(list(data.axes), ends).items():
            while name in columns or name in degrees:
                name += "_"
            columns[name] = values
    return pd.DataFrame(columns | degrees)


def _centres(axes: list[str], ends: NDArray[Any]) -> dict[str, NDArray[Any]]:
    return {
        prefix + axis: ends[:, end, k]
        for end, prefix in enumerate(("", "death_"))
        for k, axis in enumerate(axes)
    }
