"""Choose a format by its suffix, and write it."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ...readers.errors import require
from ...support.atomic import replacing
from ...support.log import quoted
from ...tables.spreadsheet import csv_chunks
from .geojson import geojson_bytes
from .netcdf import netcdf_bytes
from .table import table

if TYPE_CHECKING:
    from ..value import Vortices

SUFFIXES = (".csv", ".geojson", ".nc")


def check_format(suffix: str) -> None:
    """Refuse a suffix that names no format, or one whose libraries are missing."""
    if suffix.lower() not in SUFFIXES:
        what = f"as {quoted(suffix)}" if suffix else "under a name with no suffix"
        raise ValueError(f"vortices cannot be saved {what}. End the name in .csv, .geojson or .nc.")
    if suffix.lower() == ".geojson":
        require("shapely", "shapely", "maps", "writing GeoJSON")
    if suffix.lower() == ".nc":
        for library in ("xarray", "netCDF4"):
            require(library, library, "grids", "writing NetCDF")


def file_bytes(found: Vortices, suffix: str) -> bytes:
    """What a file with one of the `SUFFIXES` holds."""
    check_format(suffix)
    if suffix.lower() == ".csv":
        return b"".join(csv_chunks(table(found)))
    return geojson_bytes(found) if suffix.lower() == ".geojson" else netcdf_bytes(found)


def save(found: Vortices, path: str | PathLike[str]) -> None:
    content = file_bytes(found, Path(path).suffix)
    with replacing(path) as file:
        file.write(content)
