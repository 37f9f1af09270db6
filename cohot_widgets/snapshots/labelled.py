"""xarray `DataArray`s as images, placed by their coordinates."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..geometry.placement import WGS84, Placement
from ..support.arrays import Floats
from ..support.log import Log, listing, quoted
from ..tables import names
from ..tables.units import metres
from .checks import numbers
from .frame import Space
from .lattice import Axis, Lattice, even_step
from .raster import Raster, pixel_grid

_KEPT = ("units", "standard_name", "long_name", "axis")


class Labelled:
    """The frames of a DataArray. A `spacing` overrides coordinates; `flat` rules out the sphere."""

    def __init__(
        self,
        array: Any,
        spacing: Any = None,
        origin: Any = None,
        offset: Any = (0.0, 0.0),
        flat: bool = False,
    ) -> None:
        self.y, self.x = _plane(array)
        others = [dim for dim in array.dims if dim not in (self.y, self.x)]
        self.steps = [dim for dim in others if array.sizes[dim] != 1]
        if len(self.steps) > 1:
            raise ValueError(
                f"{quoted(array.name)} varies along {listing(self.steps)} as well as in the plane. "
                "Keep only time, as with data.isel(level=0) in xarray, and use from_images."
            )
        array = array.squeeze([dim for dim in others if dim not in self.steps])
        self.array = array.transpose(*self.steps, self.y, self.x)
        self.spacing, self.origin, self.offset, self.flat = spacing, origin, offset, flat

    def __len__(self) -> int:
        return int(self.array.shape[0]) if self.steps else 1

    def image(self, t: int) -> Any:
        """Not yet loaded, if the array is in a file."""
        return self.array[t] if self.steps else self.array

    def raster(self, image: Any, log: Log) -> Raster:
        if self.steps and not is_time(self.array[self.steps[0]]):
            log.note(f"Took the dimension {quoted(self.steps[0])} as time.")
        unit = image.attrs.get("units")
        quantity = f"{image.name or 'value'} ({unit})" if unit else str(image.name or "")
        grid = pixel_grid(image.shape, self.spacing, self.origin, self.offset)
        values = numbers(image.values, quoted(image.name))
        raster = Raster(values, Space(quantity=quantity, grid=grid), time=self._time(image))
        return raster if self.spacing is not None else self._placed(raster, image, log)

    def _time(self, image: Any) -> Any:
        stamps = [c for c in image.coords.values() if c.ndim == 0]
        stamps = [c for c in stamps if c.name in self.steps] or list(filter(is_time, stamps))
        if not stamps:
            return None
        stamp = stamps[0].values
        if stamp.dtype.kind == "m":
            return stamp / np.timedelta64(1, "s")
        return stamp[()] if stamp.dtype.kind in "iufM" else str(stamp)

    def _placed(self, raster: Raster, image: Any, log: Log) -> Raster:
        usable = {name: c for name, c in image.coords.items() if c.ndim and c.dtype.kind in "iuf"}
        x, y = usable.get(self.x), usable.get(self.y)
        rotated = x is not None and y is not None and _is_rotated(x, image)
        true = [c for name, c in usable.items() if not (rotated and name in (self.x, self.y))]
        lon = [c for c in true if is_angle(c, names.LONGITUDE, "e")]
        lat = [c for c in true if is_angle(c, names.LATITUDE, "n")]
        units = [str(c.attrs.get("units", "")) for c in (x, y) if c is not None]
        degrees = [unit.lower().startswith("deg") for unit in units]
        projected = len(units) == 2 and all(units) and not any(degrees)
        if not (lon and lat) and degrees == [True, True] and not rotated:
            lon, lat = [x], [y]
        lattice = _lattice(image, (lon[0], lat[0]) if lon and lat else None)
        raster = replace(raster, space=replace(raster.space, lattice=lattice))
        if lon and lat and not projected and not self.flat:
            return _meshed(raster, _mesh(image, lon[0], lat[0])).on_sphere(log)
        if rotated and not projected and not self.flat:
            return _unrotated(_meshed(raster, _mesh(image, x, y)), lattice, log)
        if x is None and y is None:
            return raster
        if len(set(units) - {""}) > 1:
            log.warn(f"the axes have different units ({listing(units)}), and were not converted.")
        mapping = None if rotated else _placement(image, units[0])
        raster = replace(raster, space=replace(raster.space, unit=units[0], placement=mapping))
        x, y = image[self.x] if x is None else x, image[self.y] if y is None else y
        dx, dy = even_step(x.values), even_step(y.values)
        if dx is None or dy is None:
            log.note("The coordinates are uneven, so each cell is a point.")
            return _meshed(raster, _mesh(image, x, y))
        # A grid's spacing is positive, so falling coordinates turn the image over.
        values = raster.values[:: int(np.sign(dy)), :: int(np.sign(dx))]
        corner = float(x.min()), float(y.min())
        grid = pixel_grid(values.shape, (abs(dx), abs(dy)), self.origin or "lower", corner)
        space = replace(raster.space, grid=grid, lattice=lattice.turned(dx < 0, dy < 0))
        return replace(raster, values=values, space=space)


def _lattice(image: Any, angles: tuple[Any, Any] | None) -> Lattice:
    """`angles` are the coordinates that hold the true longitude and latitude, if any do."""
    (y, x), mapping = (_axis(image, dim) for dim in image.dims), _mapping(image)
    if angles and (*angles[1].dims, *angles[0].dims) == image.dims:
        plain = mapping and mapping.get("grid_mapping_name") == "latitude_longitude"
        x, y = (_axis(image, angle.name) for angle in angles)
        return Lattice(x, y, placement_of(mapping, None) if plain else Placement(WGS84))
    unit = x.attributes.get("units", "")
    known = x.values is not None and y.values is not None and mapping is not None
    known &= not unit or bool(metres(unit)) or unit.lower().startswith("deg")
    placement = placement_of(mapping, metres(unit)) if known else None
    return Lattice(x, y, placement, listed=angles and _mesh(image, *angles))


def _axis(image: Any, name: Any) -> Axis:
    along = image[name]
    if name not in image.coords or along.dtype.kind not in "iuf":
        return Axis(str(name), along.size)
    attributes = {key: str(along.attrs[key]) for key in _KEPT if key in along.attrs}
    return Axis(str(name), along.size, np.array(along.values), attributes)


def _mapping(image: Any) -> Any:
    """The attributes of CF's grid mapping, which rioxarray also keeps as a coordinate."""
    named = image.attrs.get("grid_mapping", image.encoding.get("grid_mapping", "spatial_ref"))
    name = str(named).partition(":")[0]
    return image[name].attrs if name in image.coords else None


def _placement(image: Any, unit: str) -> Placement | None:
    mapping = _mapping(image)
    if mapping is None or (unit and not metres(unit)):
        return None
    return placement_of(mapping, metres(unit))


def _is_rotated(x: Any, image: Any) -> bool:
    kind = str((_mapping(image) or {}).get("grid_mapping_name"))
    return kind.startswith("rotated_lat") or str(x.attrs.get("standard_name")) == "grid_longitude"


def _unrotated(raster: Raster, lattice: Lattice, log: Log) -> Raster:
    """Distances are the same about any pole, so the sets can be found even if it is not known."""
    with suppress(ImportError, ValueError):
        if lattice.placement:
            true = lattice.placement.mappings(projected=False)[1](raster.positions())
            return _meshed(raster, true).on_sphere(log)
    log.warn(
        "the grid is about a rotated pole that could not be worked out, so its angles are not "
        "the true longitude and latitude. That needs pyproj and the grid mapping, which xarray "
        'keeps with decode_coords="all".'
    )
    turned = raster.on_sphere(log)
    axes = "grid_longitude", "grid_latitude"
    return replace(turned, space=replace(turned.space, axes=axes, lattice=lattice))


def placement_of(mapping: Any, unit: float | None) -> Placement:
    """From the attributes of a grid mapping, for axes in a unit of so many metres."""
    facts = {key: np.asarray(value).tolist() for key, value in mapping.items()}
    if not facts.keys() & {"crs_wkt", "spatial_ref"}:  # CF gives these in the axes' own unit.
        for key in facts.keys() & {"false_easting", "false_northing"}:
            if isinstance(facts[key], int | float):
                facts[key] *= unit or 1
    return Placement(json.dumps(facts, default=str), unit)


def is_time(coordinate: Any) -> bool:
    marked = str(coordinate.attrs.get("axis")) == "T"
    return marked or coordinate.dtype.kind in "mM" or names.key(coordinate.name) in names.TIME


def is_angle(coordinate: Any, usual: tuple[str, ...], direction: str) -> bool:
    unit = str(coordinate.attrs.get("units", "")).lower().replace("_", "")
    return (
        names.key(coordinate.name) in usual
        or str(coordinate.attrs.get("standard_name")) == usual[0]
        or unit.startswith((f"degrees{direction}", f"degree{direction}"))
    )


def axis_of(coordinate: Any) -> int | None:
    marked = str(coordinate.attrs.get("axis"))
    if marked == "X" or is_angle(coordinate, names.LONGITUDE, "e"):
        return 0
    if marked == "Y" or is_angle(coordinate, names.LATITUDE, "n"):
        return 1
    return names.axis_of(coordinate.name)


def _plane(array: Any) -> tuple[Any, Any]:
    """The dimensions of y and x: by name, or else the last two that are not time."""
    spatial = [dim for dim in array.dims if not is_time(array[dim])]
    if len(spatial) < 2:
        raise ValueError(
            f"{quoted(array.name)} has the dimensions {listing(array.dims)}. "
            "An image needs two besides time; for positions, use from_table."
        )
    named = {axis_of(array[dim]): dim for dim in spatial}
    rest = [dim for dim in spatial if dim not in (named.get(0), named.get(1))]
    x = named[0] if 0 in named else rest.pop()
    return named[1] if 1 in named else rest.pop(), x


def _mesh(image: Any, x: Any, y: Any) -> Floats:
    layers = [c.variable.set_dims(dict(image.sizes)).values for c in (x, y)]
    return np.stack(layers, axis=-1).astype(np.float64)


def _meshed(raster: Raster, mesh: Floats) -> Raster:
    return replace(raster, space=replace(raster.space, grid=None), mesh=mesh)
