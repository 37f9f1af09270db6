"""Arrays and xarray objects as frames of pixels."""

from collections.abc import Iterator
from typing import Any

from ..support.log import Log
from .checks import frame_list, numbers
from .frame import Frame, Space
from .labelled import Labelled
from .raster import Raster, pixel_grid
from .siting import sharing


def image_frames(frames: Any, spacing: Any, origin: Any, offset: Any, log: Log) -> list[Frame]:
    listed: list[Frame] = []
    for t, raster in enumerate(_rasters(frames, spacing, origin, offset, log)):
        listed.append(sharing(raster.frame(t), listed[:1]))
    return listed


def _rasters(frames: Any, spacing: Any, origin: Any, offset: Any, log: Log) -> Iterator[Raster]:
    if hasattr(frames, "data_vars"):
        mappings = {array.attrs.get("grid_mapping") for array in frames.data_vars.values()}
        frames = frames.set_coords([name for name in frames.data_vars if name in mappings])
        variables = list(frames.data_vars)
        if len(variables) != 1:
            raise ValueError(f"the Dataset has the variables {variables}. Pass one: data[name].")
        frames = frames[variables[0]]
    if hasattr(frames, "dims"):
        frames = [frames]
    elif getattr(frames, "ndim", None) == 2:
        raise ValueError(
            f"got one image of shape {frames.shape}. Pass a list with one for each time: [a, b]."
        )
    for t, frame in enumerate(frame_list(frames)):
        if hasattr(frame, "dims"):
            stack = Labelled(frame, spacing, origin, offset)
            yield from (stack.raster(stack.image(k), log) for k in range(len(stack)))
            continue
        image = numbers(frame, f"frame {t}")
        if image.ndim != 2:
            raise ValueError(f"frame {t} has shape {image.shape}. Pass a list of 2D images.")
        yield Raster(image, Space(grid=pixel_grid(image.shape, spacing, origin, offset)))
