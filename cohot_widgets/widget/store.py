"""The arrays of a saved page, compressed as js/src/saved/store.ts reads them."""

import base64
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .wire import Wire, pack_places

# Long series keep their places to this part of the map.
_LEVELS = 8192
_PLACES = ("positions", "paths")
_LEAST_COORDINATES = 20_000
_MOST_DIFFERENCES = 3


class Store:
    """Each distinct array once. A state refers to it by number."""

    def __init__(self) -> None:
        self._known: dict[tuple[bytes, int], Wire] = {}
        self.blobs: list[str] = []
        self.size = 0

    def packed(self, value: Any, scene: Wire) -> Any:
        """`value`, whose arrays belong to `scene`, with a reference in place of any bytes."""
        if isinstance(value, bytes):
            return self._blob(value, None, 0)
        if isinstance(value, list | tuple):
            return [self.packed(part, scene) for part in value]
        if not isinstance(value, Mapping):
            return value
        if value.get("bytes") and value["dtype"] in ("int8", "uint8"):
            # Places come as all their low bytes and then all the high ones.
            planes = np.frombuffer(value["bytes"], np.uint8).reshape(1 + ("levels" in value), -1)
            along_a_line = len(scene["centre"]) if "levels" in value else 0
            if lag := _lag(planes.shape[1], scene) or along_a_line:
                return {**value, "bytes": self._blob(value["bytes"], planes, lag)}
        return {
            key: self.packed(_rounded(part, scene) if key in _PLACES else part, scene)
            for key, part in value.items()
        }

    def _blob(self, data: bytes, planes: NDArray[np.uint8] | None, lag: int) -> Wire:
        """The bytes, or their differences over `lag` numbers where those are smaller."""
        if (data, lag) not in self._known:
            best, how = zlib.compress(data), {}
            if planes is not None and len(best) > len(data) / 100:
                kind = np.dtype(f"<i{len(planes)}")
                numbers = planes.T.copy().view(kind).ravel()
                for order in range(1, _MOST_DIFFERENCES + 1):
                    numbers[lag:] = numbers[lag:] - numbers[:-lag]
                    # Small numbers of either sign get a high byte of 0.
                    folded = (numbers << 1) ^ (numbers >> 8 * kind.itemsize - 1)
                    tried = zlib.compress(
                        folded.view(np.uint8).reshape(-1, len(planes)).T.tobytes()
                    )
                    if len(tried) >= len(best):
                        break
                    best, how = tried, {"order": order, "lag": lag, "planes": len(planes)}
            self._known[data, lag] = {"blob": len(self.blobs), **how}
            self.blobs.append(base64.b64encode(best).decode())
            self.size += len(self.blobs[-1])
        return self._known[data, lag]


def _rounded(places: Wire, scene: Wire) -> Wire:
    if "levels" in places or len(scene["shown"]) < 3 or scene["grid"]:
        return places
    numbers = np.frombuffer(places["bytes"], "<f4")
    return pack_places(numbers, _LEVELS) if len(numbers) >= _LEAST_COORDINATES else places


def _lag(count: int, scene: Wire) -> int:
    """How far back a similar number is: a frame with ids, else a point. 0 if not by the points."""
    shown = scene["shown"]
    each, rest = divmod(count, sum(shown))
    if rest or len(shown) < 3:
        return 0
    return each * int(shown[len(shown) // 2] if scene["ids"] else 1)
