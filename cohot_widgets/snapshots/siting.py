"""Where the frames of a series lie: on Earth, and on the cells of their files."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..geometry.placement import Placement
from ..support.arrays import Floats
from ..support.log import Log
from .frame import Frame

_SAME_DEGREES = 1e-4  # about 10 m


def common_site(frames: Sequence[Frame], log: Log) -> dict[str, Any]:
    """The fields of `Snapshots` that say so, as far as all frames agree."""
    spaces = [frame.space for frame in frames]
    placements = list(dict.fromkeys(space.placement for space in spaces if space.placement))
    if not _agree(placements, frames[0].points[:1]):
        log.warn(
            "the frames lie on different maps, so the data has no longitude and latitude. "
            "Check that they are one series."
        )
        return {}
    lattice = spaces[0].lattice
    cells = tuple(frame.cells for frame in frames if frame.cells is not None)
    whole = spaces[0].grid is not None or len(cells) == len(frames)
    if not (whole and all(space.lattice == lattice for space in spaces)):
        lattice = None
    return {
        "placement": placements[0] if placements else None,
        "_lattice": lattice,
        "_cells": cells if lattice and cells else None,
    }


def sharing(frame: Frame, earlier: Iterable[Frame]) -> Frame:
    """With the first frame's lattice if that is the same, so a long series holds only one."""
    first = next(iter(earlier), frame).space.lattice
    if first is None or frame.space.lattice != first:
        return frame
    return replace(frame, space=replace(frame.space, lattice=first))


def _agree(placements: list[Placement], point: Floats) -> bool:
    """Files may spell one map in different ways."""
    if len(placements) < 2:
        return True
    try:
        places = np.array([placement.mappings()[1](point) for placement in placements])
    except (ImportError, ValueError):  # Then no place can be worked out later either.
        return True
    return bool(np.allclose(places, places[0], rtol=0, atol=_SAME_DEGREES))
