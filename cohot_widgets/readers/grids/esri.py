"""ESRI ASCII grids."""

import re
from dataclasses import replace

import numpy as np

from ...core.errors import Fault, check_count
from ...core.notes import Phrase, quoted
from ...data.frame import Space
from ...data.grid import Lattice
from ...data.images import Raster, pixel_grid
from ...geometry.projection import Placement
from ..interface import RASTER, Loaders, Log, Options, Source
from ..trajectories.records import to_float

_ENTRY = re.compile(
    r"\s*(ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|d[xy]|nodata_value)[ \t]+(\S+)", re.I
)


def frames(source: Source, options: Options, log: Log) -> Loaders:
    options.allow(RASTER, "an ESRI ASCII grid", log)
    yield lambda: _grid(source, options, log)


def _grid(source: Source, options: Options, log: Log) -> Raster:
    # Blanks separate the values, so a comma can only be a decimal mark.
    text = source.text(None, log).replace(",", ".")
    header, end = {}, 0
    while entry := _ENTRY.match(text, end):
        header[entry[1].lower()], end = to_float(entry[2]), entry.end()

    def field(*names: str, positive: bool = False) -> float:
        value = next((header[name] for name in names if name in header), np.nan)
        if not np.isfinite(value) or (positive and value <= 0):
            raise Fault.DAMAGED(f"its ESRI header has no valid {names[0]}. Export it again.")
        return value

    rows, columns = (int(field(name, positive=True)) for name in ("nrows", "ncols"))
    check_count(rows * columns, "pixels")
    try:
        values = np.concatenate([np.array(line.split(), float) for line in text[end:].split("\n")])
    except ValueError as error:
        cell = str(error).rpartition(": ")[2].strip("'")
        raise Fault.BAD_DATA(f"the value {quoted(cell)} is not a number. Correct it.") from None
    if len(values) != rows * columns:
        counts = f"{rows} rows of {columns} need {rows * columns:,} values, not {len(values):,}"
        raise Fault.DAMAGED(f"it is cut short or damaged: {counts}. Export it again.")
    values[values == header.get("nodata_value", -9999)] = np.nan
    spacing = [field("cellsize", f"d{axis}", positive=True) for axis in "xy"]
    offset = [
        field(f"{axis}llcorner", f"{axis}llcenter") + step / 2 * (f"{axis}llcorner" in header)
        for axis, step in zip("xy", spacing, strict=True)
    ]
    grid = pixel_grid((rows, columns), spacing, "lower", offset)
    raster = Raster(values.reshape(rows, columns)[::-1], Space(grid=grid))
    if options.sphere is None and options.spacing is None:
        stem = re.sub(r"(\.\w+)?(\.gz|\.bz2)?$", "", source.path.name)
        projection = source.path.with_name(stem + ".prj")
        if projection.is_file():
            # Well-known text, or ArcInfo's older list of keywords.
            geographic = re.match(rb"(?i)\W*(projection\s+)?geog", Source(projection).head)
            raster = _on_map(raster, Source(projection).text(None, Log()).strip())
            return raster.on_sphere(log) if geographic else raster
        north = offset[1] + rows * spacing[1]
        if max(spacing) < 1 and abs(offset[0]) <= 360 and offset[1] >= -90 and north <= 91:
            advice = Phrase("If they are degrees, {~pass} {sphere=True}.")
            log.note("maybe-sphere", "x and y are measured as if flat.", advice)
    return raster


def _on_map(raster: Raster, wkt: str) -> Raster:
    """ArcInfo's older list of keywords is not understood, and leaves it unplaced."""
    if raster.space.grid is None or not (kind := re.match(r"\W*((PROJ|GEOG)CR?S\[.*)", wkt, re.S)):
        return raster
    placement = Placement(kind[1])
    space = replace(raster.space, lattice=Lattice.of_grid(raster.space.grid, placement))
    return replace(raster, space=replace(space, placement=placement if kind[2] == "PROJ" else None))
