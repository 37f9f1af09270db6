"""Which row of one frame is which row of another, by their ids."""

import numpy as np

from ..support.arrays import Ints
from .core import Snapshots


def shared_rows(data: Snapshots, first: int, second: int) -> tuple[Ints, Ints]:
    """The rows, in these two frames, of the ids that both hold."""
    if data.ids is None:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    names, rows = [], []
    for ids in (data.ids[first], data.ids[second]):
        unique, index, counts = np.unique(ids, return_index=True, return_counts=True)
        # An id that occurs twice in a frame names no particle.
        names.append(unique[counts == 1])
        rows.append(index[counts == 1])
    if np.array_equal(*names):
        return rows[0], rows[1]
    _, i, j = np.intersect1d(names[0], names[1], assume_unique=True, return_indices=True)
    return rows[0][i], rows[1][j]
