"""What is drawn with the points: the images that they came from, and coasts and borders."""

import math
from typing import Protocol

import numpy as np

from ..geometry import atlas
from ..geometry.cloud import evenly
from ..geometry.projection import Projection
from ..snapshots import Snapshots
from ..support.arrays import Floats, Ints
from .wire import Wire, pack

_MOST_PIXELS = 4_000_000
# The atlas is good to about a kilometre, so it would mislead on a smaller map.
_SMALLEST_MAP_DEGREES = 0.2


class Scene(Protocol):
    data: Snapshots
    projection: Projection | None
    low: Floats
    high: Floats
    scale: float

    def unit(self, places: Floats) -> Floats: ...


def backdrop_wire(scene: Scene) -> Wire | None:
    """Every frame's image in 255 greys; 0 is missing."""
    images = scene.data.backdrops
    if not images or len({image.grid.shape for image in images}) > 1:
        return None
    step = math.ceil(math.sqrt(len(images) * images[0].values.size / _MOST_PIXELS))
    images = tuple(image.thinned(step) for image in images)
    values, grid = np.array([image.values for image in images]), images[0].grid
    known = values[np.isfinite(values)]
    if not len(known):
        return None
    low, high = np.quantile(known[evenly(len(known), 200_000)], [0.002, 0.998])
    shares = np.clip((values - low) / (high - low or np.ptp(known) or 1), 0, 1)
    return {
        "greys": pack(1 + 254 * shares, "uint8"),
        "rows": grid.shape[0],
        "columns": grid.shape[1],
        "low": scene.unit(np.array(grid.offset) - np.array(grid.spacing) / 2).tolist(),
        "cell": [float(length / scene.scale) for length in grid.spacing],
    }


def pixel_under(scene: Scene, frame: int, row: int) -> float | None:
    if not scene.data.backdrops:
        return None
    image = scene.data.backdrops[frame]
    place = np.ravel(image.grid.pixels(scene.data.points[frame][[row]]))
    value = float(image.values[tuple(np.clip(place, 0, np.subtract(image.grid.shape, 1)))])
    return value if math.isfinite(value) else None


def outlines(scene: Scene) -> tuple[dict[str, tuple[Floats, Ints]], str]:
    """The coasts and borders around the first view; or none, and perhaps why."""
    data = scene.data
    if scene.projection is not None:
        project: atlas.Mapping2D = scene.projection
        degrees = np.concatenate([points[evenly(len(points), 500)] for points in data.points])
    elif data.placement is not None:
        try:
            project, back = data.placement.mappings()
        except ImportError:
            return {}, "Coasts need pip install pyproj"
        except ValueError as error:
            return {}, f"No coasts: {error}"
        lattice = np.meshgrid(*np.linspace(scene.low, scene.high, 15).T)
        degrees = back(np.stack(lattice, axis=-1).reshape(-1, 2))
    else:
        return {}, ""
    _, half, south, north = atlas.bounds_around(degrees)
    if max(2 * half, north - south) < _SMALLEST_MAP_DEGREES:
        return {}, ""
    bounds = atlas.bounds_around(degrees, margin=1)
    return {
        k: atlas.lines_within(k, project, bounds, scene.low, scene.high) for k in atlas.KINDS
    }, ""


def outlines_wire(scene: Scene, found: dict[str, tuple[Floats, Ints]], why: str) -> Wire | None:
    lines = {
        kind: {"points": pack(scene.unit(places), "float32"), "lengths": pack(lengths, "int32")}
        for kind, (places, lengths) in found.items()
        if len(lengths)
    }
    return {"lines": lines, "credit": why or "Natural Earth"} if lines or why else None
