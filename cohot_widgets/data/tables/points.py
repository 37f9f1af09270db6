"""Tables as frames of points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Floats
from ...core.errors import Fault
from ...core.notes import Log, Phrase, listing
from ...core.units import is_radians, metres
from ..frame import Space
from ..time import stamps
from . import names
from . import values as cells
from .columns import Columns, with_centres
from .rows import NoRowsError, Rows, TableOptions

# An axis cannot keep a name that a result's table uses for something else.
_RESERVED = ("frame", "time", "weight", "id", "label", "membership", "vector", "x", "y", "z")
#: The units by which a reader declares longitude and latitude.
DEGREES = ("degrees_east", "degrees_north")


def as_pandas(table: Any) -> pd.DataFrame:
    """A pandas, Polars, Arrow or xarray table, a dict of columns or an array, with rows counted."""
    library = type(table).__module__.partition(".")[0]
    if library == "polars":
        table = table.collect() if hasattr(table, "collect") else table
        # Column by column, since to_pandas would need pyarrow.
        table = {column.name: column.to_numpy() for column in table.get_columns()}
    elif library == "xarray":
        table = _dataset(table).to_dataframe()
    elif library == "pyarrow":
        table = table.to_pandas()
    elif isinstance(table, np.ndarray) and table.dtype.names:
        table = {
            name: list(table[name]) if table[name].ndim > 1 else table[name]
            for name in table.dtype.names
        }
    if not isinstance(table, pd.DataFrame | Mapping | np.ndarray | list):
        raise Fault.BAD_ARGUMENT(
            f"expected a data frame, got {type(table).__name__}. Open files with cw.read(...)."
        )
    attrs, table = getattr(table, "attrs", {}), _with_vectors_spread(pd.DataFrame(table))
    levels = [name for name in table.index.names if name is not None and name not in table.columns]
    table = table.reset_index(levels) if levels else table
    table = table.set_axis(pd.RangeIndex(len(table), name="row"))
    table.attrs = {
        key: attrs[key] for key in ("units", "roles") if isinstance(attrs.get(key), dict)
    }
    return table


def _with_vectors_spread(table: pd.DataFrame) -> pd.DataFrame:
    """A column of positions, two or three numbers a cell, as a column for each axis."""
    for label in [label for label in table.columns if names.key(label) in names.VECTOR]:
        column = table[label]
        if column.ndim == 1 and cells.is_nested(column):
            try:
                values = np.array(column.tolist(), float)
            except (TypeError, ValueError):
                continue
            if values.ndim == 2 and values.shape[1] in (2, 3):
                table = table.assign(
                    **{f"pos_{a}": v for a, v in zip("xyz", values.T, strict=False)}
                )
    return table


def _dataset(labelled: Any) -> Any:
    if hasattr(labelled, "data_vars"):
        return labelled
    for dim in labelled.dims:
        if {0, 1} <= {names.axis_of(name) for name in labelled[dim].values[:20]}:
            return labelled.to_dataset(dim)
    return labelled.to_dataset(name=labelled.name or "value")


def table_rows(table: pd.DataFrame, options: TableOptions, alone: bool, log: Log) -> Rows:
    """The rows that have all their values. `alone` says that no other table is read with it."""
    if table.empty:
        raise NoRowsError("the table has no data rows. Export it again with its rows.")
    if options.x is None and options.y is None and options.columns is None:
        table = with_centres(table, options.decimal, log)
    found = Columns(table, options, alone).find(log)
    space, scales = _space(found, options, _units(table, found), log)
    axes = [role for role in found if role not in ("time", "weight", "id")]
    measured = [role for role in found if role not in ("time", "id")]
    mark = options.decimal or cells.decimal_mark(found[r] for r in found if r != "id")
    values = {role: cells.numbers(found[role], mark) for role in measured}
    frame, times = np.zeros(len(table), np.intp), np.array([None])
    if "time" in found:
        frame, times = stamps.frame_numbers(
            found["time"], mark, options.dayfirst, log, options.every
        )
        label = found["time"].name
        unit = names.split_unit(label)[1] or table.attrs.get("units", {}).get(label, "")
        log.clock = {"name": f"the column {listing([label])}", "units": unit}
    gaps = {role: ~np.isfinite(v) | (v == options.nodata) for role, v in values.items()}
    if "z" in gaps and space.spare_z and gaps["z"].all():
        values["z"][:], gaps["z"] = 0, ~gaps["z"]
    kept = _complete_rows(found, {**gaps, "time": frame < 0}, log)
    _check_ranges(found, values, kept, space.sphere)
    shown = {role: listing([column.name]) for role, column in found.items()}
    if len(axes) > 3:
        shown = {"positions": listing([found[role].name for role in axes], 6)} | {
            role: name for role, name in shown.items() if role not in axes
        }
    taken = ", ".join(f"{role} = {name}" for role, name in shown.items())
    log.note("columns", f"Columns taken: {taken}.")

    others = cells.other_columns(table, [column.name for column in found.values()])
    return Rows(
        np.column_stack([values[role][kept] for role in axes]) * scales,
        space,
        values["weight"][kept] if "weight" in values else None,
        cells.identities(found["id"])[kept] if "id" in found else None,
        frame[kept],
        times,
        str(found["time"].name) if "time" in found else None,
        others if kept.all() else {name: column[kept] for name, column in others.items()},
        table.index.to_numpy()[kept],
    )


def _units(table: pd.DataFrame, found: dict[str, pd.Series]) -> Mapping[Any, str]:
    """Those that the file declares for its columns. Imaris has a column for that of positions."""
    units = table.attrs.get("units", {})
    if list(table.columns).count("Unit") == 1 and names.key(found["x"].name) == "positionx":
        stated = table["Unit"].astype(str).unique()
        if len(stated) == 1 and metres(stated[0]):
            return {found[role].name: stated[0] for role in "xyz" if role in found} | units
    return units


def _space(
    found: dict[str, pd.Series], options: TableOptions, units: Mapping[Any, str], log: Log
) -> tuple[Space, Floats | float]:
    """The axes, and the factors that give them one unit.

    On the sphere it leaves longitude first, and no z, in `found`.
    """
    quantity = str(found["weight"].name) if "weight" in found else ""
    keys = [names.key(found[role].name) if role in found else "" for role in "xy"]
    if options.sphere is not False and keys[0] in names.LATITUDE and keys[1] in names.LONGITUDE:
        found["x"], found["y"], keys = found["y"], found["x"], keys[::-1]
    geographic = keys[0] in names.LONGITUDE and keys[1] in names.LATITUDE
    geographic |= "y" in found and [units.get(found[r].name) for r in "xy"] == list(DEGREES)
    spare_z = options.z is None and options.columns is None
    if geographic if options.sphere is None else options.sphere:
        if "y" not in found or ("z" in found and not spare_z):
            raise Fault.BAD_ARGUMENT(
                "points on the sphere have just a longitude (x) and a latitude (y).",
                Phrase("Choose those two columns, or {~pass} {sphere=False}."),
            )
        found.pop("z", None)
        log.note("sphere", "Longitude and latitude are measured on the sphere, in km.")
        angles = (found[role].name for role in "xy")
        radians = [is_radians(names.split_unit(k)[1] or units.get(k, "")) for k in angles]
        space = Space(("longitude", "latitude"), "km", quantity, sphere=True)
        return space, np.where(radians, 180 / np.pi, 1.0)
    labels = {role: c.name for role, c in found.items() if role not in ("time", "weight", "id")}
    stated = [names.split_unit(label)[1] or units.get(label, "") for label in labels.values()]
    scales: Floats | float = 1.0
    if len(set(stated) - {""}) > 1:
        # Only a file's own units are sure enough to convert by; those in a name are a guess.
        sizes = np.array([metres(units.get(label)) for label in labels.values()], float)
        if np.isfinite(sizes).all():
            log.note(
                "units", f"The axes are in {listing(stated)}, and were all converted to the first."
            )
            scales, stated = sizes / sizes[0], stated[:1]
        else:
            log.warn(
                "mixed-units",
                f"the axes have different units ({listing(stated)}), and were not converted.",
            )
    axes = tuple(_axis_name(role, label) for role, label in labels.items())
    axes = axes if len(set(axes)) == len(axes) else tuple(labels)
    unit = stated[0] if len(set(stated[:2])) == 1 else ""
    return Space(axes, unit, quantity, spare_z=spare_z), scales


def _axis_name(role: str, label: Any) -> str:
    stem = names.key(label).rstrip("0123456789")
    usual = names.axis_of(label) is not None or stem in (*_RESERVED, "centroid")
    return role if usual or not isinstance(label, str) or not label.strip() else label.strip()


def _complete_rows(found: dict[str, pd.Series], gaps: dict[str, Bools], log: Log) -> Bools:
    dropped = np.any(list(gaps.values()), axis=0)
    if dropped.any():
        where = listing(found[role].name for role, gap in gaps.items() if gap.any())
        if dropped.all():
            raise NoRowsError(f"every row lacks a value in {where}. Choose other columns.")
        index = found["x"].index
        log.warn(
            "dropped-rows",
            f"dropped {dropped.sum()} of {len(dropped)} rows with a missing or infinite value in "
            f"{where}, the first at {index.name} {index[np.argmax(dropped)]}.",
        )
    return ~dropped


def _check_ranges(
    found: dict[str, pd.Series], values: dict[str, Floats], kept: Bools, sphere: bool
) -> None:
    advice = Phrase("If it marks missing data, {~pass} it as {nodata=}.")
    ranges = {"weight": (0, np.inf, "is negative, but a weight is a mass.")}
    if sphere:
        ranges["x"] = (-360, 720, "is not a longitude in degrees.")
        ranges["y"] = (-90, 90, "is not a latitude within ±90. Are the columns swapped?")
    for role, (low, high, problem) in ranges.items():
        if role in values and (bad := kept & ((values[role] < low) | (values[role] > high))).any():
            raise cells.bad_cell(found[role], int(np.argmax(bad)), problem, advice)
