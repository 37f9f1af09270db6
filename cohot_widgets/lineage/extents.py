"""How large each basin is, where it lies, and whether it touches the edge of the data."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..core.arrays import Bools, Floats, Ints
from ..data import Snapshots
from ..geometry.distances import EARTH_RADIUS_KM, cell_areas, shortest
from ..geometry.neighbours import ball_volume

# Scattered points are cut by a wall of their bounding box if this share of their mass lies within
# half a blur width of it. A cloud that merely reaches the wall has far less there.
_CUT = 0.1


class Ground:
    """The pixels or points of some data, as pieces of the ground that they cover."""

    def __init__(self, data: Snapshots) -> None:
        self.data = data
        self.has_pixels = data.grid is not None or data._cells is not None

    @cached_property
    def shape(self) -> tuple[int, int]:
        plane = self.data.grid or self.data._lattice
        assert plane is not None
        return plane.shape

    def pixels(self, t: int) -> tuple[Ints, Ints]:
        data = self.data
        if data.grid:
            return data.grid.pixels(data.points[t])
        assert data._cells is not None
        return np.divmod(data._cells[t], self.shape[1])

    @cached_property
    def _mesh(self) -> Floats:
        """(rows, columns, 2): the centres of uneven cells."""
        lattice = self.data._lattice
        assert lattice is not None
        x, y = (axis.in_file(np.arange(axis.size)) for axis in (lattice.x, lattice.y))
        if self.data.sphere and lattice.listed is not None:
            return lattice.listed[np.ix_(y, x)]
        along = (
            k if a.values is None else a.values[k] for a, k in ((lattice.x, x), (lattice.y, y))
        )
        return np.stack(np.meshgrid(*along), axis=-1).astype(float)

    @cached_property
    def _areas(self) -> Floats:
        return cell_areas(self._mesh, self.data.sphere) * EARTH_RADIUS_KM ** (2 * self.data.sphere)

    def measures(self, t: int) -> tuple[Floats, Floats]:
        """For each pixel of frame t: its mean value, and its area."""
        data, own = self.data, self.data._footprint(t)
        values = data.weights[t] / own.summed
        if data.grid:
            return values, np.full(len(values), np.prod(data.grid.spacing))
        areas = self._areas[self.pixels(t)]
        return values * np.nanmean(self._areas) / areas if own.by_area else values, areas

    def rim(self, t: int) -> Bools:
        """The image's outermost pixels, and those in or beside a part that was not seen."""
        data = self.data
        if (rim := data._footprint(t).gaps(self.shape)).any():
            rim = ndimage.maximum_filter(rim, 3)
        closed = [False, False] if data.period is None else np.isfinite(data.period).tolist()
        if data.sphere and self.shape[1] > 2:
            steps = shortest(np.diff(self._mesh[0, :, 0]), np.array(360.0))
            closed[0] = abs(steps.sum()) + 1.5 * np.abs(steps).max() > 360
        rim[:, [0, -1]] |= not closed[0]
        rim[[0, -1]] |= not closed[1]
        return rim

    @cached_property
    def _walls(self) -> tuple[Floats, Floats]:
        points = self.data.points
        return np.min([p.min(axis=0) for p in points], 0), np.max(
            [p.max(axis=0) for p in points], 0
        )

    def on_edge(self, t: int, width: float) -> Bools:
        """For each row of frame t, whether it lies at the edge of the data."""
        data = self.data
        if self.has_pixels:
            return self.rim(t)[self.pixels(t)]
        if data.sphere or data.dimension > 3:
            return np.zeros(len(data.points[t]), bool)
        (low, high), points = self._walls, data.points[t]
        open_ = (high - low > 2 * width) & (data.period is None or np.isinf(data.period))
        near = np.minimum(points - low, high - points) < width / 2
        return np.asarray((near & open_).any(axis=1))

    def is_outside(self, t: int, places: Floats) -> Bools:
        """Whether these places lie beyond the reach of image t. Points have no such edge."""
        if (grid := self.data.grid) is None:
            return np.zeros(len(places), bool)
        rows, columns = np.clip(grid.pixels(places), 0, np.subtract(grid.shape, 1)[:, None])
        return self.rim(t)[rows, columns]


class Extents(NamedTuple):
    """For each of some classes of one frame."""

    weight: Floats
    #: On a grid, Σ value × area. For points it is the weight.
    mass: Floats
    #: On a grid, the area that has mass. For points, how many there are.
    size: Floats
    largest: Floats
    #: As `Snapshots.in_space` has it, and for points their covariance about it.
    centre: Floats
    spread: Floats
    #: The weight at the edge of the data.
    on_edge: Floats

    def joined(self, sets: Ints, count: int, period: Floats | None) -> "Extents":
        """For `count` unions of the classes. A class in set −1 is left out."""
        own = Extents(*(values[(sets >= 0) & (self.size > 0)] for values in self))
        sets = sets[(sets >= 0) & (self.size > 0)]
        weight, mass, size, on_edge = (
            np.bincount(sets, values, count).astype(float)
            for values in (own.weight, own.mass, own.size, own.on_edge)
        )
        largest, anchors = np.zeros(count), np.zeros((count, own.centre.shape[1]))
        np.maximum.at(largest, sets, own.largest)
        # A mask may hold no mass, and still has a place.
        shares = np.where(weight[sets] > 0, own.mass, own.size)
        shares = shares / np.bincount(sets, shares, count)[sets]
        anchors[sets] = own.centre
        if period is not None:  # From the heaviest, the short way round.
            order = np.argsort(shares)
            anchors[sets[order]] = own.centre[order]
        arms = shortest(own.centre - anchors[sets], period)
        shift = np.column_stack([np.bincount(sets, shares * arm, count) for arm in arms.T])
        spread = np.zeros((count, *own.spread.shape[1:]))
        if axes := spread.shape[1]:
            arms = (arms - shift[sets])[:, :axes]
            np.add.at(
                spread,
                sets,
                shares[:, None, None] * (own.spread + arms[:, :, None] * arms[:, None]),
            )
        centre = np.where(size[:, None] > 0, anchors + shift, np.nan)
        return Extents(weight, mass, size, largest, centre, spread, on_edge)

    def areas(self, dimension: int) -> Floats:
        """Of points: that of the evenly filled ellipse, or ellipsoid, with their covariance."""
        if not self.spread.shape[1]:
            return self.size if dimension == 2 else np.full(len(self.size), np.nan)
        variances = np.linalg.eigvalsh(self.spread)[:, -dimension:].clip(0)
        return ball_volume(dimension) * np.sqrt((dimension + 2) * variances).prod(axis=1)


def extents(
    ground: Ground, t: int, of: Ints, count: int, width: float, threshold: float | None = None
) -> Extents:
    """Of the classes that `of` gives to the rows of frame t, above any `threshold`."""
    data, weights = ground.data, ground.data.weights[t]
    values, mass, size, places = weights, weights, np.ones(len(weights)), data.positions(t)
    if ground.has_pixels:
        values, size = ground.measures(t)
        mass, filled = values * size, ground.data._footprint(t).filled
        size = size if filled is None or threshold is not None else size * filled
    axes = 0 if ground.has_pixels or data.dimension > 3 else places.shape[1]
    spread, on_edge = np.zeros((len(places), axes, axes)), ground.on_edge(t, width)
    rows = Extents(
        weights,
        mass,
        size,
        values,
        places,
        spread,
        on_edge * (size if ground.has_pixels else weights),
    )
    return rows.joined(
        of if threshold is None else np.where(values > threshold, of, -1), count, data.period
    )


def touches_edge(ground: Ground, found: Extents) -> Bools:
    return found.on_edge > (0 if ground.has_pixels else _CUT * found.weight)
