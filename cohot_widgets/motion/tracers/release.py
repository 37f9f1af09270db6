"""`tracers`: release points in a velocity field, and take snapshots of them."""

import math
import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ...geometry.periodic import wrapped
from ...readers.errors import MissingFileError, ReadError
from ...readers.paths import is_store
from ...readers.source import Source
from ...snapshots import Snapshots
from ...snapshots.checks import checked_period, numbers, whole
from ...support import memory
from ...support.arrays import Floats
from ...support.log import Log
from ...support.progress import Progress, progress_bar
from .advection import Advection, Velocity
from .clock import Clock
from .field import GriddedField


def tracers(
    velocity: Any,
    region: Any = None,
    n: int = 2000,
    start: Any = None,
    stop: Any = None,
    frames: int = 31,
    seed: int = 0,
    *,
    u: str | None = None,
    v: str | None = None,
    w: str | None = None,
    period: Any = None,
    progress: bool | Progress = True,
) -> Snapshots:
    """Snapshots, with ids, of tracers that a velocity field carries.

    A tracer that leaves the grid or reaches land is in no later frame; `notes` counts them.

    Args:
        velocity: A CF NetCDF file or Zarr store, an xarray `Dataset`, or a function `(t, points)`
            from (n, d) points to their (n, d) velocities. Missing values and NaN are land.
        region: (low, high) for each axis, where the tracers start, evenly by area and only in the
            fluid. The whole grid by default; a function needs one.
        n: How many tracers.
        start: The time of the first frame: a date, or a number if the field has numbers. By
            default the field's first time, or 0.
        stop: The time of the last frame, or a timedelta from `start`. By default the field's last
            time; a function or a steady field needs one.
        frames: How many frames, evenly spaced.
        seed: Of the starting positions.
        u, v, w: The variables along x, y and z, where their names do not tell.
        period: A length for each axis, `math.inf` where it is open.
        progress: As in `find_coherent_sets`.

    Returns:
        `Snapshots` of at most `n` points a frame.

    >>> import cohot_widgets as cw
    >>> turn = lambda t, points: points @ [[0, 1], [-1, 0]]
    >>> cw.tracers(turn, [(-1, 1), (-1, 1)], n=500, stop=1, frames=5).summary
    '5 frames of 500 points in 2D'
    """
    n, frames, seed = whole(n, "n", 2), whole(frames, "frames", 2), whole(seed, "seed", 0)
    memory.require(100.0 * n * frames, "carrying these tracers", "Lower n or frames.")
    log, name = Log(), "Tracers"
    with ExitStack() as files, progress_bar(progress) as report:
        if isinstance(velocity, str | os.PathLike):
            name, velocity = Path(velocity).name, _opened(Path(velocity).expanduser(), files)
        if hasattr(velocity, "data_vars"):
            lengths = None if period is None else checked_period(period, np.size(period))
            field = GriddedField(velocity, (u, v, w), lengths, log)
            flow: Velocity = field
            box, clock = _region(region, field), field.clock
            tolerance, longest = 1e-3 * field.cell, field.longest_step
        elif callable(velocity):
            field, box, clock = None, _region(region, None), Clock()
            flow, tolerance, longest = _checked(velocity), 1e-7 * np.ptp(box, axis=1), np.inf
        else:
            raise ValueError(
                "velocity must be a NetCDF file, an xarray Dataset or a function (t, points), "
                f"not {type(velocity).__name__}."
            )
        lengths, sphere = checked_period(period, len(box)), bool(field and field.sphere)
        times = np.linspace(*clock.span(start, stop), frames)
        advection = Advection(flow, tolerance, min(longest, abs(times[1] - times[0])))
        points, ids = [_released(flow, times[0], box, n, sphere, seed)], [np.arange(n)]
        left = 0
        for t in range(1, frames):
            report(t - 1, frames - 1, "Carrying the tracers")
            moved, arrived = advection.carry(points[-1], times[t - 1], times[t])
            left += int(field.outside(moved[~arrived]).sum()) if field else 0
            if arrived.sum() < 2:
                raise ValueError(
                    f"the tracers have all left the field or beached by {clock.labels(times)[t]}. "
                    "Choose an earlier stop, or another region."
                )
            points.append(moved[arrived])
            ids.append(ids[-1][arrived])
    beached = n - len(ids[-1]) - left
    log.note(f"Of {n:,} simulated tracers, {left:,} left the field and {beached:,} beached.")
    corner = field.low if field else box[:, 0]
    if lengths is not None or sphere:
        west = -180.0 if min(corner[0], box[0, 0]) < 0 else 0.0
        lows, spans = ([west, 0], [360, np.inf]) if sphere else (corner, lengths)
        points = [wrapped(frame, np.array(lows), np.array(spans)) for frame in points]
    data = Snapshots.from_points(points, None, lengths, ids, clock.labels(times), sphere=sphere)
    log.emit()
    return data.described(
        name=name,
        notes=log.notes,
        corner=None if lengths is None else corner.tolist(),
        suggested={"motion": "tracks"},
        **({"axes": field.axes, "unit": field.unit} if field and not sphere else {}),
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
