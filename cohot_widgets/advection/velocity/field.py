"""A velocity field as rates of change, read a time and a window at a go."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import Fault, ReadError
from ...core.notes import Log, Note, Phrase, listing, quoted
from ...core.units import size_in, unit_of
from ...data.dimensions import standard_name
from ...readers.grids import components
from ...readers.grids.cf import UNSTRUCTURED
from ...readers.source import unchanged
from . import conversion, levels
from .keywords import FieldOptions
from .mesh import RADIUS, Picks
from .sources import Catalogue, parts_of
from .stored import Stored

_ANGLES = ("angle", "ANGLE")
# Faster than any wind, in m/s. Files mark gaps with -999 or 9999, and may not declare it.
_FASTEST = 900.0


class Field:
    """`read` gives the change for each unit of the clock's time.

    On a flat mesh that is in the units of its axes. On the sphere it is east and north in degrees
    of a great circle, unless `angular`: then the first is the change of longitude itself.
    """

    def __init__(self, name: str, stored: Stored, options: FieldOptions, log: Log) -> None:
        self.name, self.mesh, self.stored, self._log = name, stored.mesh, stored, log
        mesh, first = stored.mesh, stored.series[0]
        arrays = [series.array for series in stored.series]
        self.geostrophic = len(arrays) == 1
        if self.geostrophic:
            self._height_scale, units = self._balance(arrays[0]), ["m/s", "m/s"]
        else:
            timed = first.times is not None and len(first.records) > 1
            timed = (
                timed
                and conversion.clock_of(first, "", FieldOptions(), False, Log()).seconds is not None
            )
            physical = mesh.sphere or (timed and bool(size_in(mesh.units[0], "meter")))
            units = [conversion.speed_unit(array, physical, log) for array in arrays]
        self.clock = conversion.clock_of(first, units[0], options, mesh.sphere, log)
        stored.ticks = self.clock.ticks
        self.angular, factors = False, []
        for k, unit in enumerate(units):
            label = arrays[min(k, len(arrays) - 1)].name
            if mesh.places is not None and k < 2 and (mesh.sphere or unit):
                factor, angular = conversion.on_earth(label, unit, self.clock)
                if angular and mesh.kind != "lonlat":
                    raise Fault.UNKNOWN_UNIT(
                        f"{quoted(label)} is in {quoted(unit)}. Convert it to m/s."
                    )
                self.angular |= angular and k == 0
            else:
                axis = mesh.names[k], mesh.units[k]
                if unit and self.clock.dated and not axis[1] and mesh.axes[k].only_counts:
                    raise Fault.INCOMPLETE(
                        f"the axis {quoted(axis[0])} only numbers the cells, so {quoted(unit)} "
                        "cannot be converted. Give it a unit of length, or add longitude and "
                        "latitude, as by passing the model's grid file along in a list."
                    )
                factor = conversion.along_axis(label, unit, *axis, self.clock, log)
            factors.append(factor * self._sign(k, arrays, options.flip_v if k == 1 else None))
        if options.flip_v and self.geostrophic:
            raise Fault.NOT_APPLICABLE("sea level has no v.", Phrase("Leave out {flip_v=}."))
        self._factors = np.array(factors)
        self._mapped = not mesh.sphere and mesh.places is not None and bool(units[0])
        self._eastward = self.geostrophic or self._is_eastward(arrays[0])
        self._last: tuple[Any, Any] = None, None
        if options.flip_v is None and not self.geostrophic and not standard_name(arrays[1]):
            self._doubt_v()

    def _doubt_v(self) -> None:
        """PIV programs differ in which way v points, and a flat flow has little divergence."""
        axes = self.mesh.axes
        if self.mesh.kind != "flat" or len(axes) > 2 or min(len(axis.nodes) for axis in axes) < 8:
            return
        picks = [np.arange(len(a.nodes))[max(len(a.nodes) // 2 - 100, 0) :][:200] for a in axes]
        values, places = self.read(0, picks), self.mesh.values(picks)
        ux, vy = (np.gradient(values[..., k], places[k], axis=k) for k in (0, 1))
        if np.nansum(np.square(ux - vy)) < 0.25 * np.nansum(np.square(ux + vy)):
            self._log.warn(
                "maybe-flipped",
                "the flow diverges, and hardly does once v is negated, so v may point against y.",
                Phrase("{~Pass} {flip_v=True} if so, or {flip_v=False} if not."),
                flip_v=True,
            )

    def _balance(self, height: Any) -> float:
        """The metres in the sea level's unit."""
        name, unit = quoted(height.name), unit_of(height)
        if self.mesh.places is None:
            raise Fault.INCOMPLETE(
                f"currents follow from the sea level {name} only where the latitude is known. "
                "Add longitude and latitude, or a grid mapping."
            )
        if not unit:
            self._log.warn(
                "assumed-unit", f"the sea level {name} has no units, and was taken as metres."
            )
        if not (metres := size_in(unit or "m", "meter")):
            raise Fault.UNKNOWN_UNIT(
                f"the sea level {name} is in {quoted(unit)}, which is no length known here. "
                "Convert it to metres, and set its units attribute."
            )
        self._log.note(
            "geostrophic",
            f"The currents are geostrophic, from the sea level {name}. Within "
            f"{conversion.EQUATOR:g}° of the equator there are none, and it counts as land.",
        )
        if components.is_anomaly(height):
            self._log.note(
                "anomaly", "That sea level is an anomaly, so the mean current is left out."
            )
        return metres

    def _sign(self, k: int, arrays: Sequence[Any], flip: bool | None) -> int:
        """−1 for a component that points against its axis, as the user says or else the file."""
        if flip is not None:
            return -1 if flip else 1
        if k == 2:
            return self._rising(arrays[2])
        array = arrays[k % len(arrays)]  # Sea level is one array for both.
        words = f"{standard_name(array)} {array.attrs.get('long_name')}".lower()
        along, against = (("east", "westward"), ("north", "southward"))[k]
        if against not in words or along in words:
            return 1
        self._log.note("convention", f"{quoted(array.name)} says that it is positive {against}s.")
        return -1

    def _rising(self, w: Any) -> int:
        """+1 if a positive w makes the vertical coordinate grow, else −1."""
        down = levels.points_down(self.stored.heights[0])
        words = f"{standard_name(w)} {w.attrs.get('long_name')} {w.attrs.get('positive')}"
        if down and not re.search(r"(?i)\b(up|down)", words):
            self._log.warn(
                "assumed-direction",
                f"{quoted(w.name)} does not say which way it points; it was taken as up.",
            )
        return 1 if down == bool(re.search(r"(?i)\bdown", words)) else -1

    def _is_eastward(self, u: Any) -> bool:
        mesh, stored = self.mesh, self.stored
        heading = components.heading(u)
        if stored.staggered and "eastward" not in standard_name(u):
            heading = "grid"
        if stored.staggered:
            self._log.note(
                "staggered",
                "The components are staggered, and were averaged to the cells' centres.",
            )
        if not heading and (mesh.kind == "curved" or self._mapped):
            heading = "grid" if self._mapped or stored.described(_ANGLES) is not None else "east"
            self._log.warn(
                "assumed-direction",
                f"{quoted(u.name)} does not say whether it points east or along the grid; it was "
                f"taken as {'east' if heading == 'east' else 'along the grid'}. A standard_name, "
                "such as eastward_wind or x_wind, would tell.",
            )
        if self._mapped:
            self._log.note("map-scale", "The speeds were multiplied by the scale of the map.")
        return heading != "grid"

    def read(self, step: int, picks: Picks) -> Floats:
        """(nx, ny, …, axes) at one of the field's times, NaN on land."""
        if self.geostrophic:
            values = self._height_scale * conversion.geostrophic(
                self.mesh, lambda wide: self.stored.read(step, wide)[..., 0], picks
            )
        else:
            values = self.stored.read(step, picks)
        values *= self._factors
        if self.mesh.sphere:
            self._drop_fill_values(values)
            self._note_zeros(values)
            values /= np.radians(RADIUS)
            if not self._eastward and (angle := self._geometry(picks)) is not None:
                values = conversion.turned(values, angle)
        elif self._mapped:
            matrices = self._geometry(picks)
            values[..., :2] = np.einsum("xyij,xy...j->xy...i", matrices, values[..., :2])
        return values

    def _drop_fill_values(self, values: Floats) -> None:
        absurd = np.abs(values) > _FASTEST * (self.clock.seconds or 1)
        if absurd.any() and not self.angular:
            self._log.warn(
                "missing-vectors", f"speeds of over {_FASTEST:g} m/s were taken as missing values."
            )
            values[absurd] = np.nan

    def _note_zeros(self, values: Floats) -> None:
        """Where all is zero, the model has only not started yet."""
        speeds = np.abs(values[..., 0]) + np.abs(values[..., 1])
        if 0.05 * np.isfinite(speeds).sum() < np.sum(speeds == 0) and (speeds > 0).any():
            self._log.note(
                "maybe-nodata",
                "Much of the field is exactly zero, which was taken as still fluid.",
                Phrase(
                    "If that is land, mark it as missing, or {~pass} the model's mask file too."
                ),
            )

    def _geometry(self, picks: Picks) -> Any:
        """What turns the components. It is the same at every time, so the last is kept."""
        key = [along.tobytes() for along in picks]
        if key != self._last[0]:
            mapped = self._mapped and conversion.onto_map(self.mesh, picks, self._eastward)
            self._last = key, mapped if self._mapped else self._angle(picks)
        return self._last[1]

    def _angle(self, picks: Picks) -> Floats | None:
        stored = self.stored
        if (angle := stored.extra(_ANGLES, picks)) is not None:
            return angle * (size_in(unit_of(stored.described(_ANGLES)), "radian") or 1)
        if self.mesh.kind != "curved":
            # A model's own grid whose axes both fall is upside down. One that falls was flipped.
            falling = all(axis.stored[0] > axis.stored[1] for axis in self.mesh.axes)
            return np.array(np.pi) if falling and stored.staggered else None
        lines = stored.planes[0].lines
        falling = lines is not None and lines[0].values[0] > lines[0].values[-1]
        return conversion.bearing(self.mesh, picks) + np.pi * falling


@contextmanager
def opened_field(source: Any, options: FieldOptions, log: Log) -> Iterator[Field]:
    name, parts = parts_of(source, options, log)
    given = options.u, options.v, options.w
    with unchanged([part.file for part in parts if part.file]), Catalogue() as catalogue:
        catalogue.add(parts)
        if catalogue.is_unstructured:
            raise ReadError(
                Note(UNSTRUCTURED.code, f"{name}: {UNSTRUCTURED.finding}", UNSTRUCTURED.advice)
            )
        chosen = _chosen(catalogue.arrays, given)
        stored = Stored(catalogue, chosen, options, log)
        if given[2] is not None and len(stored.series) < 3:
            log.warn("ignored", f"{quoted(given[2])} was not used: the tracers stay on one level.")
        if given[0] is None and len(chosen) > 1:
            log.note("variable", f"Took {listing(chosen[: len(stored.series)])} as the velocity.")
        yield Field(name, stored, options, log)


def _chosen(arrays: dict[Any, Any], given: Sequence[Any]) -> list[Any]:
    if any(name is not None for name in given):
        chosen = list(given if given[2] is not None else given[:2])
        if any(name not in list(arrays) for name in chosen):
            raise Fault.BAD_ARGUMENT(
                Phrase("{u=} and {v=} must both name a variable, of {}.", listing(arrays))
            )
        return chosen
    if chosen := components.velocity_names(arrays):
        return chosen
    if (height := components.sea_level_name(arrays)) is not None:
        return [height]
    if above := [name for name, array in arrays.items() if "ellipsoid" in standard_name(array)]:
        finding = f"{listing(above)} is a height above the ellipsoid, which is mostly the geoid's."
        raise Fault.UNSUPPORTED(finding, "Subtract the geoid, or take the sea level's anomaly.")
    raise Fault.AMBIGUOUS(
        f"cannot tell which of the variables {listing(arrays)} are the velocity.",
        Phrase("Name them with {u=} and {v=}. If they are in two files, {~pass} both in a list."),
    )
