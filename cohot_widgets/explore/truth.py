"""What the true identities say, where the data has them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..snapshots import Snapshots
from ..support.arrays import Ints
from .frames import frame_number

if TYPE_CHECKING:
    from ..results.result import Result


def matching_rows(snapshots: Snapshots, frame: int, other: int) -> Ints:
    """For each point of `frame`, the row of the same particle in frame `other`, or -1.

    An id that frame `other` holds more than once names no one particle, so it gives -1 too.

    Args:
        snapshots: With ids.
        frame, other: Frame numbers.

    Returns:
        (n_frame,).

    >>> import cohot_widgets as cw
    >>> cw.explore.matching_rows(cw.datasets.three_wells(3), 0, 1)
    array([0, 1, 2])
    """
    if snapshots.ids is None:
        raise ValueError("this data has no ids. Pass ids= when you build the snapshots.")
    frame, other = (frame_number(snapshots, t) for t in (frame, other))
    wanted, there = snapshots.ids[frame], snapshots.ids[other]
    if frame == other:
        return np.arange(len(wanted))
    if (wanted.dtype.kind == "U") != (there.dtype.kind == "U"):
        wanted, there = wanted.astype(str), there.astype(str)
    names, rows, copies = np.unique(there, return_index=True, return_counts=True)
    at = np.minimum(np.searchsorted(names, wanted), len(names) - 1)
    return np.where((names[at] == wanted) & (copies[at] == 1), rows[at], -1)


def other_time_labels(result: Result, frame: int, other: int) -> Ints:
    """For each point of `frame`, the label of the same particle at frame `other`, or -1.

    Args:
        result: Of snapshots with ids.
        frame, other: Frame numbers.

    Returns:
        (n_frame,).

    >>> import cohot_widgets as cw
    >>> result = cw.find_coherent_sets(cw.datasets.three_wells(200))
    >>> cw.explore.other_time_labels(result, 0, 1).shape
    (200,)
    """
    rows = matching_rows(result.snapshots, frame, other)
    return np.where(rows >= 0, result.labels[other][rows], -1)
