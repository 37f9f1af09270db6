"""The nodes at which a field is known, and how they lie on the Earth."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...geometry.placement import Placement
from ...geometry.sphere import EARTH_RADIUS_KM, directions, east_and_north
from ...support.arrays import Floats, Ints
from ..errors import require
from .axes import Axis

#: For each axis, some of its nodes by number, in rising order.
Picks = Sequence[Ints]
RADIUS = 1000 * EARTH_RADIUS_KM


@dataclass(frozen=True, eq=False)
class Mesh:
    """`kind` is "flat", "lonlat" for meridians and parallels, or "curved" for other lines."""

    kind: str
    #: Those of a curved mesh count its nodes.
    axes: tuple[Axis, ...]
    names: tuple[str, ...]
    units: tuple[str, ...]
    #: The longitude and latitude of picked nodes, if they are known.
    places: Callable[[Picks], Floats] | None = None
    placement: Placement | None = None

    @property
    def sphere(self) -> bool:
        return self.kind != "flat"

    def values(self, picks: Picks) -> list[Floats]:
        return [axis.nodes[some] for axis, some in zip(self.axes, picks, strict=False)]

    def slopes(self, read: Callable[[Picks], Floats], picks: Picks) -> tuple[Floats, Floats]:
        """∂/∂x and ∂/∂y of what `read` gives: centred, and one-sided beside an edge or a NaN."""
        sides = [[self.axes[k].neighbours(picks[k], step) for step in (-1, 1)] for k in (0, 1)]
        wide = [np.unique([picks[k], sides[k][0][0], sides[k][1][0]]) for k in (0, 1)]
        values, slopes = read(wide), []
        for k in (0, 1):
            strip = values.take(np.searchsorted(wide[1 - k], picks[1 - k]), 1 - k).swapaxes(0, k)
            here = strip[np.searchsorted(wide[k], picks[k])]
            rise, run = np.zeros((2, *here.shape))
            for step, (others, gaps) in zip((-1, 1), sides[k], strict=True):
                change = strip[np.searchsorted(wide[k], others)] - here
                gaps = gaps.reshape(-1, *[1] * (here.ndim - 1))
                rise += step * np.nan_to_num(change)
                run += step * gaps * np.isfinite(change)
            slopes.append((rise / np.where(run, run, np.nan)).swapaxes(0, k))
        return slopes[0], slopes[1]

    def tangents(self, picks: Picks) -> Floats:
        """(nx, ny, 2, 2): the metres east and north (rows) in a unit of x and of y (columns)."""
        assert self.places is not None
        locate, places = self.places, self.places(picks)
        if self.kind == "lonlat":
            squeeze = np.stack([np.cos(np.radians(places[..., 1])), np.ones(places.shape[:2])], -1)
            return np.radians(RADIUS) * squeeze[..., None] * np.eye(2)
        along = self.slopes(lambda wide: self._in_space(locate(wide)), picks)
        return np.stack(east_and_north(places), -2) @ np.stack(along, -1)

    def _in_space(self, places: Floats) -> Floats:
        """Metres from the Earth's centre: on a projection's own ellipsoid, else on our sphere."""
        shape = self.placement and reference_system(self.placement).ellipsoid
        if not shape:
            return RADIUS * directions(places)
        geocentric = _pyproj().Transformer.from_pipeline(
            f"+proj=cart +a={shape.semi_major_metre} +b={shape.semi_minor_metre}"
        )
        lon, lat = places[..., 0], places[..., 1]
        return np.stack(geocentric.transform(lon, lat, np.zeros(lon.shape)), axis=-1)


def inverse(matrices: Floats) -> Floats:
    """Of 2 × 2 matrices; NaN where there is none."""
    (a, b), (c, d) = np.moveaxis(matrices, (-2, -1), (0, 1))
    size = a * d - b * c
    turned = np.array([[d, -b], [-c, a]]) / np.where(size == 0, np.nan, size)
    return np.moveaxis(turned, (0, 1), (-2, -1))


def _pyproj() -> Any:
    return require("pyproj", "pyproj", "maps", "a projected or rotated grid")


def reference_system(placement: Placement) -> Any:
    pyproj = _pyproj()
    try:
        return pyproj.CRS.from_cf(json.loads(placement.crs))
    except (pyproj.exceptions.ProjError, KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"the grid mapping is not understood ({str(error)[:100]}). Mend its attributes, or add "
            "longitude and latitude."
        ) from None


def unrotated(placement: Placement, x: Floats, y: Floats) -> Floats:
    """(nx, ny, 2): the true longitude and latitude of a grid about a rotated pole."""
    crs = reference_system(placement)
    if not (crs.is_geographic and crs.source_crs):
        raise ValueError("the axes are rotated, but the grid mapping names no pole. Mend it.")
    back = _pyproj().Transformer.from_crs(crs, crs.source_crs, always_xy=True)
    return np.stack(back.transform(*np.meshgrid(x, y, indexing="ij")), axis=-1)
