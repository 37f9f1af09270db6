"""Videos, through PyAV."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.errors import check_count, library_errors, require
from ...data.frame import Space
from ...data.images import Raster, pixel_grid
from ..interface import RASTER, Loaders, Log, Options, Source
from .rasters import picture


def frames(source: Source, options: Options, log: Log) -> Loaders:
    options.allow(RASTER | {"channel"}, "a video", log)
    av = require("av", "av", "video")
    # Named, so that FFmpeg never takes the file for a playlist that points elsewhere.
    kind = {b"RIFF": "avi", b"\x1aE\xdf\xa3": "matroska"}.get(source.head[:4], "mov")
    with source.seekable(in_part=options.frames is not None) as file:
        with library_errors("video"):
            container = av.open(file, "r", format=kind)
            stream = container.streams.video[0]
            check_count(stream.width * stream.height, "pixels")
            aspect = float(stream.sample_aspect_ratio or 1)
        with container:
            source.declare(stream.frames)
            if kind == "avi" and stream.codec_context.has_b_frames:
                decoded = _timed_by_place(container, stream)
            else:
                decoded = ((frame, frame.time) for frame in container.decode(stream))
            while True:
                with library_errors("video"):
                    frame, time = next(decoded, (None, None))
                if frame is None:
                    return
                yield partial(_raster, frame, time, aspect, options, log)


def _timed_by_place(container: Any, stream: Any) -> Iterator[tuple[Any, float | None]]:
    """AVI has a time for each place in the file, and none that follows a reordered picture."""
    times: deque[float] = deque()
    for packet in container.demux(stream):
        if packet.size and packet.dts is not None:
            times.append(float(packet.dts * stream.time_base))
        for frame in packet.decode():
            yield frame, times.popleft() if times else None


def _raster(frame: Any, time: float | None, aspect: float, options: Options, log: Log) -> Raster:
    """As a player shows it. `aspect` is a stored pixel's width over its height."""
    with library_errors("video"):
        grey, deep = frame.format.name.startswith("gray"), frame.format.components[0].bits > 8
        names = ("gray", "gray16le") if grey else ("rgb24", "rgb48le")
        pixels, matrix = frame.to_ndarray(format=names[deep]), _display_matrix(frame, log)
    spacing = (aspect, 1.0)
    if abs(matrix[0, 1]) > abs(matrix[0, 0]):
        pixels, matrix, spacing = pixels.swapaxes(0, 1), matrix[::-1], spacing[::-1]
    if abs(matrix[0, 1]) > 0.01 * abs(matrix[0, 0]):
        log.warn("orientation", "it is shown at a slant, and was read at the nearest quarter turn.")
    pixels = pixels[:: -1 if matrix[1, 1] < 0 else 1, :: -1 if matrix[0, 0] < 0 else 1]
    if aspect != 1 and options.spacing is None:
        log.note("units", f"The video's pixels are {spacing[0]:g} wide and {spacing[1]:g} high.")
    space = Space(grid=pixel_grid(pixels.shape, spacing))
    return replace(picture(pixels, options, log), space=space, time=time)


def _display_matrix(frame: Any, log: Log) -> Any:
    """A stored (column, row), times this, is where it is shown. It may turn and mirror."""
    side_data = require("av.sidedata.sidedata", "av", "video")
    try:
        # `frame.side_data` would tie the frame into a cycle, and keep its pixels in memory.
        stored = side_data.SideDataContainer(frame).get(side_data.Type.DISPLAYMATRIX)
    except ValueError:  # An older PyAV stops at side data that it has no name for.
        log.warn("orientation", "this PyAV cannot tell if it is mirrored. Run: pip install -U av")
        turn = np.exp(1j * np.radians(getattr(frame, "rotation", 0)))
        return np.array([[turn.real, -turn.imag], [turn.imag, turn.real]])
    if stored is None:
        return np.eye(2)
    return np.frombuffer(bytes(stored), np.int32, 9).reshape(3, 3)[:2, :2] / 2**16
