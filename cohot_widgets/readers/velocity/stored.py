"""The variables of a velocity as they are stored, brought to one mesh and one level."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...support.arrays import Floats
from ...support.log import Log, listing, quoted
from . import levels
from .axes import Axis
from .catalogue import Catalogue, Series
from .coordinates import Plane, direction_of, in_order, line_along, plane_of
from .layers import Layer
from .layout import layout
from .mesh import Picks
from .units import size_in, unit_of

_MASKS = ("mask_rho", "tmask", "maskC", "hFacC")


class Stored:
    """`chosen` names the components, or the sea level. A third is dropped if it has no use."""

    def __init__(
        self, catalogue: Catalogue, chosen: Sequence[Any], depth: Any, period: Any, log: Log
    ) -> None:
        self._catalogue = catalogue
        self.series = [catalogue.series(name, log) for name in chosen[:2]]
        self._beside = beside = catalogue.beside(chosen[0])
        self.planes = list(map(self._plane, self.series, "uv" if len(chosen) > 1 else "t"))
        self.mesh, axes = layout(self.series, self.planes, beside, log)
        self.heights = [self._height(*pair) for pair in zip(self.series, self.planes, strict=True)]
        self._level = levels.Level([0])
        if len(chosen) > 2 and depth is None and self._has_volume():
            self.series.append(catalogue.series(chosen[2], log))
            self.planes.append(self._plane(self.series[2], "t"))
            self.heights.append(self._height(self.series[2], self.planes[2]))
            self.mesh, axes = layout(self.series, self.planes, beside, log)
            self._add_heights(axes)
        else:
            self._choose_level(depth, log)
        self._check_times()
        self.staggered = not all(
            np.array_equal(a.nodes, b.nodes) for a, b in zip(axes[0], self.mesh.axes, strict=True)
        )
        if period is not None:
            if len(period) != len(self.mesh.axes) or self.mesh.sphere:
                raise ValueError(
                    "period needs a length for each axis, and does not apply to the sphere."
                )
            *axes, closed = (list(map(Axis.closed, own, period)) for own in (*axes, self.mesh.axes))
            self.mesh = replace(self.mesh, axes=tuple(closed))
        self._layers = [
            Layer([*plane.dims, *(height.dims if len(own) > 2 else ())], own)
            for plane, height, own in zip(self.planes, self.heights, axes, strict=True)
        ]

    def _plane(self, series: Series, point: str) -> Plane:
        return plane_of(series.array, series.time, self._catalogue.beside(series.array.name), point)

    def _height(self, series: Series, plane: Plane) -> Any:
        """The vertical coordinate, or a bare dimension's numbers; None if there is neither."""
        array, found = series.array, []
        for dim in (dim for dim in array.dims if dim not in (series.time, *plane.dims)):
            line = line_along(dim, array, self._beside)
            line = array[dim] if line is None else line
            if line.dtype.kind in "iuf" and (levels.is_vertical(line) or direction_of(line) == 2):
                found.append(line)
            elif array.sizes[dim] > 1:
                raise _also_varies(array, dim)
        found += [c for c in array.coords.values() if not c.dims and levels.is_vertical(c)]
        found = sorted((c for c in found if c.dtype.kind in "iuf"), key=lambda c: -c.size)
        if len(found) > 1 and found[1].size > 1:
            raise _also_varies(array, found[1].dims[0])
        return found[0] if found else None

    def _has_volume(self) -> bool:
        """Only a flat grid with real heights carries tracers up and down."""
        z = self.heights[0]
        if self.mesh.sphere or z is None or z.size < 2 or str(z.name).startswith("s_"):
            return False
        real = size_in(unit_of(z), "meter") or unit_of(z) in ("", self.mesh.units[0])
        return bool(real) and any(v.name == z.name for v in self._beside)

    def _add_heights(self, axes: list[list[Axis]]) -> None:
        for own, z, series in zip(axes, self.heights, self.series, strict=True):
            if z is None or z.size < 2:
                raise ValueError(f"{quoted(series.array.name)} has no levels. Choose one: depth=.")
            own.append(Axis.of(z.values.astype(float), z.name))
        mesh, z = self.mesh, self.heights[0]
        self.mesh = replace(
            mesh,
            axes=(*mesh.axes, axes[0][2]),
            names=(*mesh.names, str(z.name)),
            units=(*mesh.units, unit_of(z)),
        )

    def _choose_level(self, depth: Any, log: Log) -> None:
        first, last = self.heights[0], self.heights[-1]
        if (first is None) != (last is None) or (
            first is not None and (first.size != last.size or not np.allclose(first, last, 1e-3))
        ):
            raise ValueError(f"{self._names} have different levels. Cut them alike.")
        self._level = levels.choose(self.series[0].array, first, depth, self._beside, log)

    def _check_times(self) -> None:
        stamps = [range(len(s.records)) if s.times is None else s.times.values for s in self.series]
        if not all(np.array_equal(stamps[0], other) for other in stamps):
            counts = " and ".join(str(len(each)) for each in stamps)
            raise ValueError(
                f"{self._names} are given at different times ({counts} of them). Look for a "
                "missing file."
            )

    @property
    def _names(self) -> str:
        return listing(series.array.name for series in self.series)

    def read(self, step: int, picks: Picks) -> Floats:
        """(nx, ny, …, variables) in the file's units, NaN on land."""
        if self._level.weights is None:
            return self._on_level(step, picks, self._level.indices[0])
        if (floor := self.extra(["h"], picks)) is None:
            raise ValueError("the sea floor 'h' is not on the velocity's grid. Leave out depth=.")
        weights = self._level.weights(floor)
        total = np.repeat(0 * weights[..., :1], len(self.series), axis=-1)
        for index in self._level.indices:
            if (weights[..., index] > 0).any():
                total += weights[..., index, None] * self._on_level(step, picks, index)
        return total

    def _on_level(self, step: int, picks: Picks, index: int) -> Floats:
        found = []
        for series, layer, z in zip(self.series, self._layers, self.heights, strict=True):
            fixed = {} if z is None else dict.fromkeys(z.dims, index)
            variable = self._catalogue.record(series, step)
            with self._catalogue.blaming(series.records[step][0]):
                found.append(layer.read(variable, self.mesh.values(picks), fixed))
        values = np.stack(found, axis=-1)
        if self.staggered:  # In a channel one cell wide, both faces across it are walls.
            wet = np.isfinite(values[..., :2]).any(axis=-1)
            values[wet] = np.nan_to_num(values[wet])
        if len(picks) == 2 and (mask := self.extra(_MASKS, picks, index)) is not None:
            values[~(mask > 0)] = np.nan
        return values

    def described(self, wanted: Sequence[str]) -> Any:
        """The first variable of these names that has a value for each node, or None."""
        sizes = [int(axis.stored.max()) + 1 for axis in self.mesh.axes[:2]]
        for v in (v for name in wanted for v in self._beside if v.name == name and v.ndim > 1):
            if [v.sizes[dim] for dim in in_order(v.dims[-2:], v)] == sizes:
                return v
        return None

    def extra(self, wanted: Sequence[str], picks: Picks, level: int = 0) -> Floats | None:
        """The values of that variable."""
        if (array := self.described(wanted)) is None:
            return None
        layer = Layer(in_order(array.dims[-2:], array), self.mesh.axes[:2])
        deep = [dim for dim in array.dims[-3:-2] if levels.is_vertical(array[dim])]
        fixed = {dim: level for dim in deep if array.sizes[dim] > 1}
        return layer.read(array.variable, self.mesh.values(picks)[:2], fixed)


def _also_varies(array: Any, dim: Any) -> ValueError:
    return ValueError(
        f"{quoted(array.name)} also varies along {quoted(dim)}. Choose one, as with "
        f"dataset.isel({{{quoted(dim)}: 0}}) in xarray."
    )
