"""Weather radar in HDF5: ODIM's composites and images, and KNMI's."""

import datetime as dt
import re
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import Fault, check_count, library_errors, one_of
from ...core.notes import Offer, quoted
from ...data.frame import Space
from ...data.grid import Affine, Footprint
from ...data.images import Raster, pixel_grid
from ...geometry.projection import WGS84, Placement
from ..formats import POLAR
from ..interface import RASTER, Loaders, Log, Options
from .rasters import on_map

# In order of preference.
_QUANTITIES = {"RATE": "rain (mm/h)", "ACRR": "rain (mm)"}
_QUANTITIES |= dict.fromkeys(("DBZH", "DBZ", "DBZV", "TH", "TV"), "reflectivity (dBZ)")
_QUALITY = ("QIND", "CCORH", "SQIH", "CLASS")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


class _Layer(NamedTuple):
    """A stored image, whose values are gain · stored + offset."""

    path: str
    name: str
    quantity: str
    gain: float
    offset: float
    missing: list[float]
    #: Along x and y, in km.
    spacing: tuple[float, float] | None
    time: np.datetime64 | None
    placement: Placement | None
    #: The one of `missing` that means "seen, and dry".
    dry: float | None
    #: The start of its accumulation, and the end.
    period: tuple[np.datetime64 | None, ...]
    #: Where its pixels lie, if they are longitudes and latitudes.
    degrees: Affine | None = None


def _facts(*groups: Any) -> dict[str, Any]:
    """Attributes as plain values. A later group overrides an earlier one."""
    stated = (item for group in groups if group for item in group.attrs.items())
    found = {key: np.ravel(value)[0] for key, value in stated if np.size(value)}
    return {k: v.decode(errors="replace") if isinstance(v, bytes) else v for k, v in found.items()}


def convention(root: Any) -> str | None:
    named = str(_facts(root).get("Conventions")).startswith("ODIM")
    if named or "object" in _facts(root.get("what")):
        return "ODIM"
    return "KNMI" if "image1/calibration" in root or "scan1/calibration" in root else None


def loaders(root: Any, sets: dict[str, Any], kind: str, options: Options, log: Log) -> Loaders:
    options.allow(RASTER | {"variable"}, f"{kind} radar", log)
    with library_errors(f"{kind} file"):
        layers = {one.path: one for one in (_odim if kind == "ODIM" else _knmi)(root, sets)}
    for path in _chosen(layers, options, log):
        ending = "." if layers[path].degrees else "; y counts southwards."
        log.note("convention", f"Read {quoted(layers[path].name)} by the {kind} convention{ending}")
        yield partial(_raster, sets[path], layers[path], log)


def _odim(root: Any, sets: dict[str, Any]) -> Iterator[_Layer]:
    top = _facts(root.get("what"))
    if top.get("object") not in (None, "COMP", "IMAGE", "CVOL"):
        raise Fault.UNSUPPORTED(f"it is ODIM polar data ({quoted(top['object'])}). {POLAR}.")
    paths = [path for path in sets if re.fullmatch(r"dataset\d+/data\d+/data", path)]
    groups = {path: (root, sets[path].parent.parent, sets[path].parent) for path in paths}
    whats = {path: _facts(*(group.get("what") for group in groups[path])) for path in paths}
    for path, what in whats.items():
        where = _facts(*(group.get("where") for group in groups[path]))
        name = str(what.get("quantity", "value"))
        rivals = sum(other.get("quantity") == name for other in whats.values())
        nominal, start, end = (
            time_from(f"{what.get(key + 'date')}{what.get(key + 'time')}", "%Y%m%d%H%M%S")
            for key in ("", "start", "end")
        )
        # A forecast's nominal time is that of its issue, and so lies before its own period. The
        # scan of an observation may begin then too, but ends at no whole minute.
        whole = end is not None and (start != nominal or end == end.astype("M8[m]"))
        ahead = whole and end and nominal and end > nominal and not (start and start < nominal)
        scales = [float(where[key]) for key in ("xscale", "yscale") if key in where]
        angular = re.search("latlon|longlat|lonlat", str(where.get("projdef")))
        yield _Layer(
            path,
            name,
            _QUANTITIES.get(name, name),
            float(what.get("gain", 1)),
            float(what.get("offset", 0)),
            [float(what[key]) for key in ("nodata", "undetect") if key in what],
            (scales[0] / 1000, scales[1] / 1000) if scales[1:] else None,
            end if end and (ahead or rivals > 1 or not nominal) else nominal,
            _odim_placement(where) if scales[1:] else None,
            what.get("undetect"),
            (start, end),
            _in_degrees(where, sets[path].shape) if angular else None,
        )


def _in_degrees(where: dict[str, Any], shape: tuple[int, ...]) -> Affine:
    """By the outer corners, since some files give the size of such pixels in metres."""
    west, north = float(where["UL_lon"]), float(where["UL_lat"])
    dx = (where["LR_lon"] - west) % 360 / shape[1] if "LR_lon" in where else where["xscale"]
    dy = (north - where["LR_lat"]) / shape[0] if "LR_lat" in where else where["yscale"]
    return float(dx), 0.0, west, 0.0, -float(dy), north


def _knmi(root: Any, sets: dict[str, Any]) -> Iterator[_Layer]:
    if "scan1" in root:
        raise Fault.UNSUPPORTED(f"it is KNMI polar data, a volume of scans. {POLAR}.")
    where, overview = _facts(root.get("geographic")), _facts(root.get("overview"))
    sizes = [where.get(f"geo_pixel_size_{axis}") for axis in "xy"]
    for path in (path for path in sets if re.fullmatch(r"image\d+/image_data", path)):
        facts = _facts(sets[path].parent, sets[path].parent.get("calibration"))
        text = str(facts.get("calibration_formulas", "GEO=1*PV")).replace(" ", "")
        formula = re.fullmatch(rf"GEO=({_NUMBER})\*PV(?:\+?({_NUMBER}))?", text)
        if not formula:
            advice = "Convert it to NetCDF."
            raise Fault.UNSUPPORTED(f"its KNMI calibration {quoted(text)} is not linear.", advice)
        name = str(facts.get("image_geo_parameter", "value"))
        quantity = {"DBZ": "reflectivity (dBZ)", "MM/H": "rain (mm/h)", "MM": "rain (mm)"}
        stamp = facts.get("image_datetime_valid", overview.get("product_datetime_end"))
        offset = float(formula[2] or 0)
        marks = ("calibration_missing_data", "calibration_out_of_image")
        missing = [float(facts[key]) for key in marks if key in facts]
        yield _Layer(
            path,
            name,
            quantity.get(name.upper().rpartition("[")[2].rstrip("]"), name),
            float(formula[1]),
            offset,
            [*missing, 0] if offset < 0 else missing,  # the lowest step means no echo
            None if None in sizes else (abs(float(sizes[0] or 0)), abs(float(sizes[1] or 0))),
            _knmi_time(stamp),
            None if None in sizes else _knmi_placement(root, where),
            0 if offset < 0 else None,
            tuple(_knmi_time(overview.get(f"product_datetime_{k}")) for k in ("start", "end")),
        )


def _odim_placement(where: dict[str, Any]) -> Placement | None:
    """Its corners are the outer ones of the corner pixels."""
    if not {"projdef", "UL_lon", "UL_lat"} <= where.keys():
        return None
    corner = -float(where["xscale"]) / 2000, -float(where["yscale"]) / 2000
    anchor = float(where["UL_lon"]), float(where["UL_lat"])
    return Placement(str(where["projdef"]), 1000, corner, anchor, southwards=True)


def _knmi_placement(root: Any, where: dict[str, Any]) -> Placement | None:
    """Its offsets count pixels from the pole, and its Earth is measured in km or in metres."""
    crs = str(_facts(root.get("geographic/map_projection")).get("projection_proj4_params", ""))
    if not crs or not {"geo_column_offset", "geo_row_offset"} <= where.keys():
        return None
    x, y = (
        -(float(where[f"geo_{line}_offset"]) + 0.5) * abs(float(where[f"geo_pixel_size_{axis}"]))
        for line, axis in (("column", "x"), ("row", "y"))
    )
    metres = None if re.search(r"\+(a|R)=\d{4}(\.|\s|$)", crs) else 1000
    return Placement(crs, metres, (x, y), southwards=True)


def time_from(text: str, form: str) -> np.datetime64 | None:
    try:
        return np.datetime64(dt.datetime.strptime(text, form), "s")
    except ValueError:
        return None


def _knmi_time(stamp: Any) -> np.datetime64 | None:
    return time_from(str(stamp).partition(".")[0], "%d-%b-%Y;%H:%M:%S")


def _chosen(layers: dict[str, _Layer], options: Options, log: Log) -> list[str]:
    names = list(dict.fromkeys(layer.name for layer in layers.values()))
    measured = [name for name in names if name not in _QUALITY]
    alone = measured[0] if len(measured) == 1 else None
    usual = next((name for name in _QUANTITIES if name in names), alone)
    given = usual if options.variable is None else options.variable
    listed = given if isinstance(given, list | tuple) else [given]
    wanted = [str(name).removeprefix("/") for name in listed]
    chosen = [path for name in wanted for path in layers if name in (path, layers[path].name)]
    offered = names if len(names) == len(layers) else [*names, *layers]
    log.offers["variable"] = Offer(tuple(offered), usual)
    # Several images of one quantity at one time are heights, not frames.
    at_once = len({layers[path].time for path in chosen}) < len(chosen)
    if not chosen or (len(wanted) == 1 and at_once):
        raise Fault.AMBIGUOUS("cannot tell which image to take.", one_of(offered, "variable"))
    return chosen if len(wanted) > 1 else sorted(chosen, key=lambda path: str(layers[path].time))


def _raster(item: Any, layer: _Layer, log: Log) -> Raster:
    check_count(item.size, "pixels")
    if item.ndim != 2:
        raise Fault.UNSUPPORTED(f"its image has the shape {item.shape}. Choose a flat composite.")
    with library_errors("radar file"):
        stored = item[()]
        missing = np.array(layer.missing, stored.dtype if stored.dtype.kind == "f" else float)
        values = stored.astype(float) * layer.gain + layer.offset
        values[np.isin(stored, missing)] = np.nan
    grid, (start, end) = pixel_grid(values.shape, layer.spacing), layer.period
    seconds = float((end - start) / np.timedelta64(1, "s")) if start and end else None
    unit, unseen = "km" if layer.spacing else "", np.isnan(values) & (stored != layer.dry)
    space = Space(unit=unit, quantity=layer.quantity, grid=grid, placement=layer.placement)
    footprint = Footprint(seconds=seconds or None)
    raster = Raster(values, space, time=layer.time, unseen=unseen, footprint=footprint)
    return on_map(raster, layer.degrees, WGS84, "degrees", log) if layer.degrees else raster
