"""The part of a field that is in memory. It grows to wherever the tracers go."""

import threading
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...readers.velocity.mesh import Picks
from ...support import memory
from ...support.arrays import Bools, Floats, Ints
from . import loops

# A grid of up to this many nodes is read whole.
_SMALL = 100_000
# Nodes around those that are needed, so that the next steps find theirs loaded.
_MARGIN = 24
# For each node, while it is read and while three times are kept.
_BYTES = 160.0


class Window:
    """`read` gives (nx, ny, …, `width`) at a time's number and some nodes, NaN on land."""

    def __init__(
        self,
        read: Callable[[int, Picks], Floats],
        shape: Sequence[int],
        width: int,
        ticks: Floats | None,
    ) -> None:
        self._read, self._ticks = read, np.zeros(1) if ticks is None else ticks
        self._width, self._lock = width, threading.Lock()
        self._times: dict[int, tuple[Floats, Bools]] = {}
        small = np.prod(shape, dtype=float) <= _SMALL
        self._hold([np.full(size, small) for size in shape])

    def __call__(self, t: float, places: tuple[Floats, ...]) -> Floats:
        """The values at these places."""
        values, (step, share) = np.empty((len(places[0]), self._width)), divmod(self.phase(t), 1)
        self.run(
            partial(loops.interpolate, values, places, share), int(step), int(step) + (share > 0)
        )
        return values

    def phase(self, t: float) -> float:
        """The number of the field's time before t, plus the share of the way to the next."""
        return float(np.interp(t, self._ticks, np.arange(len(self._ticks))))

    def run(self, loop: Callable[..., bool], now: int, then: int) -> None:
        """Calls `loop(slots, now, then, wanted)` until it has found all the nodes it needs."""
        while True:
            with self._lock:
                slots, times = self._slots, (self._at(now), self._at(then))
            wanted = tuple(np.zeros(len(along), bool) for along in slots)
            if loop(slots, *times, wanted):
                return
            with self._lock:
                self._hold([_grown(*pair) for pair in zip(self._slots, wanted, strict=True)])

    def _hold(self, held: Sequence[Bools]) -> None:
        memory.require(
            _BYTES * np.prod([along.sum() for along in held], dtype=float),
            "the part of the field that the tracers cover",
            "Choose a smaller region.",
        )
        self._slots = tuple(np.where(along, along.cumsum() - 1, -1) for along in held)
        self._times.clear()

    def _at(self, step: int) -> tuple[Floats, Bools]:
        """The values, which are 0 on land, and the land. The three used last are kept."""
        if (found := self._times.pop(step, None)) is None:
            picks = [np.flatnonzero(along >= 0) for along in self._slots]
            shape = [len(along) for along in picks] + [1] * (3 - len(picks))
            values = self._read(step, picks) if all(shape) else np.zeros(0)
            values = np.ascontiguousarray(values.reshape(*shape, self._width))
            land = np.asarray(~np.isfinite(values).all(axis=-1))
            values[land] = 0
            found = values, land
        self._times = dict(list(self._times.items())[-2:]) | {step: found}
        return found


def _grown(slots: Ints, wanted: Bools) -> Bools:
    held = slots >= 0
    lacking = wanted & ~(held & np.roll(held, -1))
    return held | maximum_filter1d(lacking, 2 * max(_MARGIN, held.sum() // 8) + 1, mode="constant")
