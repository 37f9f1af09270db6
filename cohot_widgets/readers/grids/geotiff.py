"""GeoTIFF, as GDAL reads it: masks, no-data, scale, offset and map coordinates."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...snapshots.frame import Space
from ...snapshots.lattice import Lattice
from ...snapshots.raster import Raster, pixel_grid
from ...support.log import Log, Offer, muted
from ..errors import check_count, library_errors, require
from ..formats import Loader
from ..options import Options
from ..source import Source
from .rasters import check_channel, picture


def loaders(source: Source, options: Options, log: Log) -> Iterator[Loader]:
    rasterio = require("rasterio", "rasterio", "images")

    def opened(name: str) -> Any:
        with library_errors("GeoTIFF"), muted(rasterio.errors.NotGeoreferencedWarning):
            return rasterio.open(name, driver="GTiff")

    def load(name: str) -> Raster:
        with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"), opened(name) as dataset:
            return _placed(_values(dataset, options, log), dataset, options, log)

    with source.on_disk(options.frames is not None) as path:
        # Only the file that was given is read, and none beside it.
        with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"), opened(str(path)) as dataset:
            pages = dataset.subdatasets or [str(path)]
        source.declare(len(pages))
        yield from (partial(load, page) for page in pages)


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
        raise ValueError(
            f"it has {len(bands)} bands. Pass channel=0, or another, to say which band."
        )
    with library_errors("GeoTIFF"):
        layers = np.ma.stack([dataset.read(k + 1, masked=True) for k in bands], axis=-1)
        pixels = layers.data if len(bands) > 1 else layers.data[..., 0]
        if dataset.tags(ns="IMAGE_STRUCTURE").get("MINISWHITE") == "YES":
            pixels = ~pixels if pixels.dtype.kind == "u" else pixels
        elif kinds == ["palette"]:
            colours = dataset.colormap(1)
            pixels = np.array([colours[k] for k in range(len(colours))], np.uint8)[pixels]
    raster = picture(
        pixels, options if kinds == ["palette"] else replace(options, channel=None), log
    )
    values = raster.values * dataset.scales[bands[0]] + dataset.offsets[bands[0]]
    values[np.ma.getmaskarray(layers).all(axis=-1)] = np.nan
    name, unit = dataset.descriptions[bands[0]] or "", dataset.units[bands[0]]
    quantity = f"{name or 'value'} ({unit})" if unit else name
    return replace(raster, values=values, space=replace(raster.space, quantity=quantity))


def _placed(raster: Raster, dataset: Any, options: Options, log: Log) -> Raster:
    (dx, shear_x, x, shear_y, dy, y), crs = dataset.transform[:6], dataset.crs
    if dataset.transform.is_identity or options.spacing is not None:
        return raster
    unit = {"metre": "m", "unknown": ""}.get(crs.linear_units, crs.linear_units) if crs else ""
    space, (height, width) = Space(unit=unit, quantity=raster.space.quantity), raster.values.shape
    lattice = Lattice.of_affine((height, width), dataset.transform[:6], crs and crs.to_wkt())
    if not (shear_x or shear_y):
        lattice = lattice.turned(dx < 0, dy < 0)
    space = replace(space, lattice=lattice)
    if crs and crs.is_projected:
        space = replace(space, placement=lattice.placement)
    if shear_x or shear_y:
        log.note("The grid is turned against its map, so each cell is a point.")
        rows, columns = np.indices((height, width)) + 0.5
        mesh = np.dstack([x + dx * columns + shear_x * rows, y + shear_y * columns + dy * rows])
        raster = replace(raster, space=space, mesh=mesh)
    else:
        corner = min(x + dx / 2, x + dx * (width - 0.5)), min(y + dy / 2, y + dy * (height - 0.5))
        grid = pixel_grid((height, width), (abs(dx), abs(dy)), "lower", corner)
        values = raster.values[:: int(np.sign(dy)), :: int(np.sign(dx))]
        raster = replace(raster, values=values, space=replace(space, grid=grid))
    log.note("Positions are the file's map coordinates; spacing=1 gives pixels.")
    geographic = crs and crs.is_geographic and options.sphere is not False
    return raster.on_sphere(log) if geographic else raster
