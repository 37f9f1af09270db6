"""Images and arrays as frames of weighted pixels. Those of xarray are placed by coordinates."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import Fault, InputError, must, require
from ..core.notes import Log, Phrase, keyword, listing, quoted
from ..core.units import is_degrees, is_radians, metres, unit_of
from ..geometry.projection import WGS84, Placement
from .checks import frame_list, numbers
from .decoding import note_flags, screened
from .dimensions import (
    chosen_level,
    given_axes,
    is_angle,
    is_time,
    mapping_name,
    roles_of,
    validity,
)
from .frame import Frame, Space, sharing
from .grid import FileAxis, Footprint, Grid, Lattice, even_step
from .tables import names


class EmptyFrameError(InputError):
    """An image has no mass. A series can do without it."""


def _with_mass(values: Floats, t: int, space: Space) -> tuple[Ints, ...]:
    if (values < 0).any() or np.isinf(values).any():
        raise Fault.BAD_DATA(
            f"frame {t} has negative or infinite pixels.",
            Phrase(
                "A pixel is a mass: mask those pixels or clip them at 0 (in cw.read, with "
                "{nodata=} or {threshold=0})."
            ),
        )
    found = np.nonzero(values > 0)
    if not len(found[0]):
        lack = "has no rain" if space.quantity.startswith("rain") else "is empty"
        finding = f"frame {t} {lack}: every pixel is zero or missing."
        raise Fault.EMPTY(finding, "Choose another frame.", EmptyFrameError)
    return found


@dataclass(frozen=True)
class Volume:
    """A stack of planes at one time, as (z, y, x). `spacing` is along x, y and z."""

    values: Floats
    space: Space
    spacing: tuple[float, ...] = (1.0, 1.0, 1.0)
    time: Any = None
    white: float | None = None

    def points_at(self, places: Floats) -> Frame:
        return Frame(places[:, ::-1] * self.spacing, self.space, time=self.time)

    def frame(self, t: int) -> Frame:
        found = _with_mass(self.values, t, self.space)
        return replace(
            self.points_at(np.column_stack(found).astype(float)), weights=self.values[found]
        )


@dataclass(frozen=True)
class Raster:
    """One image, NaN where it has no data. Its pixels lie on `space.grid`, or else at `mesh`."""

    values: Floats
    space: Space
    #: (rows, columns, 2) positions, for pixels that are uneven or on the sphere.
    mesh: Floats | None = None
    time: Any = None
    #: The brightest value that the pixels' type can hold, if it has one that means white.
    white: float | None = None
    #: Where the instrument did not see, if that is other than `blind` says.
    unseen: Bools | None = None
    #: After coarsening, the share of each block that has mass.
    filled: Floats | None = None
    footprint: Footprint = field(default_factory=Footprint)

    def blind(self, nodata: float | None = None) -> Bools:
        """The pixels with no data. In an image without zeros, those only stand for "no mass"."""
        if self.unseen is not None:
            return self.unseen
        return (np.isnan(self.values) | (self.values == nodata)) & (self.values <= 0).any()

    def positions(self) -> Floats:
        """(rows, columns, 2): where each pixel is."""
        if self.space.grid is None:
            assert self.mesh is not None
            return self.mesh
        rows, columns = np.indices(self.values.shape).reshape(2, -1)
        return self.space.grid.points(rows, columns).reshape(*self.values.shape, 2)

    def on_sphere(self, log: Log) -> "Raster":
        """The same pixels, with x and y taken as degrees. No flat grid describes them."""
        log.note(
            "sphere",
            "Longitude and latitude are measured on the sphere, in km, with a point a cell.",
        )
        grid, lattice = self.space.grid, self.space.lattice
        if grid and not lattice:
            lattice = Lattice.of_grid(grid)
        if lattice and lattice.placement is None and lattice.listed is None:
            lattice = replace(lattice, placement=Placement(WGS84))
        axes = "longitude", "latitude"
        space = Space(axes, "km", self.space.quantity, sphere=True, lattice=lattice)
        return replace(self, space=space, mesh=self.positions())

    def points_at(self, places: Floats) -> Frame:
        """A frame of equal points at these (row, column) places, which may lie between pixels."""
        from scipy.ndimage import map_coordinates  # SciPy is slow to import

        layers = np.moveaxis(self.positions(), -1, 0)
        points = np.column_stack([map_coordinates(layer, places.T, order=1) for layer in layers])
        return Frame(
            points, replace(self.space, grid=None, quantity="", lattice=None), time=self.time
        )

    def frame(self, t: int) -> Frame:
        """A point at each pixel that has mass."""
        rows, columns = _with_mass(self.values, t, self.space)
        grid = self.space.grid
        points = grid.points(rows, columns) if grid else self.positions()[rows, columns]
        cells = None if grid else rows * self.values.shape[1] + columns
        footprint = replace(
            self.footprint,
            unseen=np.packbits(blind) if (blind := self.blind()).any() else None,
            filled=None if self.filled is None else self.filled[rows, columns].astype(np.float32),
        )
        weights = self.values[rows, columns]
        return Frame(points, self.space, weights, time=self.time, cells=cells, footprint=footprint)


def pixel_grid(
    shape: tuple[int, ...], spacing: Any = None, origin: Any = None, offset: Any = (0.0, 0.0)
) -> Grid:
    if origin not in (None, "upper", "lower"):
        raise must("origin", '"upper" or "lower"', origin)
    steps = numbers(1 if spacing is None else spacing, "spacing")
    if steps.shape not in ((), (2,)) or not (np.isfinite(steps) & (steps > 0)).all():
        raise must("spacing", "a positive number, or one each for x and y", spacing)
    start = numbers(offset, "offset")
    if start.shape != (2,) or not np.isfinite(start).all():
        raise must("offset", "the finite (x, y) of the first pixel", offset)
    (dx, dy), (x, y) = np.broadcast_to(steps, 2).tolist(), start.tolist()
    return Grid((shape[0], shape[1]), (dx, dy), origin or "upper", (x, y))


_KEPT = ("units", "standard_name", "long_name", "axis")


def check_channel(channel: int, count: int) -> None:
    if channel >= count:
        raise Fault.NOT_FOUND(f"there is no channel {channel}: they are numbered 0 to {count - 1}.")


def as_series(
    array: Any, log: Log, axes: Any = None, level: Any = None, channel: Any = None
) -> Any:
    """A DataArray at one level and in one channel, along time if it has several, then y and x."""
    letters = axes and given_axes(axes, array.shape)
    roles = dict(zip(array.dims, letters, strict=True)) if axes else roles_of(array)
    y, x = (next(dim for dim in roles if roles[dim] == letter) for letter in "YX")
    others = [dim for dim in array.dims if dim not in (y, x)]
    steps, at = [dim for dim in others if array.sizes[dim] != 1], dict.fromkeys(others, 0)
    deep, other, timed = (
        [dim for dim in steps if roles[dim] in kind] for kind in ("Z", "CS", "T?")
    )
    if timed[1:] or deep[1:] or other[channel is not None :]:
        advice = Phrase("{~Pass} {channel=0} or another to take one along {}", listing(other))
        if not timed and len(steps) == 1:
            reading = "".join(roles[dim] if dim in (x, y) else "T" for dim in array.squeeze().dims)
            advice += ", or " + keyword("axes", reading) + " if that is time"
        raise Fault.AMBIGUOUS(
            f"{quoted(array.name)} varies along {listing(steps)} as well as in the plane.",
            advice + "."
            if len(other) == 1 and not (timed[1:] or deep[1:])
            else Phrase("Name each dimension with {axes=}, or choose among them in xarray."),
        )
    for name, value, dims in (("level", level, deep), ("channel", channel, other)):
        if dims:
            log.applicable.add(name)
        elif value:
            finding = f"{quoted(array.name)} has no {name}s to choose from."
            raise Fault.NOT_APPLICABLE(finding, "Leave out " + keyword(name) + ".")
    at |= {dim: chosen_level(array, array[dim], level, log) for dim in deep}
    for dim in other:
        check_channel(channel, array.sizes[dim])
        at[dim] = channel
    if timed and roles[timed[0]] == "?":
        finding = f"Took the dimension {quoted(timed[0])} as time, though it does not say so."
        log.note("time-axis", finding, Phrase("If it is not, name each with {axes=}."))
    return array.isel({dim: k for dim, k in at.items() if dim not in timed}).transpose(*timed, y, x)


class Labelled:
    """The frames that `as_series` gives. `spacing` overrides coordinates; `flat` is no sphere."""

    def __init__(
        self,
        array: Any,
        spacing: Any = None,
        origin: Any = None,
        offset: Any = (0.0, 0.0),
        flat: bool = False,
    ) -> None:
        self.array, (*self.steps, self.y, self.x) = array, array.dims
        self.spacing, self.origin, self.offset, self.flat = spacing, origin, offset, flat

    def __len__(self) -> int:
        return int(self.array.shape[0]) if self.steps else 1

    def image(self, t: int) -> Any:
        """Not yet loaded, if the array is in a file."""
        return self.array[t] if self.steps else self.array

    def raster(self, image: Any, log: Log) -> Raster:
        note_flags(image, log)
        unit = image.attrs.get("units")
        quantity = f"{image.name or 'value'} ({unit})" if unit else str(image.name or "")
        grid = pixel_grid(image.shape, self.spacing, self.origin, self.offset)
        values = numbers(image.values, quoted(image.name))
        raster = Raster(values, Space(quantity=quantity, grid=grid), time=self._time(image, log))
        if isinstance(raster.time, np.datetime64) and "start_time" in image.coords:
            began = image["start_time"].values
            if began.dtype.kind == "M" and began.ndim == 0 and began < raster.time:
                seconds = float((raster.time - began) / np.timedelta64(1, "s"))
                raster = replace(raster, footprint=Footprint(seconds=seconds))
        return raster if self.spacing is not None else self._placed(raster, image, log)

    def _time(self, image: Any, log: Log) -> Any:
        stamps = [c for c in image.coords.values() if c.ndim == 0]
        along = [c for c in stamps if self.array[c.name].ndim] if self.steps else stamps
        stamps = [c for c in along if is_time(c) or validity(c) > 0 or c.name in self.steps]
        if not stamps:
            return None
        best = max(stamps, key=lambda c: (validity(c), c.dtype.kind == "M", c.name in self.steps))
        stamp, clock = best.values, {"name": quoted(best.name), "units": unit_of(best)}
        if calendar := best.attrs.get("calendar"):
            clock["calendar"] = str(calendar)
            if log.clock.get("calendar") == calendar and log.clock["units"] != clock["units"]:
                return _recounted(stamp, clock["units"], log.clock)
        log.clock = clock | ({"units": "s"} if stamp.dtype.kind == "m" else {})
        if stamp.dtype.kind == "m":
            return stamp / np.timedelta64(1, "s")
        return stamp[()] if stamp.dtype.kind in "iufM" else str(stamp)

    def _placed(self, raster: Raster, image: Any, log: Log) -> Raster:
        for name, c in list(image.coords.items()):
            angle = is_angle(c, names.LONGITUDE, "e") or is_angle(c, names.LATITUDE, "n")
            if angle and is_radians(unit_of(c)):
                facts = c.attrs | {"units": "degrees"}
                image = image.assign_coords({name: (c.dims, np.degrees(c.values), facts)})
        usable = {name: c for name, c in image.coords.items() if c.ndim and c.dtype.kind in "iuf"}
        x, y = usable.get(self.x), usable.get(self.y)
        rotated = x is not None and y is not None and _is_rotated(x, image)
        true = [c for name, c in usable.items() if not (rotated and name in (self.x, self.y))]
        lon = [c for c in true if is_angle(c, names.LONGITUDE, "e")]
        lat = [c for c in true if is_angle(c, names.LATITUDE, "n")]
        units = [str(c.attrs.get("units", "")) for c in (x, y) if c is not None]
        degrees = [is_degrees(unit) for unit in units]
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
            log.warn(
                "mixed-units",
                f"the axes have different units ({listing(units)}), and were not converted.",
            )
        mapping = None if rotated else _placement(image, units[0])
        raster = replace(raster, space=replace(raster.space, unit=units[0], placement=mapping))
        x, y = image[self.x] if x is None else x, image[self.y] if y is None else y
        dx, dy = even_step(x.values), even_step(y.values)
        if dx is None or dy is None:
            log.note("uneven-grid", "The coordinates are uneven, so each cell is a point.")
            return _meshed(raster, _mesh(image, x, y))
        # A grid's spacing is positive, so falling coordinates turn the image over.
        values = raster.values[:: int(np.sign(dy)), :: int(np.sign(dx))]
        corner = float(x.min()), float(y.min())
        grid = pixel_grid(values.shape, (abs(dx), abs(dy)), self.origin or "lower", corner)
        space = replace(raster.space, grid=grid, lattice=lattice.turned(dx < 0, dy < 0))
        return replace(raster, values=values, space=space)


def _recounted(number: Any, unit: str, clock: dict[str, str]) -> float:
    """In a model's calendar, from the date from which an earlier file counts."""
    cftime = require("cftime", "cftime", "grids")
    date = cftime.num2date(number, unit, clock["calendar"])
    return float(cftime.date2num(date, clock["units"], clock["calendar"]))


def _lattice(image: Any, angles: tuple[Any, Any] | None) -> Lattice:
    """`angles` are the coordinates that hold the true longitude and latitude, if any do."""
    (y, x), mapping = (_axis(image, dim) for dim in image.dims), _mapping(image)
    if angles and (*angles[1].dims, *angles[0].dims) == image.dims:
        plain = mapping and mapping.get("grid_mapping_name") == "latitude_longitude"
        x, y = (_axis(image, angle.name) for angle in angles)
        return Lattice(x, y, placement_of(mapping, None) if plain else Placement(WGS84))
    unit = x.attributes.get("units", "")
    known = x.values is not None and y.values is not None and mapping is not None
    known &= not unit or bool(_metres(unit, mapping)) or is_degrees(unit)
    placement = placement_of(mapping, _metres(unit, mapping)) if known else None
    return Lattice(x, y, placement, listed=angles and _mesh(image, *angles))


def _axis(image: Any, name: Any) -> FileAxis:
    along = image[name]
    if name not in image.coords or along.dtype.kind not in "iuf":
        return FileAxis(str(name), along.size)
    attributes = {key: str(along.attrs[key]) for key in _KEPT if key in along.attrs}
    return FileAxis(str(name), along.size, np.array(along.values), attributes)


def _mapping(image: Any) -> Any:
    """The attributes of CF's grid mapping, which rioxarray also keeps as a coordinate."""
    name = mapping_name(image)
    return image[name].attrs if name in image.coords else None


def _metres(unit: str, mapping: Any) -> float | None:
    """In a unit of the axes. PROJ multiplies a satellite's scanning angles by its height."""
    angle = re.fullmatch(r"(micro)?rad(ians?)?", unit)
    if angle and (height := (mapping or {}).get("perspective_point_height")):
        return float(height) * (1e-6 if angle[1] else 1)
    return metres(unit)


def _placement(image: Any, unit: str) -> Placement | None:
    mapping = _mapping(image)
    if mapping is None or (unit and not _metres(unit, mapping)):
        return None
    return placement_of(mapping, _metres(unit, mapping))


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
        "no-georeference",
        "the grid is about a rotated pole that could not be worked out, so its angles are not "
        "the true longitude and latitude. That needs pyproj and the grid mapping, which xarray "
        'keeps with decode_coords="all".',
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


def _mesh(image: Any, x: Any, y: Any) -> Floats:
    layers = [c.variable.set_dims(dict(image.sizes)).values for c in (x, y)]
    return np.stack(layers, axis=-1, dtype=np.float64)


def _meshed(raster: Raster, mesh: Floats) -> Raster:
    return replace(raster, space=replace(raster.space, grid=None), mesh=mesh)


def image_frames(
    frames: Any, spacing: Any, origin: Any, offset: Any, log: Log, level: Any = None
) -> list[Frame]:
    listed: list[Frame] = []
    for t, raster in enumerate(rasters_of(frames, spacing, origin, offset, log, level)):
        if not t and are_labels(raster.values):
            advice = "To weigh all objects' pixels alike, give masks > 0. track_sets takes masks=."
            log.warn("maybe-labels", LABELS, advice)
        listed.append(sharing(raster.frame(t), listed[:1]))
    return listed


LABELS = "it looks like a label mask, whose object numbers now count as mass."


def are_labels(values: Floats) -> bool:
    """Whole numbers, each on one patch, whose neighbours are not simply the next number."""
    sample = values.ravel()[:: 1 + values.size // 250_000]
    if (np.floor(sample) < sample).any() or values.size < 64:
        return False
    if len(levels := np.unique(sample[sample > 0])) < 2 or levels[-1] > 2**31:
        return False
    left, right = values[..., :-1], values[..., 1:]
    steps = np.abs(left - right)[(left > 0) & (right > 0)]
    borders = steps[steps > 0]
    if len(steps) < 2 * len(levels) or len(borders) > len(steps) / 4:
        return False
    if len(borders) > len(steps) / 100 and (len(levels) < 4 or np.mean(borders == 1) > 0.8):
        return False
    from scipy import ndimage  # SciPy is slow to import

    numbered = np.searchsorted(levels, np.nan_to_num(values)).clip(max=len(levels) - 1) + 1
    numbered[~np.isin(values, levels)] = 0
    boxes = ndimage.find_objects(numbered)[:200]
    pieces = [ndimage.label(numbered[box] == k)[1] for k, box in enumerate(boxes, 1) if box]
    return bool(np.mean(np.equal(pieces, 1)) > 0.8)


def described_names(dataset: Any) -> set[str]:
    """The variables that only describe others: cell bounds and areas, flags and grid mappings."""
    keys = ("bounds", "cell_measures", "ancillary_variables", "grid_mapping", "climatology")
    facts = [variable.encoding | variable.attrs for variable in dataset.variables.values()]
    text = " ".join(str(own.get(key, "")) for own in facts for key in keys)
    return set(re.sub(r"\b(area|volume):|:", " ", text).split())


def rasters_of(
    frames: Any, spacing: Any, origin: Any, offset: Any, log: Log, level: Any = None
) -> Iterator[Raster]:
    if hasattr(frames, "data_vars"):
        described = described_names(frames) & frames.data_vars.keys()
        frames = screened(frames, as_stored=False).set_coords(described)
        variables = list(frames.data_vars)
        if len(variables) != 1:
            raise Fault.AMBIGUOUS(
                f"the Dataset has the variables {variables}. Pass one: data[name]."
            )
        frames = frames[variables[0]]
    if hasattr(frames, "dims"):
        frames = [frames]
    elif getattr(frames, "ndim", None) == 2:
        raise Fault.BAD_ARGUMENT(
            f"got one image of shape {frames.shape}. Pass a list with one for each time: [a, b]."
        )
    for t, frame in enumerate(frame_list(frames)):
        if hasattr(frame, "dims"):
            deep = [d for d, role in roles_of(frame).items() if role == "Z" and frame.sizes[d] > 1]
            if deep and level is None:
                finding = f"{quoted(frame.name)} has the dimensions {listing(frame.dims)}."
                advice = Phrase("Choose one of {} with {level=}.", listing(deep))
                raise Fault.AMBIGUOUS(finding, advice + " If that is time, rename it so.")
            plain = screened(frame.to_dataset(name="_"), as_stored=False)["_"].rename(frame.name)
            stack = Labelled(as_series(plain, log, level=level), spacing, origin, offset)
            yield from (stack.raster(stack.image(k), log) for k in range(len(stack)))
            continue
        image = numbers(frame, f"frame {t}")
        if image.ndim != 2:
            raise Fault.BAD_ARGUMENT(
                f"frame {t} has shape {image.shape}. Pass a list of 2D images."
            )
        yield Raster(image, Space(grid=pixel_grid(image.shape, spacing, origin, offset)))
