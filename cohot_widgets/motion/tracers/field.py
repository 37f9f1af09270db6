"""A velocity field on a grid, at any time and place."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates

from ...geometry.periodic import wrapped
from ...geometry.sphere import EARTH_RADIUS_KM
from ...support.arrays import Bools, Floats
from ...support.log import Log, quoted
from ...tables import units
from .clock import Clock
from .variables import find_variables

_DEGREE = np.radians(1000 * EARTH_RADIUS_KM)  # metres
# No water or air is this fast, in any unit: it is a fill value that the file does not declare.
_ABSURD = 1e19


class GriddedField:
    """Linear between the nodes, in space and in time. A place nearest to a missing node is land."""

    def __init__(
        self, dataset: Any, given: tuple[Any, ...], period: Floats | None, log: Log
    ) -> None:
        self._arrays, axes, time, self.sphere = find_variables(dataset, given, log)
        self.clock = Clock(time)
        self.axes = tuple(str(axis.name) for axis in axes)
        self.unit = "km" if self.sphere else str(axes[0].attrs.get("units", ""))
        self._orders, self.nodes = [], []
        for k, axis in enumerate(axes):
            values = axis.values.astype(float)
            values = np.unwrap(values, period=360) if self.sphere and k == 0 else values
            self._orders.append(np.argsort(values))
            self.nodes.append(values[self._orders[k]])
            if not (np.diff(self.nodes[k]) > 0).all():
                raise ValueError(
                    f"the coordinate {quoted(axis.name)} has repeated or missing values."
                )
        self.period = np.full(len(axes), np.inf) if period is None else period
        if len(self.period) != len(axes) or (self.sphere and period is not None):
            raise ValueError(
                "period needs a length for each axis, and does not apply to the sphere."
            )
        if self.sphere and np.ptp(self.nodes[0]) + 1.5 * np.diff(self.nodes[0]).max() > 360:
            self.period[0] = 360
        for k, length in enumerate(self.period):
            if np.ptp(self.nodes[k]) < length * (1 - 1e-9) < np.inf:
                self.nodes[k] = np.append(self.nodes[k], self.nodes[k][0] + length)
                self._orders[k] = np.append(self._orders[k], self._orders[k][0])
        self.low, self.high = np.array([nodes[[0, -1]] for nodes in self.nodes]).T
        self.cell = np.array([np.median(np.diff(nodes)) for nodes in self.nodes])
        self._scales = [self._scale(*pair, log) for pair in zip(self._arrays, axes, strict=True)]
        self._slice = lru_cache(4)(self._load)
        ticks = np.zeros(1) if self.clock.ticks is None else self.clock.ticks
        self._steps = np.argsort(ticks)
        self._ticks = ticks[self._steps]
        if not (np.diff(self._ticks) > 0).all():
            raise ValueError("the field has repeated or missing times.")
        self.longest_step = float(np.diff(self._ticks).min(initial=np.inf))

    def _scale(self, array: Any, axis: Any, log: Log) -> tuple[float, bool]:
        """From the array's unit to its axis's for each unit of time; and whether it is an angle."""
        unit = str(array.attrs.get("units", "")).strip()
        length = _DEGREE if self.sphere else units.metres(axis.attrs.get("units"))
        if not unit and (self.sphere or (length and self.clock.seconds)):
            log.warn("the velocity has no units, and was taken as m/s.")
            unit = "m/s"
        rate = units.rate(unit)
        angular = rate is not None and self.sphere and rate[0].startswith("deg")
        size = rate and (_DEGREE if angular else units.metres(rate[0]))
        if self.sphere and not size:
            raise ValueError(
                f"{quoted(array.name)} is in {quoted(unit)}, which is no speed known here. Convert "
                "it to m/s, and set its units attribute."
            )
        if rate and self.clock.seconds is None:
            if self.clock.ticks is not None:
                log.warn(f"the times have no units, and were taken to be those of {quoted(unit)}.")
            self.clock.seconds = rate[1]
        if not (size and length):
            log.note("The velocity was taken to be in the units of its axes.")
        per_time = self.clock.seconds / rate[1] if rate and self.clock.seconds else 1.0
        return per_time * (size / length if size and length else 1.0), angular

    def _load(self, step: int) -> tuple[Floats, Floats]:
        """The components at one of the field's times, 0 on land, and 1 where there is land."""
        layers = [a if self.clock.ticks is None else a[self._steps[step]] for a in self._arrays]
        values = np.array([layer.values[np.ix_(*self._orders)] for layer in layers], float)
        land = ~(np.abs(values) < _ABSURD).all(axis=0)
        values[:, land] = 0
        return values, land.astype(float)

    def wrapped(self, points: Floats) -> Floats:
        """Inside the grid along periodic axes; longitudes as near to it as they can be."""
        period = np.array([360, np.inf]) if self.sphere else self.period
        start = np.where(np.isfinite(self.period), self.low, (self.low + self.high - period) / 2)
        return wrapped(points, np.where(np.isfinite(period), start, 0), period)

    def outside(self, points: Floats) -> Bools:
        points, margin = self.wrapped(points), 1e-9 * self.cell
        return np.any((points < self.low - margin) | (points > self.high + margin), axis=1)

    def __call__(self, t: float, points: Floats) -> Floats:
        pairs = zip(self.wrapped(points).T, self.nodes, strict=True)
        places = [np.interp(x, nodes, np.arange(len(nodes))) for x, nodes in pairs]
        step, share = divmod(float(np.interp(t, self._ticks, np.arange(len(self._ticks)))), 1)
        out, dry = np.zeros_like(points), self.outside(points)
        for later, weight in enumerate((1 - share, share)[: 1 + (share > 0)]):
            values, land = self._slice(int(step) + later)
            dry |= map_coordinates(land, places, order=0, mode="nearest") > 0
            for k, (scale, _) in enumerate(self._scales):
                out[:, k] += (
                    weight * scale * map_coordinates(values[k], places, order=1, mode="nearest")
                )
        if self.sphere and not self._scales[0][1]:
            out[:, 0] /= np.maximum(np.cos(np.radians(points[:, 1])), 1e-3)
        out[dry] = np.nan
        return out
