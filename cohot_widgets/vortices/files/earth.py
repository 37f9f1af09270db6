"""Where on Earth the data's coordinates lie."""

import warnings
from collections.abc import Callable

import numpy as np

from ...geometry.periodic import wrapped
from ...readers.errors import require
from ...snapshots import Snapshots
from ...support.arrays import Floats
from ...support.log import DataWarning

#: From (…, 2) coordinates of the data to longitude, within ±180, and latitude.
Locator = Callable[[Floats], Floats]
_GLOBE = np.array([360, np.inf])


def locator(data: Snapshots) -> Locator | None:
    """None if the data has no place on Earth, and an error if its place cannot be worked out."""
    if data.sphere:
        return within_180
    if data.placement is None:
        return None
    require("pyproj", "pyproj", "maps", "turning projected data into longitude and latitude")
    try:
        back = data.placement.mappings()[1]
    except ValueError as error:
        raise ValueError(f"this data cannot be placed on Earth: {error}.") from None
    return lambda places: within_180(back(places))


def optional_locator(data: Snapshots) -> Locator | None:
    """For a format that is of use without degrees too."""
    try:
        return locator(data)
    except ValueError as error:
        leave_out(error)
        return None


def leave_out(error: ValueError) -> None:
    warnings.warn(f"Longitude and latitude are left out, as {error}", DataWarning, stacklevel=5)


def within_180(degrees: Floats) -> Floats:
    # Wrapping rounds, so a longitude that is in range is left as it is.
    return np.where(np.abs(degrees[..., :1]) <= 180, degrees, wrapped(degrees, -180, _GLOBE))
