"""One small number for each shown point, for each way to colour them."""

from functools import cached_property

import numpy as np

from ..support.arrays import Floats
from .columns import PREFIX, column_layer
from .steady import ShownResult
from .wire import Wire, pack, pack_labels

# Below this many bytes every colouring travels, so a saved notebook has them all.
_ALL_BYTES = 600_000
_START_LEVELS = 128
# Above this many shown points, two bytes a value would take a slider step past 2 MB.
_MOST_FINE = 450_000
# Above this many, a page of many results keeps shares to the whole per cent that it prints.
_MOST_FINE_SHARES = 50_000


class Layers:
    def __init__(self, look: ShownResult, coarse: bool = False) -> None:
        self._fine = not coarse and look.scene.size <= _MOST_FINE
        self._levels = 100 if coarse and look.scene.size > _MOST_FINE_SHARES else 255
        self._look, self._scene, self._result = look, look.scene, look.result

    def wire(self, colour: str, index: int, everything: bool) -> dict[str, Wire]:
        """The labels and what this colouring needs; the others too if they are small."""
        result, scene = self._result, self._scene
        names = ["label", "sets", "mass_change"]
        names += [f"membership:{k}" for k in range(result.n_sets)]
        names += [f"vector:{k}" for k in range(result.n_vectors)]
        names += ["start", "other_labels"] if scene.data.ids is not None else []
        # A table may have a hundred columns, so they come when asked for, or as far as they fit.
        fitting = _ALL_BYTES // scene.size if everything else 0
        columns = [PREFIX + name for name in scene.snapshots.columns]
        names += [name for k, name in enumerate(columns) if k < fitting or name == colour]
        if not everything and 2 * scene.size * len(names) > _ALL_BYTES:
            names = [name for name in names if name in ("label", colour, f"{colour}:{index}")]
        return {name: self._layer(*name.split(":", 1)) for name in names}

    def _layer(self, kind: str, index: str = "0") -> Wire:
        if f"{kind}:" == PREFIX:
            return column_layer(self._scene.gather(self._scene.snapshots.columns[index]))
        result, scene, k = self._result, self._scene, int(index)
        match kind:
            case "label":
                return {"values": pack_labels(scene.gather(result.labels), result.n_sets)}
            case "sets":
                return _shares(np.maximum.reduce(list(self._memberships.T)), self._levels)
            case "membership":
                return _shares(self._memberships[:, k], self._levels)
            case "vector":
                return _signed(self._vectors[:, k] * self._look.signs[k], 1e-6, np.inf, self._fine)
            case "mass_change":
                return _signed(scene.gather(result.mass_change), 0.1, 3.0, self._fine)
            case "start":
                return {"values": pack(self._starts(), "int16")}
        labels = [
            np.where(rows >= 0, result.labels[0 if t else -1][rows], -1)
            for t, rows in enumerate(scene.twins)
        ]
        return {"values": pack_labels(np.concatenate(labels), result.n_sets)}

    @cached_property
    def _memberships(self) -> Floats:
        return self._scene.gather(self._result.memberships)

    @cached_property
    def _vectors(self) -> Floats:
        return self._scene.gather(self._result.vectors)

    def _starts(self) -> Floats:
        """Where each particle was in the first frame, as 128·x + y in 128ths; -1 if absent."""
        scene = self._scene
        rows = np.concatenate([scene.rows[0], *scene.twins[1:]])
        places = scene.place(scene.data.points[0][rows])
        shares = (places - scene.low) / np.where(scene.high > scene.low, scene.high - scene.low, 1)
        levels = np.clip(np.floor(shares * _START_LEVELS), 0, _START_LEVELS - 1)
        second = levels[:, 1] if scene.data.dimension > 1 else _START_LEVELS // 2
        return np.where(rows >= 0, levels[:, 0] * _START_LEVELS + second, -1)


def _shares(values: Floats, levels: int) -> Wire:
    return {"values": pack(values * levels, "uint8"), "step": 1 / levels}


def _signed(values: Floats, least: float, most: float, fine: bool) -> Wire:
    """`limit` ends the colour bar, and leaves out the few extreme points that would bleach it."""
    sizes = np.abs(values)
    dtype = "int16" if fine else "int8"
    step = max(float(sizes.max()), least) / np.iinfo(dtype).max
    sample = np.sort(sizes[:: 1 + len(sizes) // 5000])
    limit = float(np.clip(sample[len(sample) * 99 // 100] or sizes.max(), least, most))
    return {"values": pack(values / step, dtype), "step": step, "limit": limit}
