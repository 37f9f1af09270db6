"""The velocity anywhere on a curved grid on the sphere, such as those of ROMS, NEMO and WRF."""

import numpy as np
from scipy.spatial import KDTree

from ...geometry.sphere import directions, east_and_north
from ...readers.velocity.field import Field
from ...readers.velocity.mesh import Picks
from ...support.arrays import Bools, Floats, Ints
from . import loops
from .seams import joined
from .window import Window

_BUCKETS = 256


class CurvedGrid:
    """Vectors are interpolated in space, where neither a pole nor a fold turns them."""

    def __init__(self, field: Field) -> None:
        assert field.mesh.places is not None
        self._field = field
        self._lonlat = field.mesh.places([axis.stored for axis in field.mesh.axes])
        own = directions(self._lonlat)
        self._sources = joined(own)
        self._nodes = own[self._sources[..., 0], self._sources[..., 1]]
        self._window = Window(self._read, self._nodes.shape[:2], 3, field.clock.ticks)
        # A search starts in the middle of a cell that has all of its corners.
        nodes = self._nodes
        middles = (nodes[1:, 1:] + nodes[1:, :-1] + nodes[:-1, 1:] + nodes[:-1, :-1]) / 4
        whole = np.isfinite(middles[..., 0])
        if not whole.any():
            raise ValueError("the grid's longitudes and latitudes are missing. Add them.")
        self._cells = np.vstack([np.argwhere(whole), (-1, -1)])
        self._tree = KDTree(middles[whole], balanced_tree=False, compact_nodes=False)
        i, j = self._cells[:-1][:: 1 + len(self._cells) // 50_000].T
        sides = [nodes[i + 1, j] - nodes[i, j], nodes[i, j + 1] - nodes[i, j]]
        self._sizes = np.degrees(np.sqrt(np.linalg.norm(np.cross(*sides), axis=1)))
        self._sampled = self._lonlat[tuple(self._sources[i, j].T)]
        self._reach = 2 * float(np.linalg.norm(sides, axis=-1).max())
        self.cell = np.full(2, np.percentile(self._sizes, 25))
        self.box = self._bounds()
        steps = np.linspace(self.box[:, 0], self.box[:, 1], _BUCKETS).T
        centres = directions(np.stack(np.meshgrid(*steps, indexing="ij"), axis=-1))
        self._hints = self._nearest(centres, self._reach + np.radians(np.ptp(self.box) / _BUCKETS))

    def _bounds(self) -> Floats:
        lon, lat = self._lonlat[np.isfinite(self._lonlat[..., 0])].T
        box = np.array([(lon.min(), lon.max()), (lat.min(), lat.max())])
        poles = np.array([(0.0, -90.0), (0.0, 90.0)])
        inside = np.isfinite(self._search(poles, self._nearest(directions(poles), self._reach))[0])
        box[1] = np.where(inside, poles[:, 1], box[1])
        around = np.unique(lon % 360)
        gaps = np.diff(around, append=around[0] + 360)
        widest = np.nanmax(np.abs((np.diff(self._lonlat[..., 0], axis=0) + 180) % 360 - 180))
        if inside.any() or gaps.max() < min(1.5 * widest, 30):
            box[0] = (-180, 180) if lon.min() < 0 else (0, 360)
        else:
            west = around[(gaps.argmax() + 1) % len(around)]
            west -= 360 * (west >= 180 and lon.min() < 0)
            box[0] = west, west + 360 - gaps.max()
        return box

    def _nearest(self, targets: Floats, reach: float, rank: int = 1) -> Ints:
        return self._cells[self._tree.query(targets, [rank], distance_upper_bound=reach)[1][..., 0]]

    def _search(self, points: Floats, hints: Ints) -> Floats:
        return loops.in_cells(self._nodes, *east_and_north(points), directions(points), hints)

    def _places(self, points: Floats) -> Floats:
        shares = (points - self.box[:, 0]) / np.ptp(self.box, axis=1)
        shares[:, 0] = ((points[:, 0] - self.box[0].mean() + 180) % 360 - 180) / np.ptp(self.box[0])
        shares[:, 0] += 0.5
        i, j = np.rint(np.clip(np.nan_to_num(shares), 0, 1) * (_BUCKETS - 1)).astype(int).T
        places = self._search(points, self._hints[i, j])
        # The bucket's own cell may lie across a seam or behind a hole, and so may the nearest ones.
        near = np.isfinite(points.sum(axis=1)) & (self._hints[i, j, 0] >= 0)
        for rank in range(1, 5):
            if (again := near & np.isnan(places[0])).any():
                hints = self._nearest(directions(points[again]), self._reach, rank)
                places[:, again] = self._search(points[again], hints)
        return places

    def _read(self, step: int, picks: Picks) -> Floats:
        sources = self._sources[np.ix_(*picks)]
        own = [np.unique(sources[..., k]) for k in (0, 1)]
        rates = self._field.read(step, own)
        east, north = east_and_north(self._lonlat[np.ix_(*own)])
        vectors = rates[..., :1] * east + rates[..., 1:] * north
        return vectors[tuple(np.searchsorted(own[k], sources[..., k]) for k in (0, 1))]

    def outside(self, points: Floats) -> Bools:
        return np.isnan(self._places(points)[0])

    def __call__(self, t: float, points: Floats) -> Floats:
        vectors = self._window(t, tuple(self._places(points)))
        rates = np.column_stack([np.einsum("pc,pc->p", vectors, d) for d in east_and_north(points)])
        loops.to_longitude(rates, points)
        return rates

    def spacing(self, box: Floats) -> float:
        """A typical cell's side within `box`, in degrees of a great circle."""
        lon, lat = self._sampled.T
        within = (
            ((lon - box[0, 0]) % 360 <= np.ptp(box[0])) & (box[1, 0] <= lat) & (lat <= box[1, 1])
        )
        return float(np.median(self._sizes[within] if within.any() else self._sizes))
