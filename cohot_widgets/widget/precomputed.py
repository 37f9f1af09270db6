"""A grid of results, so that some controls of a saved page work without Python.

The grid is ragged: each choice of frames, motion and checkpoints has its own values of ε and κ.
"""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from ..support.progress import Progress, silent
from .compact import compact_plan
from .findings import Findings
from .lineup import lined_up
from .picture import Visible
from .stops import SCALING, Stop, live_names, stops_of
from .store import Store
from .verdict import evidence_wire
from .wire import Wire, to_json

_MOST_RESULTS, _MOST_BYTES = 500, 60e6
# Up to this many points in all results, each result brings every colouring.
_MOST_COLOURED = 1_000_000
_ADVICE = (
    'Name fewer controls, or give each a few values, as in live={"epsilon": [0.1, 0.3, 1]}. '
    "Fewer frames or points make each result smaller."
)


class Block(NamedTuple):
    """The part of the grid that has one choice of frames, motion and checkpoints."""

    found: Findings
    axes: dict[str, list[Stop]]

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))


def with_grid(state: Wire, live: Any, found: Findings, visible: Visible, report: Progress) -> Wire:
    """`state`, with a result for each combination of the values of the controls in `live`."""
    blocks = list(_blocks(live, found))
    count = _allowed(sum(block.size for block in blocks))
    every = visible.every_colour and count * found.scene.size <= _MOST_COLOURED
    visible = visible._replace(every_colour=every, coarse=True)
    store, cells = Store(), []
    scene = lined_up(found).scene.wire
    packed = store.packed(state | {"_scene": scene, "_picture": None}, scene)
    start = store.size
    for done, cell in enumerate(_cells(blocks, found, visible, state), 1):
        cells.append(store.packed(cell, cell.get("_scene", scene)))
        expected = start + (store.size - start) * count / done
        if expected > _MOST_BYTES and (done >= 3 or store.size > _MOST_BYTES):
            raise ValueError(
                f"a page with these {count} results would take about {expected / 1e6:,.0f} MB, "
                f"over the limit of {_MOST_BYTES / 1e6:.0f} MB. {_ADVICE}"
            )
        report(done, count, "Results for the page")
    return {**packed, "_grid": {"names": live_names(live), "cells": cells, "blobs": store.blobs}}


def _allowed(count: int) -> int:
    if count > _MOST_RESULTS:
        raise ValueError(
            f"live= asks for {count:,} results, and a page takes {_MOST_RESULTS}. {_ADVICE}"
        )
    return count


def _blocks(live: Any, start: Findings) -> Iterator[Block]:
    own = {name: stops_of(name, live, start, start) for name in live_names(live)}
    _allowed(Block(start, own).size)  # Before any other motion is sought for its scales.
    outer, found = [name for name in own if name in SCALING], start
    for stops in itertools.product(*(own[name] for name in outer)):
        place = dict(zip(outer, stops, strict=True))
        chosen = start.settings.changed({name: stop.value for name, stop in place.items()})
        found = (start if chosen.frames == start.settings.frames else found).under(chosen)
        with suppress(ValueError):  # Each of its cells will say why.
            found = found.staged("sets" if start.sets else chosen.view)
        inner = {name: stops_of(name, live, start, found) for name in own if name not in place}
        yield Block(found, {name: [stop] for name, stop in place.items()} | inner)


def _cells(blocks: list[Block], start: Findings, visible: Visible, state: Wire) -> Iterator[Wire]:
    # Without a motion the checkpoints change nothing, so one result serves each number of them.
    still: dict[str, Wire] = {}
    while blocks:
        found, axes = blocks.pop(0)  # A block that is done lets go of its plans.
        for stops in itertools.product(*axes.values()):
            place = {"stops": [{"value": to_json(value), "at": to_json(at)} for value, at in stops]}
            try:
                chosen = start.settings.changed(
                    {name: stop.value for name, stop in zip(axes, stops, strict=True)}
                )
                values = {name: to_json(value) for name, value in chosen.values().items()}
                key = str(values | {"checkpoints": None})
                if key in still:
                    yield place | values | still[key]
                    continue
                kept = start if chosen == start.settings else found.under(chosen)
                found = kept.including(chosen.view, start.sets, silent)
            except ValueError as error:
                yield {**place, "error": str(error)}
                continue
            drawn = lined_up(found)
            look = drawn.sets if chosen.view == "sets" else None
            picture = drawn.picture(visible)
            if look and "lasso" in state["controls"]:
                picture["plan"] = compact_plan(look)
            if "embedding" not in state["panels"]:
                picture["embedding"] = []
            shown = {
                "_scene": drawn.scene.wire,
                "_picture": picture,
                "_motion": look and look.motion,
                "_evidence": look and evidence_wire(look, look.result.evidence),
            }
            if chosen.parameters.motion == "none":
                still[key] = shown
            yield place | values | shown
