"""Find the velocity, its axes and its time in an xarray `Dataset`."""

from typing import Any, NamedTuple

import numpy as np

from ...snapshots.labelled import axis_of, is_angle, is_time
from ...support.log import Log, listing, quoted
from ...tables import names


class Variables(NamedTuple):
    #: One array for each axis, with the dimensions (time, x, y, …); a steady field has no time.
    components: list[Any]
    axes: list[Any]
    time: Any
    sphere: bool


def find_variables(dataset: Any, given: tuple[Any, ...], log: Log) -> Variables:
    components = _components(dataset, given, log)
    first = components[0]
    times = [dim for dim in first.dims if is_time(first[dim]) or _has_dates(first[dim])]
    time = times[0] if times and first.sizes[times[0]] > 1 else None
    spare = [dim for dim in first.dims if first.sizes[dim] == 1]
    space = [dim for dim in first.dims if dim != time and dim not in spare]
    components = components[: max(len(space), 2)]
    if any(set(other.dims) != set(first.dims) for other in components):
        raise ValueError(
            f"{listing(c.name for c in components)} lie on different grids. Interpolate a "
            "staggered field onto one grid first."
        )
    components = [array.squeeze(spare, drop=True) for array in components]
    axes = _axes(components[0], space)
    sphere = is_angle(axes[0], names.LONGITUDE, "e") and is_angle(axes[1], names.LATITUDE, "n")
    if len(axes) > (2 if sphere else len(components)):
        raise ValueError(
            f"{quoted(first.name)} also varies along {quoted(axes[2].name)}. Choose one level, "
            "as with dataset.isel(depth=0) in xarray."
        )
    order = [*([time] if time else []), *(axis.dims[0] for axis in axes)]
    arrays = [array.transpose(*order) for array in components]
    return Variables(arrays, axes, first[time] if time else None, sphere)


def _has_dates(coordinate: Any) -> bool:
    return coordinate.dtype == object or " since " in str(coordinate.attrs.get("units"))


def _components(dataset: Any, given: tuple[Any, ...], log: Log) -> list[Any]:
    variables = list(dataset.data_vars)
    if any(name is not None for name in given):
        chosen = list(given if given[2] is not None else given[:2])
        if any(name not in variables for name in chosen):
            raise ValueError(f"u= and v= must both name a variable, of {listing(variables)}.")
        return [dataset[name] for name in chosen]
    from ...readers.grids.cf import velocity_names  # It brings pandas, which is slow to import.

    if not (chosen := velocity_names(dataset)):
        raise ValueError(
            f"cannot tell which of the variables {listing(variables)} are the velocity. Name its "
            "components with u= and v=."
        )
    log.note(f"Took {listing(chosen)} as the velocity.")
    return [dataset[name] for name in chosen]


def _axes(array: Any, dimensions: list[Any]) -> list[Any]:
    """The coordinates in the order x, y, z."""
    axes = []
    for dim in dimensions:
        along = [c for c in array.coords.values() if c.dims == (dim,) and c.dtype.kind in "iuf"]
        if not along:
            curved = any(c.ndim > 1 for c in array.coords.values())
            raise ValueError(
                f"the dimension {quoted(dim)} has no coordinate of its own. "
                + (
                    "Curvilinear grids are not read: regrid the field first."
                    if curved
                    else "Add one."
                )
            )
        axes.append(min(along, key=lambda c: (axis_of(c) is None, c.name != dim)))
    places = [2 if (axis := axis_of(c)) is None else axis for c in axes]
    if sorted(places)[:2] != [0, 1]:
        raise ValueError(
            f"cannot tell which of the dimensions {listing(dimensions)} are x and y. Rename them "
            "x and y, or longitude and latitude."
        )
    return [axes[k] for k in np.argsort(places, kind="stable")]
