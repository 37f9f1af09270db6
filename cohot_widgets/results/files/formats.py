"""Choose a format by its suffix, and write it."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ...readers.errors import require
from ...snapshots import Snapshots
from ...support.atomic import replacing
from ...support.log import DataWarning, quoted
from ...tables.spreadsheet import csv_chunks
from .. import storage
from . import geotiff
from .cells import has_cells
from .geojson import geojson_bytes
from .netcdf import netcdf_bytes

if TYPE_CHECKING:
    from ..result import Result

_MAPS = {
    ".tif": geotiff.geotiff_bytes,
    ".tiff": geotiff.geotiff_bytes,
    ".nc": netcdf_bytes,
    ".geojson": geojson_bytes,
}
SUFFIXES = (".csv", *_MAPS)


def map_formats(data: Snapshots) -> list[str]:
    """Those in which sets of this data can be written, by their suffixes."""
    if not has_cells(data):
        return []
    return ["nc", "geojson"] if geotiff.obstacle(data) else ["tif", "nc", "geojson"]


def check_format(suffix: str, data: Snapshots) -> None:
    """Refuse a suffix that names no format, does not suit the data, or lacks its libraries."""
    if (kind := suffix.lower()) not in SUFFIXES:
        what = f"as {quoted(suffix)}" if suffix else "under a name with no suffix"
        raise ValueError(
            f"sets cannot be exported {what}. End the name in .csv, .tif, .nc or .geojson."
        )
    if kind in _MAPS and not has_cells(data):
        raise ValueError(
            f"these sets are points, and only those of 2D images and grids can be written as "
            f"{kind}. Write them as .csv."
        )
    if kind in (".tif", ".tiff"):
        if reason := geotiff.obstacle(data):
            raise geotiff.refusal(reason)
        require("rasterio", "rasterio", "images", "writing GeoTIFF")
    if kind == ".nc":
        for library in ("xarray", "netCDF4"):
            require(library, library, "grids", "writing NetCDF")
    if kind == ".geojson":
        require("shapely", "shapely", "maps", "writing GeoJSON")


def file_chunks(result: Result, suffix: str) -> Iterable[bytes]:
    """What a file with one of the `SUFFIXES` holds."""
    check_format(suffix, result.snapshots)
    if suffix.lower() == ".csv":
        return csv_chunks(result.to_dataframe())
    return [_MAPS[suffix.lower()](result)]


def export(result: Result, path: str | PathLike[str]) -> None:
    chunks = file_chunks(result, Path(path).suffix)
    with replacing(path) as file:
        file.writelines(chunks)


def save(result: Result, path: str | PathLike[str]) -> None:
    """Under any name, `cw.load` opens it. So a map carries the result, and never fails it."""
    suffix, carrier = Path(path).suffix.lower(), b""
    try:
        if suffix == ".csv":
            raise ValueError("a table has no room for it. For the table, use export().")
        if suffix in _MAPS:
            carrier = b"".join(file_chunks(result, suffix))
    except ValueError as error:
        warnings.warn(
            f"{quoted(Path(path).name)} holds the result for cw.load, and is no {suffix} file, as "
            f"{error}",
            DataWarning,
            stacklevel=3,
        )
    storage.save(result, path, carrier)
