"""Where on Earth a projected grid lies. It serves drawing and export: distances stay flat."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.arrays import Floats
from ..support.log import muted

Mapping2D = Callable[[Floats], Floats]

#: Longitude and latitude, as a GPS and GeoJSON have them.
WGS84 = "EPSG:4326"
_LENGTHS = ("a", "b", "R", "x_0", "y_0")


@dataclass(frozen=True)
class Placement:
    """Data coordinates are `origin + scale · (projected − projected anchor)`.

    Its methods need pyproj, and raise a `ValueError` if that does not understand the system.
    """

    #: A PROJ string, WKT, or a CF grid mapping's attributes as JSON.
    crs: str
    #: The data's unit in metres; None is the projection's own unit.
    metres: float | None = None
    origin: tuple[float, float] = (0.0, 0.0)
    #: The longitude and latitude of `origin`; None is the projection's own zero.
    anchor: tuple[float, float] | None = None
    southwards: bool = False

    @property
    def attributes(self) -> dict[str, Any]:
        """Those of the CF grid mapping, if it came from one. False origins are in metres."""
        return json.loads(self.crs) if self.crs[:1] == "{" else {}

    def system(self) -> tuple[Any, Floats, Floats]:
        """The `pyproj.CRS`, and `scale` and `shift`: data = its coordinates · scale + shift."""
        import pyproj

        try:
            facts, metres = self.attributes, self.metres
            crs = pyproj.CRS.from_cf(facts) if facts else pyproj.CRS(self.crs)
            if crs.ellipsoid and crs.ellipsoid.semi_major_metre < 10_000:
                crs, metres = _in_metres(crs), 1000 * (metres or 1)
            if metres and not crs.is_projected:
                raise ValueError("it is not a projection")
            unit = crs.axis_info[0].unit_conversion_factor / metres if metres else 1.0
            anchor = pyproj.Proj(crs)(*self.anchor) if self.anchor else (0, 0)
        except (pyproj.exceptions.ProjError, LookupError, TypeError) as error:
            raise ValueError("its projection is not understood") from error
        scale = unit * np.array([1, -1 if self.southwards else 1])
        return crs, scale, self.origin - scale * anchor

    def mappings(self, projected: bool = True) -> tuple[Mapping2D, Mapping2D]:
        """From (…, 2) degrees of WGS 84 to the data's coordinates, and back.

        Unless `projected`, the data's coordinates may be angles too, as about a rotated pole.
        """
        import pyproj

        crs, scale, shift = self.system()
        if projected and not crs.is_projected:
            raise ValueError("it is not a projection")
        try:
            project = pyproj.Transformer.from_crs(WGS84, crs, always_xy=True).transform
        except pyproj.exceptions.ProjError as error:
            raise ValueError("its projection is not understood") from error

        def moved(places: Floats, direction: Any) -> Floats:
            x, y = places.reshape(-1, 2).T
            return np.column_stack(project(x, y, direction=direction)).reshape(places.shape)

        return (
            lambda degrees: moved(degrees, "FORWARD") * scale + shift,
            lambda places: moved((places - shift) / scale, "INVERSE"),
        )


def _in_metres(crs: Any) -> Any:
    """KNMI gives the Earth's size in km, which PROJ takes for that of another body."""
    with muted(UserWarning):  # that a PROJ string holds less than WKT
        terms = crs.to_dict()
    return type(crs)({k: 1000 * v if k in _LENGTHS else v for k, v in terms.items()})
