"""Array types and helpers shared by every layer."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=NDArray[Any])


def steady_order(keys: Floats) -> Ints:
    """The rows by rising key. Keys that differ by rounding alone go by their row number."""
    order = np.argsort(keys)
    ordered = keys[order]
    apart = np.diff(ordered) > 1e-12 * np.abs(ordered[1:]) + 1e-14 * abs(ordered[len(keys) // 2])
    if not apart.all():
        tied = np.flatnonzero(np.append(~apart, False) | np.append(False, ~apart))
        groups = np.append(0, np.cumsum(apart))[tied]
        order[tied] = order[tied][np.lexsort((order[tied], groups))]
    return order


def frozen(array: _Array) -> _Array:
    """The same array, made read-only. The caller must own it."""
    array.setflags(write=False)
    return array
