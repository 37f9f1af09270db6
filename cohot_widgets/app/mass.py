"""The first image as the options would weigh it, for the form's histogram."""

import math
from dataclasses import replace

import numpy as np

from ..readers.grids.mass import as_mass
from ..readers.options import Options
from ..snapshots.raster import Raster
from ..support.log import Log

_SIDE = 256


def weighed(image: Raster, options: Options) -> tuple[int, bytes]:
    """The width and the pixels of a thumbnail, before the threshold, which the browser applies."""
    options = replace(options, threshold=None, labels=None)
    values, _ = as_mass(image.values, image.space.quantity, image.white, options, Log())
    step, grid = math.ceil(max(values.shape) / _SIDE), image.space.grid
    sample = values[::step, ::step][:: 1 if grid and grid.origin == "upper" else -1]
    return sample.shape[1], np.clip(sample, -3e38, 3e38).astype("<f4").tobytes()
