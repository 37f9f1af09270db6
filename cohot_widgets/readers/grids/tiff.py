"""TIFF images and stacks, as tifffile's series."""

import logging
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...core.errors import Fault, check_count, library_errors, one_of, require
from ...core.notes import Offer, muted
from ...core.units import metres, seconds
from ..interface import STACK, Loaders, Log, Options, Source
from .gdal import map_loaders
from .image_stacks import Stack, stack_loaders
from .tracked_masks import is_tracked

_WHITE_IS_ZERO, _PALETTE = 0, 3
_BUILT_IN = (1, 8, 32773, 32946)  # no compression, deflate, PackBits
_GDAL_TAGS = (42112, 42113)  # its metadata, and its no-data value


def frames(source: Source, options: Options, log: Log) -> Loaders:
    options.allow(STACK | {"variable"}, "a TIFF image", log)
    tifffile = require("tifffile", "tifffile", "images")
    with source.seekable(in_part=options.frames is not None) as file, ExitStack() as others:
        with library_errors("TIFF file"), _complaints_raised():
            tiff = tifffile.TiffFile(file, _multifile=False)
            mapped = tiff.is_geotiff or any(tag in tiff.pages[0].tags for tag in _GDAL_TAGS)
            if spread := tiff.is_ome and _of_given_files(tiff.ome_metadata, source):
                file.seek(0)
                tiff = others.enter_context(tifffile.TiffFile(file, omexml=spread))
            found = [] if mapped else [s for s in tiff.series if not s.keyframe.is_mask]
        if mapped:
            yield from map_loaders(source, options, log)
        for series in found and _chosen(found, options, log):
            with library_errors("TIFF file"):
                facts = (_ome if series.kind == "ome" else _imagej)(tiff, series, log)
            if spread:  # Only the times that are in the given files.
                step = len(series) // len(times := facts["times"])
                own = np.arange(len(series)).reshape(series.shape[: series.axes.find("Y")])
                own = np.moveaxis(own, series.axes.find("T"), 0) if "T" in series.axes else own
                pages = own.reshape(-1, step).tolist()
                facts["times"] = {
                    t: times[t] for t in times if any(series[k] is not None for k in pages[t])
                }
            # tifffile stores a plain stack of 3 or 4 frames as if they were planes of colour.
            axes = "QYX" if (series.kind, series.axes) == ("shaped", "SYX") else series.axes
            if is_tracked(source.path) and len(axes) == 3:  # Each of those files is one time.
                axes, facts["deep"] = "ZYX", True
            facts["deep"] |= series.kind != "imagej" and not source.alone
            fetch = partial(_pixels, series, bool(options.labels))
            stack = Stack(series.shape, axes, fetch, **facts)
            yield from stack_loaders(stack, source, options, log)


def _of_given_files(header: str, source: Source) -> str | None:
    """An OME header that names other files, less those that do not follow this one in the list."""
    root, later, other = ElementTree.fromstring(header), dict[Any, Source](), source
    if not (named := [u for u in root.iterfind(".//{*}UUID") if u.text != root.get("UUID")]):
        return None
    while other.next:
        other = other.next
        later |= {other.path.name: other} if other.path.parent == source.path.parent else {}
    for name in {uuid.get("FileName") for uuid in named} & later.keys():
        later[name].covered = True
    absent = {uuid for uuid in named if uuid.get("FileName") not in later}
    for image in root.findall("{*}Image"):
        for pixels in image.iterfind("{*}Pixels"):
            pixels[:] = [part for part in pixels if part.find("{*}UUID") not in absent]
        if image.find(".//{*}TiffData") is None:
            root.remove(image)
    return ElementTree.tostring(root, "unicode")


def _chosen(found: list[Any], options: Options, log: Log) -> list[Any]:
    """OME's series are places, such as wells. Those of a plain TIFF follow each other in time."""
    if found[0].kind == "ome" and len(found) > 1:
        named = [series.name for series in found]
        labels = named if len(set(named)) == len(named) else list(map(str, range(len(found))))
        log.offers["variable"] = Offer(tuple(labels))
        wanted = str(options.variable)
        if wanted in labels or wanted in map(str, range(len(found))):
            return [found[labels.index(wanted) if wanted in labels else int(wanted)]]
        finding = f"it holds {len(found)} OME images (positions or wells), which are not times."
        raise Fault.AMBIGUOUS(finding, one_of(labels, "variable"))
    stacks = [series for series in found if _plane(series) == _plane(found[0])]
    if len(stacks) < len(found):
        log.warn("skipped-frames", f"skipped {len(found) - len(stacks)} image(s) of another size.")
    return stacks


def _ome(tiff: Any, series: Any, log: Log) -> dict[str, Any]:
    """The fields of its `Stack`. A time's first plane says when it was taken."""
    images = ElementTree.fromstring(tiff.ome_metadata).findall(".//{*}Pixels")
    pixels = images[tiff.series.index(series)]
    check_count(count := int(pixels.get("SizeT", 1)), "times")
    step, clock = float(pixels.get("TimeIncrement", 0)), pixels.get("TimeIncrementUnit", "s")
    times = {t: t * step if step else None for t in range(count)}
    planes = [plane for plane in pixels.iterfind("{*}Plane") if "DeltaT" in plane.attrib]
    if len({plane.get("TheT") for plane in planes}) == count > 1:
        clock = planes[0].get("DeltaTUnit", "s")
        for plane in sorted(planes, key=lambda plane: -float(plane.attrib["DeltaT"])):
            ratio = (seconds(plane.get("DeltaTUnit", "s")) or 1) / (seconds(clock) or 1)
            times[int(plane.attrib["TheT"])] = ratio * float(plane.attrib["DeltaT"])
    log.clock = {"name": "its OME header", "units": clock}
    facts = {"times": times, "deep": "PhysicalSizeZ" in pixels.attrib}
    if "PhysicalSizeX" not in pixels.attrib:
        return facts
    unit, spacing = pixels.get("PhysicalSizeXUnit", "µm"), list[float]()
    for axis in "XYZ":
        own = metres(pixels.get(f"PhysicalSize{axis}Unit", "µm"))
        ratio = own / size if own and (size := metres(unit)) else 1
        spacing.append(ratio * float(pixels.get(f"PhysicalSize{axis}", 0)) or spacing[0])
    return facts | {"spacing": tuple(spacing), "unit": unit}


def _imagej(tiff: Any, series: Any, log: Log) -> dict[str, Any]:
    stated = tiff.imagej_metadata or {}
    facts: dict[str, Any] = {"deep": "Z" in series.axes and "spacing" in stated}
    if facts["deep"]:
        across, down = series.keyframe.resolution
        facts["spacing"] = 1 / across, 1 / down, abs(float(stated["spacing"]))
        facts["unit"] = str(stated.get("unit", ""))
    if (step := stated.get("finterval")) and "T" in series.axes:
        log.clock = {"name": "its frame interval", "units": str(stated.get("tunit", "s"))}
        facts["times"] = {t: t * float(step) for t in range(series.sizes["time"])}
    return facts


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


def _pixels(series: Any, labels: bool, index: tuple[Any, ...]) -> Any:
    """As they are meant to look, read a plane at a time. A mask keeps its numbers."""
    page, lead = series.keyframe, series.axes.find("Y")
    for axis, at in enumerate(index[:lead]):
        if isinstance(at, slice):
            parts = ((*index[:axis], k, *index[axis + 1 :]) for k in range(series.shape[axis]))
            return np.array([_pixels(series, labels, part) for part in parts])
    with library_errors("TIFF file"):
        check_count(math.prod(page.shape), "values in a page", 200_000_000)
        place = int(np.ravel_multi_index(index[:lead], series.shape[:lead])) if lead else 0
        shape = series.shape[lead:]
        values = _plane_values(series, place, math.prod(shape)).reshape(shape)[index[lead:]]
        if series.kind == "imagej" or labels:  # To ImageJ too, a palette is only a way to show.
            return values
        if page.photometric == _PALETTE:
            colours = page.colormap.T
            shown = (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)
            return shown[values]
        if page.photometric == _WHITE_IS_ZERO and values.dtype.kind in "ub":
            return ~values if values.dtype == bool else 2**page.bitspersample - 1 - values
    return values


def _plane_values(series: Any, place: int, size: int) -> Any:
    """The `place`-th run of `size` values of the series, without reading the rest."""
    if series.dataoffset is not None:
        handle, kind = series.parent.filehandle, series.dtype.newbyteorder(series.parent.byteorder)
        handle.seek(series.dataoffset + place * size * kind.itemsize)
        return np.frombuffer(handle.read(size * kind.itemsize), kind)
    number, start = divmod(place * size, math.prod(series.keyframe.shape))
    page = series[number]
    if page is None:
        finding = "some of its planes are missing or in other files."
        raise Fault.UNSUPPORTED(finding, "Read all of its files together.")
    if page.keyframe.compression not in _BUILT_IN:
        require("imagecodecs", "imagecodecs", "images")
    with muted(UserWarning):  # that another file of the series is opened again
        return page.asarray().reshape(-1)[start : start + size]
