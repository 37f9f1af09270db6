"""CF's tracks as a table: on a rectangle of tracks and times, or ragged."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import Fault, check_count, library_errors, one_of
from ...core.notes import Offer
from ...core.units import is_radians
from ...data.dimensions import axis_of, is_angle
from ...data.tables import names
from ...data.tables.points import DEGREES
from ..interface import Log, Options, Source


def track_table(data: Any, source: Source, options: Options, log: Log) -> pd.DataFrame | None:
    """None unless x and y are measured at each time, and are not a grid's axes."""
    roles = _roles(data, options)
    if options.variable is not None or "x" not in roles or "y" not in roles:
        return None
    dims = data[roles["x"]].dims
    if not dims or data[roles["y"]].dims != dims:
        return None
    along = data[roles["time"]].dims if "time" in roles else ()
    # Values that vary in time at places that do not are weights, as of gauges or a model's cells.
    fixed = len(dims) == len(along) == 1 and along != dims
    fields = [n for n, v in data.data_vars.items() if fixed and {*v.dims} == {*dims, *along}]
    if fields and options.weight is None:
        log.applicable.add("weight")
        log.offers["weight"] = Offer(tuple(fields))
        finding = "its values are at fixed places, such as stations or the cells of a mesh."
        raise Fault.AMBIGUOUS(finding, one_of(fields, "weight"))
    dims = along + dims if fields else dims
    timed = along and set(along) <= set(dims)
    if len(dims) > 1 and not timed and not any(names.key(dim) in names.TIME for dim in dims):
        return None
    check_count(rows := math.prod(data.sizes[dim] for dim in dims), "points")
    if len(dims) == 3 and options.x is None and _is_mesh(data, roles["x"], roles["y"]):
        return None
    kept = [name for name, array in data.variables.items() if set(array.dims) <= set(dims)]
    source.check_size(8 * len(kept) * rows)
    with library_errors("NetCDF file"):
        sizes = {dim: data.sizes[dim] for dim in dims}
        columns = {name: data.variables[name].set_dims(sizes).values.ravel() for name in kept}
        # A dimension without values of its own counts the tracks, or the times.
        places = np.indices(tuple(sizes.values())).reshape(len(dims), -1)
        columns |= {dim: at for dim, at in zip(dims, places, strict=True) if dim not in columns}
        instance = _ragged(data, dims[0], columns) if len(dims) == 1 else None
    if fields:  # A place is no particle, so it has no id.
        columns = {name: v for name, v in columns.items() if name not in (dims[1], roles.get("id"))}
    elif len(dims) == 2 and timed and "id" not in roles:
        instance = dims[1] if along == dims[:1] else dims[0]
    named = "id" in roles or any(names.key(name) in names.ID for name in columns)
    if instance is not None and not named:
        roles["id"] = instance
    columns |= {name: v.astype(str) for name, v in columns.items() if v.dtype.kind == "S"}
    table = pd.DataFrame(columns)
    units = {name: str(data[name].attrs.get("units", "")) for name in kept}
    x, y = data[roles["x"]], data[roles["y"]]
    if is_angle(x, names.LONGITUDE, "e") and is_angle(y, names.LATITUDE, "n"):
        for name, unit in zip((roles["x"], roles["y"]), DEGREES, strict=True):
            table[name] = np.degrees(table[name]) if is_radians(units[name]) else table[name]
            units[name] = unit
    table.attrs = {"units": units, "roles": {role: n for role, n in roles.items() if n in columns}}
    return table


def _is_mesh(data: Any, x: Any, y: Any) -> bool:
    """WRF repeats its mesh at each time, also in a file that has only one."""
    times, *plane = data[x].shape
    if names.key(data[x].dims[0]) not in names.TIME or min(plane) < 2 or times < 2:
        return times == 1 and min(plane) > 1 and x in data.coords
    with library_errors("NetCDF file"):
        return all(data.variables[axis][0].equals(data.variables[axis][-1]) for axis in (x, y))


def _roles(data: Any, options: Options) -> dict[str, Any]:
    """What the user or the attributes say. Among variables of one kind, an exact name wins."""
    found: dict[str, list[Any]] = {}
    for name in sorted(data.variables, key=lambda name: "standard_name" in data[name].attrs):
        facts = data[name].attrs
        standard = str(facts.get("standard_name"))
        if (axis := axis_of(data[name])) in (0, 1):
            found.setdefault("xy"[axis], []).append(name)
        elif standard == "time" or str(facts.get("axis")) == "T":
            found.setdefault("time", []).append(name)
        elif names.key(name) == "time":
            found.setdefault("time", []).insert(0, name)
        elif str(facts.get("cf_role")).endswith("_id"):
            found.setdefault("id", []).append(name)
    on_earth = "x" in found and _is_geographic(data[found["x"][-1]])

    def rank(role: str, name: Any) -> tuple[bool, ...]:
        key, unit = names.split_unit(name)
        usual = {"time": key == "time", "id": key in names.ID}.get(role, False)
        alike = role in ("x", "y") and _is_geographic(data[name]) == on_earth
        usual |= role in ("x", "y") and names.axis_of(name) is not None
        # A single value, such as the time or place of the release, is no column.
        return data[name].ndim > 0, alike, usual and not unit

    roles = {role: max(found[role][::-1], key=partial(rank, role)) for role in found}
    given = {role: getattr(options, role) for role in ("x", "y", "time")}
    return roles | {r: n for r, n in given.items() if isinstance(n, str) and n in data.variables}


def _is_geographic(array: Any) -> bool:
    return is_angle(array, names.LONGITUDE, "e") or is_angle(array, names.LATITUDE, "n")


def _ragged(data: Any, sample: Any, columns: dict[Any, Any]) -> Any:
    """Add what is stored once for each track, or each time. Returns the tracks' dimension."""
    tracks = None
    for name, array in data.variables.items():
        facts = array.attrs
        counted = "ragged_row_count" in facts or names.key(name) in ("particlecount", "rowsize")
        if "instance_dimension" in facts and array.dims == (sample,):
            dim, owners = facts["instance_dimension"], array.values.astype(np.intp)
        elif array.ndim == 1 and (
            facts.get("sample_dimension") == sample or (counted and array.dims != (sample,))
        ):
            counts = np.nan_to_num(array.values).astype(np.int64)
            if counts.sum() != data.sizes[sample]:
                raise Fault.DAMAGED(
                    f"its counts in {name!r} add up to {counts.sum():,}, but it has "
                    f"{data.sizes[sample]:,} rows. It is cut short or damaged; write it again."
                )
            dim, owners = array.dims[0], np.repeat(np.arange(len(counts)), counts)
        else:
            continue
        columns.pop(name, None)
        once = {n: v for n, v in data.variables.items() if v.dims == (dim,) and n != name}
        columns |= {dim: owners} | {n: v.values[owners] for n, v in once.items()}
        tracks = tracks if names.key(dim) in names.TIME else dim
    return tracks
