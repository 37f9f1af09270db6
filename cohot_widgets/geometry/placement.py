"""Where on Earth a projected grid lies. It serves drawing only: distances stay flat."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.arrays import Floats

Mapping2D = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Placement:
    """Data coordinates are `origin + scale · (projected − projected anchor)`."""

    #: A PROJ string, WKT, or a CF grid mapping's attributes as JSON.
    crs: str
    #: The data's unit in metres; None is the projection's own unit.
    metres: float | None = None
    origin: tuple[float, float] = (0.0, 0.0)
    #: The longitude and latitude of `origin`; None is the projection's own zero.
    anchor: tuple[float, float] | None = None
    southwards: bool = False

    def mappings(self) -> tuple[Mapping2D, Mapping2D]:
        """From (n, 2) degrees to the data's coordinates, and back. It needs pyproj."""
        import pyproj

        try:
            known = pyproj.CRS.from_cf(json.loads(self.crs)) if self.crs[:1] == "{" else self.crs
            crs = pyproj.CRS(known)
            if not crs.is_projected:
                raise ValueError("it is not a projection")
            project: Any = pyproj.Transformer.from_crs(
                crs.geodetic_crs, crs, always_xy=True
            ).transform
        except (pyproj.exceptions.ProjError, KeyError, TypeError) as error:
            raise ValueError("its projection is not understood") from error
        unit = crs.axis_info[0].unit_conversion_factor / self.metres if self.metres else 1.0
        scale = unit * np.array([1, -1 if self.southwards else 1])
        shift = self.origin - scale * (project(*self.anchor) if self.anchor else 0)
        return (
            lambda degrees: np.column_stack(project(*degrees.T)) * scale + shift,
            lambda places: np.column_stack(
                project(*((places - shift) / scale).T, direction="INVERSE")
            ),
        )
