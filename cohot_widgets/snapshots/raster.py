"""One image, and the weighted points that it stands for."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..geometry.placement import WGS84, Placement
from ..support.arrays import Floats, Ints
from ..support.log import Log
from .checks import numbers
from .frame import Frame, Space
from .grid import Grid
from .lattice import Lattice


class EmptyFrameError(ValueError):
    """An image has no mass. A series can do without it."""


def _with_mass(values: Floats, t: int, space: Space) -> tuple[Ints, ...]:
    if (values < 0).any() or np.isinf(values).any():
        raise ValueError(
            f"frame {t} has negative or infinite pixels. A pixel is a mass: mask those "
            "pixels or clip them at 0 (in cw.read, with nodata= or threshold=0)."
        )
    found = np.nonzero(values > 0)
    if not len(found[0]):
        lack = "has no rain" if space.quantity.startswith("rain") else "is empty"
        raise EmptyFrameError(
            f"frame {t} {lack}: every pixel is zero or missing. Choose another frame."
        )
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

    def positions(self) -> Floats:
        """(rows, columns, 2): where each pixel is."""
        if self.space.grid is None:
            assert self.mesh is not None
            return self.mesh
        rows, columns = np.indices(self.values.shape).reshape(2, -1)
        return self.space.grid.points(rows, columns).reshape(*self.values.shape, 2)

    def on_sphere(self, log: Log) -> "Raster":
        """The same pixels, with x and y taken as degrees. No flat grid describes them."""
        log.note("Longitude and latitude are measured on the sphere, in km, with a point a cell.")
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
        return Frame(points, self.space, self.values[rows, columns], time=self.time, cells=cells)


def pixel_grid(
    shape: tuple[int, ...], spacing: Any = None, origin: Any = None, offset: Any = (0.0, 0.0)
) -> Grid:
    if origin not in (None, "upper", "lower"):
        raise ValueError(f'origin must be "upper" or "lower", not {origin!r}.')
    steps = numbers(1 if spacing is None else spacing, "spacing")
    if steps.shape not in ((), (2,)) or not (np.isfinite(steps) & (steps > 0)).all():
        raise ValueError(f"spacing must be a positive number, or one each for x and y: {spacing!r}")
    start = numbers(offset, "offset")
    if start.shape != (2,) or not np.isfinite(start).all():
        raise ValueError(f"offset must be the finite (x, y) of the first pixel, not {offset!r}.")
    (dx, dy), (x, y) = np.broadcast_to(steps, 2).tolist(), start.tolist()
    return Grid((shape[0], shape[1]), (dx, dy), origin or "upper", (x, y))
