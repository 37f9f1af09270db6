"""GeoJSON, as RFC 7946 has it: a feature for each vortex at each of its times."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .earth import Locator, locator
from .table import DAY, frame_times, measures

if TYPE_CHECKING:
    from ..value import Vortices

OWN_COORDINATES = (
    "The data has no place on Earth, so the GeoJSON is in its own coordinates, "
    "not in longitude and latitude."
)


def geojson_bytes(found: Vortices) -> bytes:
    data = found.snapshots
    locate = locator(data)
    about: dict[str, Any] = {"name": data.name or "vortices"}
    if locate is None:
        about |= {"description": OWN_COORDINATES, "axes": data.axes}
    about |= {"length_unit": data.unit, "notes": found.notes}
    return collection_bytes(about, _features(found, locate))


def collection_bytes(about: dict[str, Any], features: Iterator[dict[str, Any]]) -> bytes:
    head = _text({"type": "FeatureCollection", **about}).removesuffix("}")
    # A feature at a time, since as lists of Python numbers they take many times their text.
    body = ",\n".join(map(_text, features))
    return f'{head},"features":[\n{body}\n]}}\n'.encode()


def _features(found: Vortices, locate: Locator | None) -> Iterator[dict[str, Any]]:
    from ...geometry.polygons import earth_geometry, flat_geometry  # shapely is an extra

    times = plain(frame_times(found.snapshots))
    columns = {name: plain(values) for name, values in measures(found).items()}
    axes = ("longitude", "latitude") if locate else ("x", "y")
    geometry = earth_geometry if locate else flat_geometry
    for k, vortex in enumerate(found):
        whole_life = {name: values[k] for name, values in columns.items()}
        centres, outlines = vortex.centres, vortex.outlines
        if locate:
            centres, outlines = locate(centres), locate(outlines)
        if not np.isfinite(outlines).all():
            raise ValueError(f"vortex {k} reaches off the map of its projection. Save it as .nc.")
        for t, centre, outline in zip(vortex.frames, centres.tolist(), outlines, strict=True):
            now = {"frame": t, "time": times[t], **dict(zip(axes, centre, strict=True))}
            yield {"type": "Feature", "properties": whole_life | now, "geometry": geometry(outline)}


def plain(values: NDArray[Any]) -> list[Any]:
    """As JSON has them: dates in ISO 8601, durations in days, and null for what is not known."""
    if values.dtype.kind == "M":
        seconds = values.astype("M8[s]")
        return np.datetime_as_string(seconds if (seconds == values).all() else values).tolist()
    if values.dtype.kind == "m":
        values = values / DAY
    if values.dtype.kind == "f":
        return [value if np.isfinite(value) else None for value in values.tolist()]
    return (values if values.dtype.kind in "iu" else values.astype(str)).tolist()


def _text(value: dict[str, Any]) -> str:
    return json.dumps(value, allow_nan=False, separators=(",", ":"))
