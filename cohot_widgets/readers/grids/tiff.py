"""TIFF images and stacks."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...snapshots.raster import Raster
from ...support.log import Log
from ..errors import MissingLibraryError, ReadError, check_count, library_errors, require
from ..formats import Loader
from ..options import RASTER, Options
from ..source import Source
from ..trajectories.records import to_float
from . import pictures
from .rasters import check_channel, picture

_GDAL_NODATA = 42113


def frames(source: Source, options: Options, log: Log) -> Iterator[Loader]:
    options.allow(RASTER | {"channel"}, "a TIFF image", log)
    tifffile = require("tifffile", "tifffile", "images")
    with source.seekable(in_part=options.frames is not None) as file:
        with library_errors("TIFF file"), _complaints_raised():
            # An OME header may name other files; only the one that was given is read.
            tiff = tifffile.TiffFile(file, _multifile=False)
            plane = _plane(tiff.series[0])
            stacks = [series for series in tiff.series if _plane(series) == plane]
            if tiff.is_geotiff:
                log.note("Map coordinates in the TIFF are not used: positions are in pixels.")
        if len(stacks) < len(tiff.series):
            log.warn(f"skipped {len(tiff.series) - len(stacks)} image(s) of another size.")
        for series in stacks:
            for index in _indices(series, options, log):
                yield partial(_raster, source, series, index, options, log)


@contextmanager
def _complaints_raised() -> Iterator[None]:
    """When pages are missing, tifffile logs an error and goes on with fewer frames."""
    complaints: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            complaints.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
    if complaints:
        raise OSError(complaints[0].rpartition("> ")[2])


def _plane(series: Any) -> tuple[int, int]:
    return series.keyframe.imagelength, series.keyframe.imagewidth


def _indices(series: Any, options: Options, log: Log) -> Iterator[tuple[int, ...]]:
    """Each frame's place along the axes in front of the image's own."""
    axes = series.axes[: series.axes.find("Y")]
    if axes.endswith("S") and not (series.kind == "shaped" and axes == "S"):
        # Colour planes. (But tifffile stores a plain stack of 3 or 4 frames in that way.)
        axes = axes[:-1]
    sizes = dict(enumerate(series.shape[: len(axes)]))
    index = [0] * len(axes)
    if "C" in axes and options.channel is not None:
        check_channel(options.channel, sizes.pop(axes.index("C")))
        index[axes.index("C")] = options.channel
    varying = [k for k, size in sizes.items() if size > 1]
    if len(varying) > 1:
        shape = " × ".join(f"{sizes[k]} {axes[k]}" for k in varying)
        advice = "Pass channel=0, or another" if "C" in axes else "Project it to one plane a time"
        raise ValueError(f"its stack has more than one axis ({shape}). {advice}.")
    if varying and axes[varying[0]] in "CZ":
        log.note(f"The stack's {axes[varying[0]]} axis was taken as time.")
    for t in range(sizes[varying[0]] if varying else 1):
        yield tuple(t if k in varying else place for k, place in enumerate(index))


def _raster(
    source: Source, series: Any, index: tuple[int, ...], options: Options, log: Log
) -> Raster:
    with library_errors("TIFF file"):
        shape = series.shape[len(index) :]
        check_count(math.prod(_plane(series)), "pixels")
        check_count(math.prod(series.keyframe.shape), "values in a page", 200_000_000)
        place = int(np.ravel_multi_index(index, series.shape[: len(index)])) if index else 0
        values = _plane_values(source, series, place, math.prod(shape)).reshape(shape)
        nodata = to_float(str(series.keyframe.tags.valueof(_GDAL_NODATA)))
    if series.axes[len(index) :] == "SYX":
        values = np.moveaxis(values, 0, -1)
    if values.ndim not in (2, 3):
        raise ValueError(f"its pages have the shape {shape}. Save it as a stack of flat images.")
    raster = picture(values, replace(options, channel=None) if "C" in series.axes else options, log)
    return replace(raster, values=np.where(raster.values == nodata, np.nan, raster.values))


def _plane_values(source: Source, series: Any, place: int, size: int) -> Any:
    """The `place`-th run of `size` values of the series, without reading the rest."""
    if series.dataoffset is not None:
        handle, kind = series.parent.filehandle, series.dtype.newbyteorder(series.parent.byteorder)
        handle.seek(series.dataoffset + place * size * kind.itemsize)
        return np.frombuffer(handle.read(size * kind.itemsize), kind)
    number, start = divmod(place * size, math.prod(series.keyframe.shape))
    page = series[number]
    if page is None:
        raise ReadError("some of its frames are missing or in other files. Save it as one file.")
    try:
        values = page.asarray()
    except ValueError as error:
        if "imagecodecs" not in str(error):
            raise
        # Pillow has the common codecs, such as LZW, that tifffile needs a large package for.
        values = None
        with source.seekable(in_part=True) as file, suppress(ReadError):
            values = pictures.pixels(pictures.opened(file, ["TIFF"]), page.index)
        if values is None or (values.shape, values.itemsize) != (page.shape, page.dtype.itemsize):
            advice = "Install it with: pip install imagecodecs"
            raise MissingLibraryError(f"it is damaged, or needs imagecodecs. {advice}") from None
    return values.reshape(-1)[start : start + size]
