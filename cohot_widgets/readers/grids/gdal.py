"""GeoTIFF, as GDAL reads it."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.errors import Fault, check_count, library_errors, require
from ...core.notes import Offer, Phrase, muted
from ...data.images import Raster, check_channel
from ..interface import Loaders, Log, Options, Source
from .radar import time_from
from .rasters import on_map, picture

_ITEM = re.compile(r'<Item name="([^"]+)"(?:[^>]*unit="([^"]*)")?[^>]*>([^<]*)')


def map_loaders(source: Source, options: Options, log: Log) -> Loaders:
    rasterio = require("rasterio", "rasterio", "images")
    # Only the file that was given is read, and none beside it.
    alone = partial(rasterio.Env, GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR")

    def opened(name: str) -> Any:
        with library_errors("GeoTIFF"), muted(rasterio.errors.NotGeoreferencedWarning):
            return rasterio.open(name, driver="GTiff")

    def load(name: str, band: int | None) -> Raster:
        with alone(), opened(name) as dataset:
            raster, crs = _values(dataset, replace(options, channel=band), log), dataset.crs
            if dataset.gcps[0] or dataset.rpcs:
                finding = "it is placed by control points, and was read in pixels."
                log.warn("no-georeference", finding, "Put it on a map grid with gdalwarp.")
            if dataset.transform.is_identity or options.spacing is not None:
                return raster
            unit = "degrees" if crs and crs.is_geographic else crs.linear_units if crs else ""
            unit = {"metre": "m", "unknown": ""}.get(unit, unit)
            log.note("units", Phrase("Positions are on the file's map; {spacing=1} gives pixels."))
            return on_map(raster, dataset.transform[:6], crs and crs.to_wkt(), unit, log)

    with source.on_disk(options.frames is not None) as path:
        with alone(), opened(str(path)) as dataset:
            pages = dataset.subdatasets or [str(path)]
            timed = "T" in (options.axes or "").upper()
            bands = range(dataset.count) if timed else [options.channel]
        source.declare(len(pages) * len(bands))
        yield from (partial(load, page, band) for page in pages for band in bands)


def _values(dataset: Any, options: Options, log: Log) -> Raster:
    check_count(dataset.width * dataset.height, "pixels")
    kinds = [kind.name for kind in dataset.colorinterp]
    bands = [k for k, kind in enumerate(kinds) if kind != "alpha"]
    if len(bands) > 1:
        log.offers["channel"] = Offer(tuple(map(str, bands)))
    if options.channel is not None and kinds != ["palette"]:
        check_channel(options.channel, dataset.count)
        bands = [options.channel]
    elif len(bands) > 1 and [kinds[k] for k in bands] != ["red", "green", "blue"]:
        advice = Phrase('{~Pass} {channel=0} or another to take one, or {axes="TYX"} for times.')
        raise Fault.AMBIGUOUS(f"it has {len(bands)} bands.", advice)
    with library_errors("GeoTIFF"):
        facts = _metadata(dataset.tags() | dataset.tags(bands[0] + 1))
        layers = np.ma.stack([dataset.read(k + 1, masked=True) for k in bands], axis=-1)
        pixels = layers.data if len(bands) > 1 else layers.data[..., 0]
        coloured = kinds == ["palette"] and not (options.labels or "gain" in facts)
        if dataset.tags(ns="IMAGE_STRUCTURE").get("MINISWHITE") == "YES":
            pixels, coloured = ~pixels if pixels.dtype.kind == "u" else pixels, False
        if coloured:
            colours = dataset.colormap(1)
            pixels = np.array([colours[k] for k in range(len(colours))], np.uint8)[pixels]
        raster = picture(pixels, options if coloured else replace(options, channel=None), log)
        gain, offset = dataset.scales[bands[0]], dataset.offsets[bands[0]]
        if (gain, offset) == (1, 0):
            gain = float(facts.get("gain", facts.get("scale_factor", 1)))
            offset = float(facts.get("offset", facts.get("add_offset", 0)))
        marks = [float(facts.get("nodata", "nan")), options.nodata or np.nan]
        unseen = np.ma.getmaskarray(layers).all(axis=-1) | np.isin(raster.values, marks)
        dry = raster.values == float(facts.get("undetect", "nan"))
    name = dataset.descriptions[bands[0]] or facts.get("quantity", "")
    unit = dataset.units[bands[0]] or facts.get("quantity unit")
    if time := time_from(facts.get("observation time", "")[:12], "%Y%m%d%H%M"):
        log.clock = {"name": "its metadata"}
    return replace(
        raster,
        values=np.where(unseen | dry, np.nan, raster.values * gain + offset),
        space=replace(raster.space, quantity=f"{name or 'value'} ({unit})" if unit else name),
        time=time,
        unseen=unseen if "undetect" in facts else None,
    )


def _metadata(tags: dict[str, str]) -> dict[str, str]:
    """By names in lower case. The Finnish radars nest theirs as XML in one tag."""
    for name, unit, text in _ITEM.findall(tags.get("GDAL_METADATA", "")):
        tags |= {name: text, f"{name} unit": unit}
    return {name.lower(): text for name, text in tags.items()}
