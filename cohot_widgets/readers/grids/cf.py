"""Data sets that follow the CF conventions, whichever format holds them."""

import math
import re
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import Fault, ReadError, check_count, library_errors
from ...core.notes import Note, muted
from ...core.units import seconds, unit_of
from ...data.decoding import screened
from ...data.dimensions import is_time, mapping_name, standard_name, validity
from ...data.images import Labelled, Raster, as_series, described_names
from ...data.tables import names
from ...data.time.clock import Times
from ..formats import POLAR
from ..interface import STACK, Loaders, Log, Options, Source
from ..trajectories.drifters import track_table
from .components import on_fixed_nodes, velocity_names
from .stacks import chosen_variables, record_loaders, refuse_flow

# Where products that have no time coordinate or grid mapping state them for the whole file.
_TIMES = ("nominal_product_time", "time_coverage_start")
_SCALAR_TIMES = ("time", "start_time")
_PROJECTIONS = re.compile(r"(?i)(gdal_)?proj(ection|4|def)?(_?string)?|crs(_wkt)?")
UNSTRUCTURED = Note(
    Fault.UNSUPPORTED.value,
    "its velocity is on an unstructured mesh, or at single stations.",
    "Regrid it to longitude and latitude first, as with cdo remapdis or SciPy's griddata.",
)


def decoded(xarray: Any, dataset: Any) -> Any:
    """With its values screened, its coordinates marked, its characters joined and its dates."""
    undecoded = dict.fromkeys(("mask_and_scale", "decode_times", "decode_timedelta"), False)
    dataset = xarray.decode_cf(screened(dataset, as_stored=True), **undecoded)
    for name, variable in list(dataset.variables.items()):
        if " since " in unit_of(variable):
            check_count(variable.size, "times")
            # A model's calendar, such as one of 360 days, keeps its numbers.
            with suppress(ValueError, OverflowError), muted(xarray.SerializationWarning):
                coder = xarray.coders.CFDatetimeCoder(use_cftime=False, time_unit="s")
                dataset[name] = coder.decode(variable).load()
        elif unit_of(variable) == "day as %Y%m%d.%f":  # CDO's absolute time
            days, share = np.divmod(variable.values.ravel(), 1)
            with suppress(ValueError):
                dates = pd.to_datetime(days.astype(int).astype(str), format="%Y%m%d")
                stamps = dates.to_numpy("M8[s]") + (86400 * share).round().astype("m8[s]")
                dataset[name] = variable.dims, stamps.reshape(variable.shape)
    return _with_valid_time(dataset)


def _with_valid_time(dataset: Any) -> Any:
    """A forecast may state only when it was issued, and how far ahead it looks."""
    known = {standard_name(dataset[name]): dataset[name] for name in dataset.variables}
    issued, ahead = known.get("forecast_reference_time"), known.get("forecast_period")
    if issued is None or ahead is None or "time" in known or "valid_time" in dataset:
        return dataset
    if issued.dtype.kind != "M" or not (unit := seconds(unit_of(ahead))):
        return dataset
    valid = issued.variable + (unit * ahead.variable).round().astype("m8[s]")
    return dataset.assign_coords(valid_time=(valid.dims, valid.values))


def loaders(groups: dict[str, Any], source: Source, options: Options, log: Log) -> Loaders:
    groups = {path: _completed(group) for path, group in groups.items()}
    root = groups["/"]
    if any("range" in g.dims and {"range", "azimuth"} <= {*g.variables} for g in groups.values()):
        raise Fault.UNSUPPORTED(f"it is polar radar data, as in CfRadial. {POLAR}.")
    gathered = any("compress" in variable.attrs for variable in root.variables.values())
    if gathered and not any(_is_field(str(name), a) for name, a in root.data_vars.items()):
        advice = "Unpack it with cf-xarray's decode_compress_to_multi_index."
        raise Fault.UNSUPPORTED("its grid is compressed by gathering, which is not read.", advice)
    if options.variable is None and options.x is None and on_fixed_nodes(root):
        raise ReadError(UNSTRUCTURED)
    if (table := track_table(root, source, options, log)) is not None:
        yield from record_loaders(table, source.alone, options, log)
        return
    options.allow(STACK | {"variable"}, "a NetCDF grid", log)
    log.applicable -= {"level", "channel"}
    arrays = {
        f"{path}/{name}".lstrip("/"): array
        for path, group in groups.items()
        for name, array in _with_mesh(group).data_vars.items()
    }
    described = set().union(*map(described_names, groups.values()))
    likely = [name for name, a in arrays.items() if _is_field(name, a) and a.name not in described]
    for group in groups.values():
        refuse_flow(velocity_names(group.data_vars), likely, options, log)
    for name in chosen_variables(list(arrays), likely, options, log):
        array = as_series(arrays[name], log, options.axes, options.level, options.channel)
        series = Labelled(array, options.spacing, flat=options.sphere is False)
        check_count(math.prod(array.shape[-2:]), "pixels")
        source.declare(len(series))
        for t in range(len(series)):
            yield partial(_raster, series, t, log)


def _completed(group: Any) -> Any:
    """With the dates that NumPy cannot count to, and with what only the file as a whole states."""
    for name, variable in list(group.variables.items()):
        calendar = str(variable.attrs.get("calendar", "standard")).lower()
        if " since " in unit_of(variable) and re.search("standard|gregorian", calendar):
            dates = Times(variable.values.ravel(), unit_of(variable), calendar).dates()
            if dates is not None and min(dates).year > 1582:
                stamps = np.array([date.isoformat() for date in dates], "M8[s]")
                facts = {k: v for k, v in variable.attrs.items() if k not in ("units", "calendar")}
                group = group.assign({name: (variable.dims, stamps.reshape(variable.shape), facts)})
    if "Times" in group and group["Times"].dtype.kind == "S":  # as WRF spells them
        with suppress(ValueError):
            stamps = np.char.replace(group["Times"].values, b"_", b"T").astype("M8[s]")
            group = group.assign_coords(Times=(group["Times"].dims, stamps))
    stated = [str(group.attrs[key]) for key in _TIMES if key in group.attrs]
    if stated and not any(is_time(group[name]) for name in (*group.variables, *group.dims)):
        with suppress(ValueError):
            stamp = pd.to_datetime(stated[0], utc=True, format="ISO8601").tz_localize(None)
            group = group.assign_coords(time=np.datetime64(stamp, "s"))
    texts = (str(text) for key, text in group.attrs.items() if _PROJECTIONS.fullmatch(key))
    crs = next((text for text in texts if re.search(r"(?i)\+proj=|^epsg:|^proj\w+\[", text)), "")
    if crs and "spatial_ref" not in group:  # which is the grid mapping of those that name none
        group = group.assign_coords(spatial_ref=((), 0, {"crs_wkt": crs}))
    return group


def _with_mesh(group: Any) -> Any:
    """Files often leave out the attribute that marks places and times as coordinates."""
    usual = (*names.LONGITUDE, *names.LATITUDE)
    mappings = set(map(mapping_name, group.data_vars.values()))
    scalars = {name: array for name, array in group.data_vars.items() if array.ndim == 0}
    times = [n for n, value in scalars.items() if validity(value) > 0 or n in _SCALAR_TIMES]
    if times == ["start_time"] and not any(map(is_time, group.coords.values())):
        times = []
    places = [name for name in group.data_vars if names.key(name) in usual or name in mappings]
    return group.set_coords(times + places)


def _is_field(name: str, array: Any) -> bool:
    planar = sum(size > 1 and names.key(dim) not in names.TIME for dim, size in array.sizes.items())
    return planar >= 2 and array.dtype.kind in "biuf" and not name.endswith(("_bnds", "_bounds"))


def _raster(series: Labelled, t: int, log: Log) -> Raster:
    with library_errors("NetCDF, Zarr or GRIB file"):
        image = series.image(t).load()
    return series.raster(image, log)
