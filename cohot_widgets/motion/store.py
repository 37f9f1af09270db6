"""Learned steps, kept for a search that goes on after a stop, or has other frames."""

import hashlib
import threading
from collections import OrderedDict
from typing import Any

import numpy as np

_MOST_BYTES = 256e6
# About what an entry takes beside its arrays.
_ENTRY_BYTES = 1000


def fingerprint(*parts: Any) -> bytes:
    """Equal only for equal parts: arrays of numbers, and values that their `repr` gives in full."""
    digest = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        digest.update(repr((part.shape, part.dtype) if is_array else [part]).encode())
        if is_array:
            digest.update(np.ascontiguousarray(part).data)
    return digest.digest()


class StepStore:
    """Outcomes by the `fingerprint` of all that they depend on, so a store changes no result.

    Finders of any frames may share one. When it is full, what was unused for longest goes.
    """

    def __init__(self) -> None:
        self._entries: OrderedDict[bytes, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()
        self.bytes = 0

    def __reduce__(self) -> tuple[type["StepStore"], tuple[()]]:
        """A copy or a pickle starts empty."""
        return StepStore, ()

    def known(self, keys: list[bytes]) -> dict[bytes, Any]:
        """The outcomes that there are. None is one too: the motion was not found."""
        with self._lock:
            found = {key: self._entries[key][0] for key in keys if key in self._entries}
            for key in found:
                self._entries.move_to_end(key)
            return found

    def keep(self, key: bytes, outcome: tuple[Any, ...] | None) -> None:
        size = _ENTRY_BYTES + sum(p.nbytes for p in outcome or () if isinstance(p, np.ndarray))
        with self._lock:
            self.bytes += size - self._entries.pop(key, (None, 0))[1]
            self._entries[key] = outcome, size
            while self.bytes > _MOST_BYTES:
                self.bytes -= self._entries.popitem(last=False)[1][1]
