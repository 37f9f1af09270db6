"""Carry a chosen region to another time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats
from .frames import frame_number, selection

if TYPE_CHECKING:
    from ..results.result import Result


class Region(NamedTuple):
    """A region's `mass` and `coherence`; at the other time, its `share` of each point's mass
    and the `partner` that it is compared with.
    """

    #: The region's share of the plan's mass.
    mass: float
    #: The share of that mass that ends in `partner`.
    coherence: float
    #: For each point at the other time, the share of its mass that belongs to the region.
    share: Floats
    #: The region of equal mass at the other time that catches the most.
    partner: Bools


def landing(result: Result, frame: int, indices: Any, to: int) -> Floats:
    """The mass of these points of `frame`, carried to the points of frame `to`. Sums to 1.

    Args:
        result: From `find_coherent_sets`.
        frame, to: Frame numbers.
        indices: Row numbers of `frame`, or a mask.

    Returns:
        (n_to,).

    >>> import cohot_widgets as cw
    >>> result = cw.find_coherent_sets(cw.datasets.three_wells(200))
    >>> cw.explore.landing(result, 0, [5], 1).shape
    (200,)
    """
    _, share, there = _carried(result, frame, indices, to)
    landed = there * share
    return landed / landed.sum()


def region_coherence(result: Result, frame: int, indices: Any, to: int) -> Region:
    """How well these points of `frame` hold together until (or since) frame `to`.

    The partner must weigh what the region does, to the nearest point: a larger one would catch
    more for nothing.

    Args:
        result: From `find_coherent_sets`.
        frame, to: Frame numbers.
        indices: Row numbers of `frame`, or a mask.

    Returns:
        A `Region`.

    >>> import cohot_widgets as cw
    >>> result = cw.find_coherent_sets(cw.datasets.three_wells(200))
    >>> cw.explore.region_coherence(result, 0, result.labels[0] == 0, 1).coherence > 0.9
    True
    """
    mass, share, there = _carried(result, frame, indices, to)
    order = np.argsort(-share, kind="stable")
    order = order[there[order] > 0]
    size = 1 + int(np.abs(np.cumsum(there[order]) - mass).argmin())
    partner = np.zeros(len(share), bool)
    partner[order[:size]] = True
    coherence = float(there[partner] @ share[partner] / (there @ share))
    return Region(mass, min(coherence, 1.0), share, partner)


def _carried(result: Result, frame: int, indices: Any, to: int) -> tuple[float, Floats, Floats]:
    """The region's mass, its share of each point at `to`, and the mass of those points."""
    frame, to = (frame_number(result.snapshots, t) for t in (frame, to))
    here, there = result.marginal(frame), result.marginal(to)
    chosen = selection(indices, len(here))
    share = chosen.astype(float)
    if frame != to:
        share = np.clip(result.carry(share, frame, to), 0, 1)
    if not there @ share > 0:
        raise ValueError("the plan moves no mass from these points. Choose other points.")
    return float(here[chosen].sum()), share, there
