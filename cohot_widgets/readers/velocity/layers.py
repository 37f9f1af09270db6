"""A variable's values at some nodes of the mesh. Nothing else is read from its file."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ..errors import library_errors
from .axes import Axis

# No water or air is this fast, in any unit: it is a fill value that the file does not declare.
_ABSURD = 1e19
# Reading across a gap of this many nodes costs less than a second request.
_GAP = 32


class Layer(NamedTuple):
    """How a variable lies on the mesh: its dimensions along the mesh's axes, and its own axes."""

    dims: Sequence[Any]
    axes: Sequence[Axis]

    def read(self, variable: Any, values: Sequence[Floats], fixed: Mapping[Any, int]) -> Floats:
        """At the mesh's coordinates `values`. Other dimensions are at `fixed`, or else at 0.

        A face of a staggered grid that has no value is a wall, through which nothing flows. A node
        has no value only if none of the faces beside it has one.
        """
        others = {dim: fixed.get(dim, 0) for dim in variable.dims if dim not in self.dims}
        spots = [axis.around(along) for axis, along in zip(self.axes, values, strict=True)]
        stored = [np.union1d(before, after) for before, after, _ in spots]
        block = _block(variable.isel(others), self.dims, stored)
        block[~(np.abs(block) < _ABSURD)] = np.nan
        for k, (before, after, share) in enumerate(spots):
            low = block.take(np.searchsorted(stored[k], before), k)
            if share.any():
                high = block.take(np.searchsorted(stored[k], after), k)
                share = share.reshape(-1, *[1] * (block.ndim - k - 1))
                mixed = (1 - share) * np.nan_to_num(low) + share * np.nan_to_num(high)
                low = np.where(np.isnan(low) & np.isnan(high), np.nan, mixed)
            block = low
        return block


def _block(variable: Any, dims: Sequence[Any], stored: Sequence[Ints]) -> Floats:
    """Files give rectangles quickly, and lists of indices slowly."""
    block = np.empty([len(along) for along in stored])
    runs = [
        np.split(np.arange(len(along)), np.flatnonzero(np.diff(along) > _GAP) + 1)
        for along in stored
    ]
    for places in product(*runs):
        wanted = [along[run] for along, run in zip(stored, places, strict=True)]
        box = {dim: slice(run[0], run[-1] + 1) for dim, run in zip(dims, wanted, strict=True)}
        with library_errors("NetCDF or Zarr file"):
            values = variable.isel(box).compute().transpose(*dims).values
        inside = tuple(slice(run[0], run[-1] + 1) for run in places)
        block[inside] = values[np.ix_(*(run - run[0] for run in wanted))]
    return block
