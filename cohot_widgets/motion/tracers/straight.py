"""The velocity anywhere on a grid of straight lines, or of meridians and parallels."""

from functools import partial

import numpy as np

from ...readers.velocity.field import Field
from ...support.arrays import Bools, Floats
from . import cellwise, loops
from .halving import POLAR
from .window import Window


class StraightGrid:
    def __init__(self, field: Field) -> None:
        self._axes, self._sphere, self._angular = field.mesh.axes, field.mesh.sphere, field.angular
        shape = [len(axis.nodes) for axis in self._axes]
        self._window = Window(field.read, shape, len(shape), field.clock.ticks)
        #: (d, 2): low and high.
        self.box = np.array([axis.nodes[[0, -1]] for axis in self._axes])
        self.cell = np.array([axis.cell for axis in self._axes])
        self._wraps = [(float(axis.nodes[0]), float(axis.period)) for axis in self._axes]
        # The outer parallels of a global grid that stops just short of the poles.
        self._caps: list[float] = []
        if self._sphere and np.isinf(self._axes[0].period):
            self._wraps[0] = float(self.box[0].mean() - 180), 360.0
        elif self._sphere:
            parallels = self._axes[1].nodes
            for end, pole, spacing in zip(
                (0, -1), (-90, 90), np.diff(parallels)[[0, -1]], strict=True
            ):
                if 0 < abs(pole - parallels[end]) <= 1.01 * spacing:
                    self._caps.append(parallels[end])
                    self.box[1, end] = pole
        self._widths = tuple(np.diff(axis.nodes) for axis in self._axes)
        self._rows = self._metric() if len(shape) == 2 else None

    def _metric(self) -> Floats:
        """The rows of cells, as `cellwise.cross` takes them."""
        heights, edges = np.radians(self._widths[1]), self._axes[1].nodes
        rows = np.tile([1.0, 0, 0], (len(heights), 1))
        if self._sphere and not self._angular:
            middles = np.radians(edges[:-1]) + heights / 2
            rows = np.column_stack([np.cos(middles), np.sin(middles), heights])
        if self._sphere:
            polar = np.abs(edges) > POLAR
            polar |= np.isin(edges, self._caps)
            rows[polar[:-1] | polar[1:]] = np.nan
        return rows

    def cross(self, points: Floats, alive: Bools, t: float, until: float) -> Bools:
        """The quick way, within one step of the field's times. It gives those that it declined."""
        if self._rows is None:
            return alive.copy()
        start, end = self._window.phase(t), self._window.phase(until)
        now, then = int(min(start, end)), int(np.ceil(max(start, end)))
        states = np.where(alive, cellwise.WAITING, cellwise.LOST)
        closed = tuple(bool(np.isfinite(axis.period)) for axis in self._axes)
        grid = self._places(points), self._widths, closed, self._rows
        span = float(until - t), start - now, end - now
        self._window.run(partial(cellwise.cross, points, states, *grid, span), now, then)
        alive &= states != cellwise.LOST
        return states == cellwise.DECLINED

    def _places(self, points: Floats) -> tuple[Floats, ...]:
        return tuple(
            loops.along_axis(points, k, axis.nodes, *self._wraps[k])
            for k, axis in enumerate(self._axes)
        )

    def outside(self, points: Floats) -> Bools:
        beyond = np.isnan(np.sum(self._places(points), axis=0))
        for parallel in self._caps:
            beyond &= ~_is_past(points, parallel)
        return beyond

    def __call__(self, t: float, points: Floats) -> Floats:
        rates = self._window(t, self._places(points))
        for parallel in self._caps:
            if (capped := _is_past(points, parallel)).any():
                rates[capped] = self._over_pole(t, points[capped], parallel)
        if self._sphere and not self._angular:
            loops.to_longitude(rates, points)
        return rates

    def _over_pole(self, t: float, points: Floats, parallel: float) -> Floats:
        """Linear along the meridian, up to the same parallel on the far side of the pole."""
        ring = np.column_stack([points[:, 0], np.full(len(points), parallel)])
        near, far = (self._window(t, self._places(np.add(ring, (turn, 0)))) for turn in (0, 180))
        far *= (1 if self._angular else -1, -1)  # East and north there point the other way.
        share = (np.abs(points[:, 1:]) - abs(parallel)) / (2 * (90 - abs(parallel)))
        return near + share * (far - near)

    def spacing(self, box: Floats) -> float:
        """A cell's side in the middle of `box`, in the axes' unit or degrees of a great circle."""
        sides = [
            np.interp(middle, axis.nodes[1:] - np.diff(axis.nodes) / 2, np.diff(axis.nodes))
            for middle, axis in zip(box[:2].mean(axis=1), self._axes, strict=False)
        ]
        squeeze = np.cos(np.radians(box[1].mean())) if self._sphere else 1
        return float(np.sqrt(sides[0] * sides[1] * squeeze))


def _is_past(points: Floats, parallel: float) -> Bools:
    height = np.sign(parallel) * points[:, 1]
    return (height > abs(parallel)) & (height <= 90)
