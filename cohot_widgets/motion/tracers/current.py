"""A velocity that is ready to carry points."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...geometry.periodic import wrapped
from ...geometry.sphere import EARTH_RADIUS_KM
from ...readers.errors import MissingFileError, ReadError
from ...readers.paths import is_store
from ...readers.source import Source
from ...snapshots import Snapshots
from ...snapshots.checks import checked_period, numbers
from ...support.arrays import Bools, Floats
from ...support.log import Log
from .advection import Advection, Velocity
from .clock import Clock
from .field import GriddedField


class Current:
    """A velocity, with the region in which tracers start."""

    def __init__(
        self,
        name: str,
        flow: Velocity,
        field: GriddedField | None,
        box: Floats,
        period: Any,
        log: Log,
    ) -> None:
        self.name, self.box, self._flow, self._field, self._log = name, box, flow, field, log
        self.sphere = bool(field and field.sphere)
        self.period = checked_period(period, len(box))
        clock = field.clock if field else Clock()
        self.span, self.labels = clock.span, clock.labels
        self.steady = field is not None and clock.ticks is None
        self.resolution: float | None = None
        self._advection = Advection(flow, 1e-7 * np.ptp(box, axis=1), np.inf)
        if field:
            self._advection = Advection(flow, 1e-3 * field.cell, field.longest_step)
            self.resolution = float(np.sqrt(field.cell[:2].prod()))
            if self.sphere:
                squeeze = np.sqrt(np.cos(np.radians(box[1].mean())))
                self.resolution *= float(np.radians(EARTH_RADIUS_KM) * squeeze)

    def __call__(self, t: float, points: Floats) -> Floats:
        return self._flow(t, points)

    def scatter(self, t: float, n: int, seed: int) -> Floats:
        return _released(self._flow, t, self.box, n, self.sphere, seed)

    def area(self, t: float) -> float:
        drawn = _released(lambda t, p: p, t, self.box, 20_000, self.sphere, 0)
        sides = np.ptp(self.box, axis=1)
        if self.sphere:
            height = np.ptp(np.sin(np.radians(self.box[1])))
            sides = EARTH_RADIUS_KM * np.array([np.radians(sides[0]), height])
        return float(sides.prod() * np.mean(~np.isnan(self(t, drawn)).any(axis=1)))

    def carry(self, points: Floats, t: float, until: float) -> tuple[Floats, Bools]:
        return self._advection.carry(points, t, until)

    def outside(self, points: Floats) -> Bools:
        return self._field.outside(points) if self._field else np.zeros(len(points), bool)

    def snapshots(self, points: Sequence[Floats], ids: Sequence[Any], times: Floats) -> Snapshots:
        field, lengths, sphere = self._field, self.period, self.sphere
        corner = field.low if field else self.box[:, 0]
        if lengths is not None or sphere:
            west = -180.0 if min(corner[0], self.box[0, 0]) < 0 else 0.0
            lows, spans = ([west, 0], [360, np.inf]) if sphere else (corner, lengths)
            points = [wrapped(frame, np.array(lows), np.array(spans)) for frame in points]
        labels = self.labels(np.asarray(times, float))
        return Snapshots.from_points(points, None, lengths, ids, labels, sphere=sphere).described(
            name=self.name,
            notes=self._log.notes,
            corner=None if lengths is None else corner.tolist(),
            suggested={"motion": "tracks"},
            **({"axes": field.axes, "unit": field.unit} if field and not sphere else {}),
        )


def is_velocity(source: Any) -> bool:
    from ...readers.grids.cf import velocity_names

    try:
        with ExitStack() as files:
            if isinstance(source, str | os.PathLike):
                source = _opened(Path(source).expanduser(), files)
            return (
                bool(velocity_names(source)) if hasattr(source, "data_vars") else callable(source)
            )
    except (ValueError, OSError):
        return False


@contextmanager
def opened(
    velocity: Any,
    log: Log,
    *,
    region: Any = None,
    u: str | None = None,
    v: str | None = None,
    w: str | None = None,
    depth: float | None = None,
    period: Any = None,
) -> Iterator[Current]:
    name = "Tracers"
    with ExitStack() as files:
        if isinstance(velocity, str | os.PathLike):
            name, velocity = Path(velocity).name, _opened(Path(velocity).expanduser(), files)
        if hasattr(velocity, "data_vars"):
            lengths = None if period is None else checked_period(period, np.size(period))
            field = GriddedField(velocity, (u, v, w), lengths, log)
            yield Current(name, field, field, _region(region, field), period, log)
        elif callable(velocity):
            yield Current(name, _checked(velocity), None, _region(region, None), period, log)
        else:
            raise ValueError(
                "velocity must be a NetCDF file, an xarray Dataset or a function (t, points), "
                f"not {type(velocity).__name__}."
            )


def _opened(path: Path, files: ExitStack) -> Any:
    from ...readers.grids import netcdf, zarr_stores  # They bring pandas, which is slow to import.

    if not path.is_file() and not is_store(path):
        raise MissingFileError(f"there is no file {path}.")
    try:
        if path.is_dir():
            return zarr_stores.dataset(path)
        groups = files.enter_context(netcdf.opened(Source(path, math.inf), in_part=True))
    except ReadError as error:
        raise type(error)(f"cannot read {path.name}: {error}") from None
    return max(groups.values(), key=lambda group: len(group.data_vars))


def _checked(function: Velocity) -> Velocity:
    def velocity(t: float, points: Floats) -> Floats:
        given = function(t, points.copy())
        # A tuple holds the components, even when there are as many points as axes.
        values = numbers(np.column_stack(given) if isinstance(given, tuple) else given, "velocity")
        if values.shape != points.shape:
            raise ValueError(
                f"the function must give a velocity for each point, of shape {points.shape}, but "
                f"gave {values.shape}."
            )
        return np.where(np.isfinite(values), values, np.nan)

    return velocity


def _region(region: Any, field: GriddedField | None) -> Floats:
    """(d, 2): low and high."""
    if region is None:
        if field is None:
            raise ValueError("a function has no grid. Say where to start: region=[(0, 2), (0, 1)].")
        return np.column_stack([field.low, field.high])
    box = np.array(numbers(region, "region"), ndmin=2)
    fits = box.ndim == 2 and box.shape[1] == 2 and (field is None or len(box) == len(field.low))
    if fits and field and field.sphere and box[0, 0] > max(box[0, 1], box[0, 1] + 180):
        box[0, 1] += 360  # across the end of the longitudes, as in (170, -170)
    if not (fits and np.isfinite(box).all() and (box[:, 0] < box[:, 1]).all()):
        raise ValueError(f"region must be (low, high) for each axis, x first, not {region!r}.")
    return box


def _released(flow: Velocity, t: float, box: Floats, n: int, sphere: bool, seed: int) -> Floats:
    random, points = np.random.default_rng(seed), np.empty((0, len(box)))
    low, high = box.T.copy()
    if sphere:
        low[1], high[1] = np.sin(np.radians(np.clip(box[1], -90, 90)))
    for _ in range(200):
        drawn = random.uniform(low, high, (max(n, 1000), len(box)))
        if sphere:
            drawn[:, 1] = np.degrees(np.arcsin(drawn[:, 1]))
        points = np.vstack([points, drawn[~np.isnan(flow(t, drawn)).any(axis=1)]])
        if len(points) >= n:
            return points[:n]
    raise ValueError(
        "the region lies on land or outside the field, or nearly all of it does. It is (low, high) "
        "for x or longitude, then for y or latitude."
    )
