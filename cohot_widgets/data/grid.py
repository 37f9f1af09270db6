"""The pixel grid behind snapshots of images, the images themselves, and the cells of their file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints
from ..geometry.distances import degrees, directions
from ..geometry.projection import Placement

#: x = a·column + b·row + c and y = d·column + e·row + f, from the first cell's outer corner.
Affine = tuple[float, float, float, float, float, float]


@dataclass(frozen=True)
class Grid:
    """Pixel (row, column) is the point x = offset[0] + column·spacing[0], y likewise by row.

    `origin` only says how to draw it: "upper" has row 0 on top, with y growing downwards.
    """

    shape: tuple[int, int]
    spacing: tuple[float, float] = (1.0, 1.0)
    origin: Literal["upper", "lower"] = "upper"
    offset: tuple[float, float] = (0.0, 0.0)

    def points(self, rows: Ints, columns: Ints) -> Floats:
        """The (x, y) centres of these pixels."""
        return np.column_stack([columns, rows]) * np.array(self.spacing) + np.array(self.offset)

    def pixels(self, points: Floats) -> tuple[Ints, Ints]:
        """The rows and the columns of these points."""
        columns, rows = np.rint((points - self.offset) / self.spacing).astype(np.intp).T
        return rows, columns


@dataclass(frozen=True, eq=False)
class Backdrop:
    values: NDArray[np.float32]
    grid: Grid

    def thinned(self, step: int) -> Backdrop:
        """With every `step`-th pixel along each axis."""
        if step == 1:
            return self
        first = min((step - 1) // 2, min(self.values.shape) - 1)
        values = self.values[first::step, first::step].copy()
        (dx, dy), (x, y) = self.grid.spacing, self.grid.offset
        return Backdrop(
            values,
            replace(
                self.grid,
                shape=values.shape,
                spacing=(dx * step, dy * step),
                offset=(x + first * dx, y + first * dy),
            ),
        )


@dataclass(frozen=True, eq=False)
class Footprint:
    """What the weights of an image leave unsaid, and its areas and budgets need."""

    #: The pixels that the instrument did not see, as `np.packbits` gives them.
    unseen: NDArray[np.uint8] | None = None
    #: How many of the file's pixels were summed into each weight,
    summed: int = 1
    #: and for each point, the share of those that had mass.
    filled: NDArray[np.float32] | None = None
    #: Whether each value was multiplied by its cell's area over the mean area.
    by_area: bool = False
    #: The time over which rain was accumulated, if the file says.
    seconds: float | None = None

    def gaps(self, shape: tuple[int, int]) -> NDArray[np.bool_]:
        """The `unseen` pixels, but for single ones, as clutter filters leave: they hide nothing."""
        if self.unseen is None:
            return np.zeros(shape, bool)
        from scipy import ndimage  # SciPy is slow to import

        unseen = np.unpackbits(self.unseen, count=shape[0] * shape[1]).reshape(shape)
        return ndimage.grey_opening(unseen, 3) > 0


@dataclass(frozen=True, eq=False)
class FileAxis:
    """A dimension of the file."""

    name: str
    size: int
    #: The coordinates of the cells' centres, if it has any.
    values: NDArray[Any] | None = None
    attributes: Mapping[str, str] = field(default_factory=dict)
    #: The reader turned it round, so an image counts its cells from the far end.
    turned: bool = False

    @property
    def step(self) -> float | None:
        return None if self.values is None else even_step(self.values)

    def in_file(self, cells: Ints) -> Ints:
        return self.size - 1 - cells if self.turned else cells

    def overhang(self, factor: int) -> int:
        """By how many cells the first block of the file starts before its first cell."""
        return -self.size % factor if self.turned else 0

    def coarsened(self, factor: int) -> FileAxis:
        size, values, step = -(-self.size // factor), self.values, self.step
        if values is None:
            return replace(self, size=size)
        if step is None:
            blocks = (np.arange(self.size) + self.overhang(factor)) // factor
            centres = np.bincount(blocks, values) / np.bincount(blocks)
        else:  # A short block keeps the size of the others, so the axis stays even.
            middles = factor * np.arange(size) + (factor - 1) / 2 - self.overhang(factor)
            centres = float(values[0]) + step * middles
        kind = values.dtype if values.dtype.kind == "f" else float
        return replace(self, size=size, values=centres.astype(kind))

    def __eq__(self, other: Any) -> bool:
        return (self.size, self.turned) == (other.size, other.turned) and _same(
            self.values, other.values
        )


@dataclass(frozen=True, eq=False)
class Lattice:
    """A raster's cells as its file has them, so that results can be written on the same grid."""

    x: FileAxis
    y: FileAxis
    #: The georeference: what the axes' values mean on Earth.
    placement: Placement | None = None
    #: As a GeoTIFF gave it.
    affine: Affine | None = None
    #: (rows, columns, 2): longitude and latitude, where only the file's list of them tells.
    listed: Floats | None = None

    @classmethod
    def of_affine(cls, shape: tuple[int, ...], affine: Affine, crs: str | None) -> Lattice:
        (height, width), (a, b, c, d, e, f) = shape, affine
        x = FileAxis("x", width, None if b or d else c + a * (np.arange(width) + 0.5))
        y = FileAxis("y", height, None if b or d else f + e * (np.arange(height) + 0.5))
        return cls(x, y, Placement(crs) if crs else None, affine)

    @classmethod
    def of_grid(cls, grid: Grid, placement: Placement | None = None) -> Lattice:
        y, x = (
            FileAxis(name, size, grid.offset[k] + grid.spacing[k] * np.arange(size))
            for name, size, k in zip("yx", grid.shape, (1, 0), strict=True)
        )
        return cls(x, y, placement)

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.size, self.x.size

    @property
    def transform(self) -> Affine | None:
        """None unless the cells are evenly spaced."""
        x, y, dx, dy = self.x.values, self.y.values, self.x.step, self.y.step
        if self.affine or x is None or y is None or dx is None or dy is None:
            return self.affine
        return dx, 0.0, float(x[0]) - dx / 2, 0.0, dy, float(y[0]) - dy / 2

    def turned(self, x: bool, y: bool) -> Lattice:
        return replace(self, x=replace(self.x, turned=x), y=replace(self.y, turned=y))

    def coarsened(self, factor: int) -> Lattice:
        """In blocks of so many cells a side, which start at the image's first row and column."""
        affine, listed = self.affine, self.listed
        left, top = self.x.overhang(factor), self.y.overhang(factor)
        if affine:
            a, b, c, d, e, f = affine
            c, f = c - a * left - b * top, f - d * left - e * top
            affine = a * factor, b * factor, c, d * factor, e * factor, f
        if listed is not None:
            sums = np.pad(directions(listed), [(top, 0), (left, 0), (0, 0)])
            for axis in (0, 1):
                sums = np.add.reduceat(sums, np.arange(0, sums.shape[axis], factor), axis)
            listed = degrees(sums)
        x, y = self.x.coarsened(factor), self.y.coarsened(factor)
        return Lattice(x, y, self.placement, affine, listed)

    def __eq__(self, other: object) -> bool:
        """Whether the cells are the same, whatever they are called."""
        return self is other or (
            isinstance(other, Lattice)
            and (self.x, self.y, self.affine) == (other.x, other.y, other.affine)
            and _same(self.listed, other.listed)
        )


def even_step(values: NDArray[Any]) -> float | None:
    """The signed spacing of evenly spaced values, up to the rounding of their type."""
    rounding = np.finfo(values.dtype).eps if values.dtype.kind == "f" else 0
    values = values.astype(np.float64)
    if len(values) < 2:
        return 1.0
    step = (values[-1] - values[0]) / (len(values) - 1)
    tolerance = 1e-4 * abs(step) + rounding * np.abs(values).max()
    even = np.abs(values - values[0] - step * np.arange(len(values))).max() <= tolerance
    return float(step) if even and step else None


def _same(a: NDArray[Any] | None, b: NDArray[Any] | None) -> bool:
    return a is b or (a is not None and b is not None and np.array_equal(a, b, equal_nan=True))
