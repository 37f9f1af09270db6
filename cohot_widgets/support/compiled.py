"""Numba, for hot loops. Import the modules that use this only where their loops are needed.

Numba notices a change in a function's own file only, so a compiled function must not call one
from another file, unless its name changes with that file, as in `transport.bulk.iteration`.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Sums may be reordered, so that they vectorise. That defeats math.isfinite: compare with inf.
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
}


class _SpareCache(FunctionCache):
    """A cache only saves time, so a full disk or a damaged file must not stop the work."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # Unpickling a damaged file may raise anything.
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            # The index is written first, and may now name a file that holds older code.
            with suppress(OSError):
                self.flush()


def compiled(function: _Function) -> _Function:
    """Compiled on first use, and kept on disk where there is a place for that."""
    dispatcher: Any = numba.njit(nogil=True, **OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # No folder can be written to.
        dispatcher._cache = _SpareCache(function)  # where cache=True puts Numba's own
    return cast(_Function, dispatcher)
