"""Numba, for hot loops. Import the modules that use this only where their loops are needed.

Numba notices a change in a function's own file only, so a compiled function must not call one
from another file, unless its name changes with that file, as in `transport.bulk.iteration`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Sums may be reordered, so that they vectorise. That defeats math.isfinite: compare with inf.
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
}


def compiled(function: _Function) -> _Function:
    """Compiled on first use, and kept on disk where there is a place for that."""
    jit = partial(numba.njit, nogil=True, **OPTIONS)
    try:
        return cast(_Function, jit(cache=True)(function))
    except RuntimeError:  # No folder can be written to.
        return cast(_Function, jit()(function))
