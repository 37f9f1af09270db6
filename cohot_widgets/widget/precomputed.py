"""A grid of results, so that some controls of a saved page work without Python."""

import base64
import itertools
import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ..results.parameters import BOUNDARIES, CLUSTERINGS, METHODS
from ..support.progress import Progress, silent
from .findings import Findings
from .picture import Visible
from .settings import SETTINGS, VIEWS, checked
from .steady import ShownResult
from .verdict import evidence_wire
from .wire import Wire, to_json

_MOST_RESULTS, _MOST_BYTES = 500, 60e6
# Up to this many points in all results, each result brings every colouring.
_MOST_COLOURED = 1_000_000
_OF_VORTICES = {"frames", "motion", "view"}
_ADVICE = (
    'Name fewer controls, or give each a few values, as in live={"epsilon": [0.1, 0.3, 1]}. '
    "Fewer frames or points make each result smaller."
)


class Store:
    """Each distinct array once, compressed. A state refers to it by number."""

    def __init__(self) -> None:
        self._numbers: dict[bytes, int] = {}
        self.blobs: list[str] = []
        self.size = 0

    def packed(self, value: Any) -> Any:
        if isinstance(value, bytes):
            if value not in self._numbers:
                self._numbers[value] = len(self.blobs)
                self.blobs.append(base64.b64encode(zlib.compress(value)).decode())
                self.size += len(self.blobs[-1])
            return {"blob": self._numbers[value]}
        if isinstance(value, Mapping):
            return {key: self.packed(part) for key, part in value.items()}
        return [self.packed(part) for part in value] if isinstance(value, list | tuple) else value


def with_grid(state: Wire, live: Any, found: Findings, visible: Visible, report: Progress) -> Wire:
    """`state`, with a result for each combination of the values of the controls in `live`."""
    axes = _axes(live, found)
    count = math.prod(map(len, axes.values()))
    if count > _MOST_RESULTS:
        raise ValueError(
            f"live= asks for {count:,} results, and a page takes {_MOST_RESULTS}. {_ADVICE}"
        )
    every = visible.every_colour and count * found.scene.size <= _MOST_COLOURED
    visible = visible._replace(every_colour=every, coarse=True)
    store, cells = Store(), []
    packed = store.packed({k: v for k, v in state.items() if k != "_picture"})
    start = store.size
    for done, cell in enumerate(_cells(axes, found, visible), 1):
        cells.append(store.packed(cell))
        expected = start + (store.size - start) * count / done
        if expected > _MOST_BYTES and (done >= 3 or store.size > _MOST_BYTES):
            raise ValueError(
                f"a page with these {count} results would take about {expected / 1e6:,.0f} MB, "
                f"over the limit of {_MOST_BYTES / 1e6:.0f} MB. {_ADVICE}"
            )
        report(done, count, "Results for the page")
    listed = [
        {
            "name": name,
            "values": list(map(to_json, values)),
            "auto": _auto(name, found.sets),
        }
        for name, values in axes.items()
    ]
    return {**packed, "_grid": {"axes": listed, "cells": cells, "blobs": store.blobs}}


def live_names(live: Any) -> list[str]:
    names = [live] if isinstance(live, str) or not np.iterable(live) else list(live)
    if unknown := [name for name in names if name not in SETTINGS]:
        raise ValueError(f"live= takes names from {SETTINGS}, not {unknown[0]!r}.")
    return names


def needs_sets(live: Any) -> bool:
    """Whether `live` names a control whose values go by the present sets."""
    return not _OF_VORTICES.issuperset(live_names(live))


def _cells(axes: dict[str, list[Any]], start: Findings, visible: Visible) -> Iterator[Wire]:
    """In the order of `axes`, whose first ones cost the most to change."""
    found = start
    for values in itertools.product(*axes.values()):
        try:
            chosen = start.settings.changed(dict(zip(axes, values, strict=True)))
            kept = start if chosen == start.settings else found.under(chosen)
            found = kept.including(chosen.view, start.sets, silent)
        except ValueError as error:
            yield {"error": str(error)}
            continue
        look = found.sets if chosen.view == "sets" else None
        yield {
            **{name: to_json(value) for name, value in chosen.values().items()},
            "_scene": found.scene.wire,
            "_picture": found.picture(visible),
            "_motion": look and look.motion,
            "_evidence": look and evidence_wire(look, look.result.evidence),
        }


def _axes(live: Any, found: Findings) -> dict[str, list[Any]]:
    names, settings, look = live_names(live), found.settings, found.sets
    first = ("frames", "motion", "view", "method", "kappa", "epsilon", "boundary", "n_vectors")
    axes = {}
    for name in (n for n in (*first, "min_mass", "clustering", "n_sets") if n in names):
        given = live[name] if isinstance(live, Mapping) else None
        if given is not None and (isinstance(given, str) or not np.iterable(given)):
            raise ValueError(f"live= needs a list of values for {name}, not {given!r}.")
        wanted = _usual(name, found) if given is None else given
        wanted = [math.inf if isinstance(v, str) and v == "balanced" else v for v in wanted]
        values = [settings.values()[name], *(checked(name, v, settings.length) for v in wanted)]
        values = list(dict.fromkeys(values))
        if name in ("epsilon", "kappa", "n_vectors", "n_sets", "min_mass"):
            values.sort(key=_by_size(_auto(name, look)))
        axes[name] = values
    return axes


def _by_size(auto: float | None) -> Callable[[Any], float]:
    return lambda value: (auto or 0) if value == "auto" else value


def _auto(name: str, look: ShownResult | None) -> float | None:
    """Where "auto" stands on a slider."""
    if look is None:
        return None
    scales, result = look.scene.analysis.scales_for(look.result.parameters), look.result
    if name in ("epsilon", "kappa"):
        return float(getattr(scales, name))
    return {"n_vectors": result.n_vectors, "n_sets": result.n_sets}.get(name)


def _usual(name: str, found: Findings) -> list[Any]:
    if name == "frames":
        raise ValueError('live= needs the frames listed, as in {"frames": [(0, 10, 5)]}.')
    choices: dict[str, list[Any]] = {
        "min_mass": [0, 0.01, 0.02, 0.05, 0.1, 0.2],
        "method": list(METHODS),
        "clustering": list(CLUSTERINGS),
        "boundary": list(BOUNDARIES),
        "motion": ["none", "learn", *["tracks"] * (found.data.ids is not None)],
        "view": list(VIEWS),
    }
    if name in choices:
        return choices[name]
    assert found.sets is not None
    result = found.sets.result
    scales = found.sets.scene.analysis.scales_for(result.parameters)
    if name == "epsilon":
        low = max(result.epsilon / 40, min(scales.epsilon_range[0], result.epsilon))
        return _round_values(low, 10 * result.epsilon, (1, 2, 5))
    if name == "kappa":
        middle = scales.kappa if result.kappa == math.inf else result.kappa
        return [*_round_values(middle / 50, 20 * middle, (1, 3)), math.inf]
    now, least = (result.n_vectors, 1) if name == "n_vectors" else (result.n_sets, 2)
    return list(range(max(least, now - 3), max(least + 4, now + 2) + 1))


def _round_values(low: float, high: float, leads: tuple[int, ...]) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    return [
        v for power in powers for lead in leads if low <= (v := float(f"{lead}e{power}")) <= high
    ]
