"""Videos, through PyAV."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...snapshots.raster import Raster
from ...support.log import Log
from ..errors import check_count, library_errors, require
from ..formats import Loader
from ..options import RASTER, Options
from ..source import Source
from .rasters import picture


def frames(source: Source, options: Options, log: Log) -> Iterator[Loader]:
    options.allow(RASTER | {"channel"}, "a video", log)
    av = require("av", "av", "video")
    # Named, so that FFmpeg never takes the file for a playlist that points elsewhere.
    kind = {b"RIFF": "avi", b"\x1aE\xdf\xa3": "matroska"}.get(source.head[:4], "mov")
    with source.seekable(in_part=options.frames is not None) as file:
        with library_errors("video"):
            container = av.open(file, "r", format=kind)
            stream = container.streams.video[0]
            check_count(stream.width * stream.height, "pixels")
        with container:
            source.declare(stream.frames)
            decoded = container.decode(stream)
            while True:
                with library_errors("video"):
                    frame = next(decoded, None)
                if frame is None:
                    return
                yield partial(_raster, frame, options, log)


def _raster(frame: Any, options: Options, log: Log) -> Raster:
    with library_errors("video"):
        grey, deep = frame.format.name.startswith("gray"), frame.format.components[0].bits > 8
        names = ("gray", "gray16le") if grey else ("rgb24", "rgb48le")
        pixels = np.rot90(
            frame.to_ndarray(format=names[deep]), round(getattr(frame, "rotation", 0) / 90)
        )
    return replace(picture(pixels, options, log), time=frame.time)
