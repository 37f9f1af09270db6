"""`Snapshots`: what moves, at each time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints
from ..core.errors import Fault, InputError, must
from ..core.notes import Log, Note
from ..geometry.distances import EARTH_RADIUS_KM, directions
from ..geometry.projection import Placement
from . import checks, summary
from . import frame as joining
from .frame import Frame
from .grid import Backdrop, Footprint, Grid, Lattice
from .images import image_frames
from .recipe import Recipe, picked
from .time.timing import frames_between, whole_period

_BY_FRAME = (
    "points",
    "weights",
    "ids",
    "embedding",
    "backdrops",
    "row_keys",
    "_cells",
    "_footprints",
)


@dataclass(frozen=True, eq=False, repr=False)
class Snapshots:
    """Frames of weighted points, in the data's own units and row order. Immutable.

    Build one with `from_points`, `from_images`, `from_table` or `cw.read`.

    Attributes:
        points, weights, ids: For each frame, (n_t, d), (n_t,), and (n_t,) if there are identities.
        times: (frames,): numbers, dates or texts.
        period, sphere, grid: The (d,) periodic box; whether points are degrees; an image's pixels.
        name, axes, unit, quantity, notes: Labels, and what a reader chose or dropped.

    >>> import cohot_widgets as cw
    >>> cw.datasets.double_gyre(10)[::5].summary
    '3 frames of 450 points in 2D'
    """

    points: tuple[Floats, ...]
    weights: tuple[Floats, ...]
    times: NDArray[Any]
    period: Floats | None = None
    #: True identities. They score a result, and only motion="tracks" or "auto" follows them.
    ids: tuple[NDArray[Any], ...] | None = None
    #: Set when the frames are images.
    grid: Grid | None = None
    #: Points are (longitude, latitude) in degrees, and lengths are km.
    sphere: bool = False
    #: The lower corner of a periodic box, for drawing. None is the origin.
    corner: tuple[float, ...] | None = None
    name: str = ""
    axes: tuple[str, ...] = ()
    unit: str = ""
    #: What a weight measures, such as "rain (mm)".
    quantity: str = ""
    #: What the reader chose, dropped or credits.
    notes: tuple[Note, ...] = ()
    _suggested: tuple[tuple[str, Any], ...] = field(default=())
    #: Other coordinates of the same points, such as UMAP's, for the widget to draw on.
    embedding: tuple[Floats, ...] | None = None
    # The rest only helps to draw and export the data, and plays no part in equality.
    #: Further values of each point, by name, to colour by.
    columns: Mapping[str, tuple[NDArray[Any], ...]] = field(default_factory=dict, compare=False)
    #: The original images, where a reader made something else of them.
    backdrops: tuple[Backdrop, ...] | None = field(default=None, compare=False)
    #: Where a projected grid lies on Earth.
    placement: Placement | None = field(default=None, compare=False)
    #: What the user's table calls each row: its index, or AnnData's `obs_names`.
    row_keys: tuple[NDArray[Any], ...] | None = field(default=None, compare=False, kw_only=True)
    _footprints: tuple[Footprint, ...] | None = field(default=None, compare=False, kw_only=True)
    #: The cells of the file that images came from.
    _lattice: Lattice | None = field(default=None, compare=False)
    #: Without a `grid`, each point's cell in its image, counted row by row.
    _cells: tuple[Ints, ...] | None = field(default=None, compare=False)
    #: For tracers in a gridded field, the side of its cells.
    _resolution: float = field(default=0.0, compare=False, kw_only=True)
    #: Where the times came from, and the unit and calendar of their numbers, as `Log.clock` has it.
    _clock: Mapping[str, str] = field(default_factory=dict, compare=False, kw_only=True)
    #: The call that makes this data again. `replace` drops it, since it may change the data.
    _recipe: Recipe | None = field(default=None, compare=False, init=False)

    @classmethod
    def from_points(
        cls,
        frames: Any,
        weights: Any = None,
        period: Any = None,
        ids: Any = None,
        times: Any = None,
        *,
        sphere: bool = False,
    ) -> Snapshots:
        """From one (n_t, d) array for each time; the counts may differ.

        `period` has one length per axis, `inf` where it is open. With `sphere=True` the two
        columns are longitude and latitude in degrees.

        Args:
            frames: The (n_t, d) arrays.
            weights, ids: An (n_t,) array for each frame. Weights are 1 by default.
            period, sphere: See above.
            times: One for each frame.

        Returns:
            `Snapshots`.

        >>> import cohot_widgets as cw
        >>> cw.Snapshots.from_points([[[0, 0], [1, 0]], [[0, 1], [1, 1]]]).summary
        '2 frames of 2 points in 2D'
        """
        points = checks.checked_points(frames)
        d = points[0].shape[1]
        axes = joining.usual_axes(d)
        if sphere:
            if d != 2 or period is not None or any(np.abs(p[:, 1]).max() > 90 for p in points):
                raise Fault.BAD_DATA(
                    "points on the sphere need two columns, longitude and then latitude within "
                    "±90 degrees, and no period. Are the columns swapped?"
                )
            axes = ("longitude", "latitude")
        return cls(
            points=points,
            weights=checks.checked_weights(weights, points),
            times=checks.checked_times(times, len(points)),
            period=checks.checked_period(period, d),
            ids=checks.checked_ids(ids, points),
            sphere=sphere,
            axes=axes,
            unit="km" if sphere else "",
        )

    @classmethod
    def from_images(
        cls,
        frames: Any,
        spacing: float | Sequence[float] | None = None,
        origin: str | None = None,
        times: Any = None,
        *,
        offset: tuple[float, float] = (0.0, 0.0),
        level: float | None = None,
    ) -> Snapshots:
        """From 2D arrays. Zero, NaN and masked pixels hold no point; x is the column.

        `spacing` is 1 and `origin` "upper" unless given. An xarray DataArray is placed and timed
        by its coordinates instead, with y upwards; longitude and latitude put it on the sphere.

        Args:
            frames: A (rows, columns) array for each time.
            spacing, offset: The size of a pixel, and the (x, y) of the first one.
            origin: "upper" draws row 0 on top, "lower" at the bottom.
            times: One for each frame.
            level: Which to take of a DataArray's heights or depths, as in `cw.read`.

        Returns:
            `Snapshots` with a point for each pixel that has mass.

        >>> import cohot_widgets as cw
        >>> import numpy as np
        >>> cw.Snapshots.from_images([np.eye(3), np.ones((3, 3))]).summary
        '2 frames of 3 to 9 pixels'
        """
        log = Log()
        listed = image_frames(frames, spacing, origin, offset, log, level)
        snapshots = cls.from_frames(listed, log)
        log.emit()
        if times is None:
            return snapshots
        return replace(snapshots, times=checks.checked_times(times, len(listed)), _clock={})

    @classmethod
    def from_table(
        cls,
        table: Any,
        x: Any = None,
        y: Any = None,
        z: Any = None,
        time: Any = None,
        weight: Any = None,
        id: Any = None,
        *,
        period: Any = None,
        sphere: bool | None = None,
        decimal: str | None = None,
        dayfirst: bool | None = None,
        columns: Any = None,
        every: Any = None,
    ) -> Snapshots:
        """From a pandas, Polars or xarray table with a row for each point at each time.

        A column that is not given is found by its name, and `notes` says which were taken; False
        means "none". Rows with a missing position, time or weight are dropped, with a warning.
        `columns` takes any number of axes, as names or a pattern such as "PC*". `every` makes
        frames at a fixed step, such as "1h", from fixes at irregular times.

        Args:
            table: Or a dict of columns.
            x, y, z, time, weight, id: A column's name or position.
            period, sphere, decimal, dayfirst, columns, every: As in `cw.read`.

        Returns:
            `Snapshots`.

        >>> import cohot_widgets as cw
        >>> table = {"t": [0, 0, 1, 1], "x": [1, 2, 3, 4], "y": [0, 1, 0, 1]}
        >>> cw.Snapshots.from_table(table).summary
        '2 frames of 2 points in 2D'
        """
        given = {k: v for k, v in locals().items() if k not in ("cls", "table")}
        from .tables.points import as_pandas, table_rows
        from .tables.rows import TableOptions

        log, options = Log(), TableOptions(**given)
        frames = table_rows(as_pandas(table), options, True, log).frames(options, log)
        snapshots = cls.from_frames(frames, log, period)
        if snapshots.row_keys and hasattr(getattr(table, "index", None), "to_numpy"):
            index = table.index.to_numpy()
            snapshots = replace(snapshots, row_keys=tuple(index[k] for k in snapshots.row_keys))
        log.emit()
        return snapshots

    @classmethod
    def from_anndata(
        cls, adata: Any, time: Any = None, basis: str | None = None, embedding: Any = None
    ) -> Snapshots:
        """From an `AnnData`, with a frame for each value of the column `time` of its `obs`.

        Args:
            adata: The cells.
            time: A column of `obs`. By default it is found by its name.
            basis: The positions in `obsm`: by default "X_pca", or else "X" itself.
            embedding: Those that the widget draws on: "X_umap" or the like. False is none.

        Returns:
            `Snapshots`.

        >>> import anndata, numpy as np, cohot_widgets as cw
        >>> cells = anndata.AnnData(np.eye(6), obs={"day": [0, 0, 0, 1, 1, 1]})
        >>> cw.Snapshots.from_anndata(cells).summary
        '2 frames of 3 points in 6D'
        """
        from .annotated import cell_frames  # pandas is slow to import

        if not (hasattr(adata, "obs") and hasattr(adata, "obsm")):
            raise Fault.BAD_ARGUMENT(
                f"expected an AnnData, got {type(adata).__name__}. Open files with cw.read."
            )
        log, arrays = Log(), {**adata.obsm, **({} if adata.X is None else {"X": adata.X})}
        snapshots = cls.from_frames(
            cell_frames(adata.obs, arrays, time, basis, embedding, log), log
        )
        log.emit()
        return snapshots

    @classmethod
    def from_frames(
        cls,
        frames: Sequence[Frame],
        log: Log,
        period: Any = None,
        numbers: Sequence[int] | None = None,
    ) -> Snapshots:
        """For readers. A `period`, or False, replaces the frames' boxes; `numbers` stand in for
        missing times.
        """
        if not frames:
            raise Fault.EMPTY("there are no frames. Choose data that has some.")
        space, numbers = joining.common_space(frames), numbers or range(len(frames))
        kept = joining.usable(frames, numbers, log)
        frames, numbers = [frames[t] for t in kept], [numbers[t] for t in kept]
        if period is not None:
            frames = [replace(frame, box=None) for frame in frames]
        points, box = joining.joined_points(frames, log)
        made = cls.from_points(
            points,
            [frame.weights for frame in frames],
            box.period if box else None if period is False else period,
            joining.joined_ids(frames, log),
            joining.joined_times(frames, numbers),
            sphere=space.sphere,
        )
        return replace(
            made,
            grid=space.grid,
            _clock=log.clock if all(frame.time is not None for frame in frames) else {},
            columns=joining.joined_columns(frames),
            backdrops=joining.if_all(frame.backdrop for frame in frames),
            row_keys=joining.if_all(frame.keys for frame in frames),
            _footprints=joining.if_all(frame.footprint for frame in frames),
            **joining.common_georeference(frames, log),
        ).described(
            axes=space.axes[: made.dimension],
            unit=space.unit,
            quantity=space.quantity,
            corner=box.corner.tolist() if box else None,
            notes=log.notes,
            embedding=joining.if_all(frame.embedding for frame in frames),
        )

    def described(self, *, suggested: Mapping[str, Any] | None = None, **labels: Any) -> Snapshots:
        """A copy with another name, axes, unit, quantity, notes, corner, embedding or suggested.

        `columns` maps names to a value for each point of each frame, for the widget to colour by.
        `times` has one for each frame, or is the step between them, such as "10min".
        """
        checked = {
            key: checks.checked_label(key, value, self.points) for key, value in labels.items()
        }
        if suggested is not None:
            if not isinstance(suggested, Mapping):
                raise must("suggested", "a dict of parameters", suggested)
            checked["_suggested"] = tuple(suggested.items())
        checked |= {"_clock": {}} if "times" in labels else {}
        moved = "times" in labels or ("corner" in labels and checked["corner"] != self.corner)
        return replace(self, **checked)._made_by(None if moved else self._recipe)

    def _made_by(self, recipe: Recipe | None) -> Snapshots:
        made = replace(self)
        object.__setattr__(made, "_recipe", recipe)
        return made

    @property
    def suggested(self) -> dict[str, Any]:
        """Keywords for `find_coherent_sets` that suit this data. The widget starts from them."""
        return dict(self._suggested)

    @property
    def dimension(self) -> int:
        """How many coordinates a point has."""

        return int(self.points[0].shape[1])

    @property
    def summary(self) -> str:
        """Such as "11 frames of 318 to 436 points in 2D"."""
        low, high = (pick(len(frame) for frame in self.points) for pick in (min, max))
        count = f"{low:,}" if low == high else f"{low:,} to {high:,}"
        where = "on the sphere" if self.sphere else f"in {self.dimension}D"
        kind = "pixels" if self.grid else f"points {where}"
        return f"{len(self):,} frame{'s' * (len(self) > 1)} of {count} {kind}"

    @property
    def reading(self) -> str:
        """Four lines: what is time, space and mass, in which units, and what was left out."""
        return "\n".join(summary.reading(self))

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(f"{self!r}\n{self.reading}")

    def _footprint(self, t: int) -> Footprint:
        return self._footprints[t] if self._footprints else Footprint()

    def positions(self, t: int) -> Floats:
        """The points as distances see them: unchanged, or in km in space for the sphere."""
        return self.in_space(self.points[t])

    def in_space(self, points: Floats) -> Floats:
        """The same for any points in this data's coordinates."""
        return EARTH_RADIUS_KM * directions(points) if self.sphere else points

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, frames: int | slice | Sequence[int] | NDArray[Any]) -> Snapshots:
        """By the frames' numbers; or between two dates or fractional times, both included."""
        if isinstance(frames, slice) and not all(map(_counts, (frames.start, frames.stop))):
            stop = whole_period(frames.stop) if self.times.dtype.kind == "M" else frames.stop
            frames = frames_between(self, frames.start, stop)[:: frames.step]
        try:
            chosen = np.atleast_1d(np.arange(len(self))[frames])
        except IndexError:
            raise FrameIndexError(
                f"cannot take frames {frames!r}: they are numbered 0 to {len(self) - 1}."
            ) from None
        if not len(chosen):
            raise Fault.EMPTY(f"{frames!r} selects none of the {len(self)} frames.")
        by_frame: dict[str, Any] = {
            name: tuple(values[t] for t in chosen)
            for name in _BY_FRAME
            if (values := getattr(self, name)) is not None
        }
        return replace(
            self,
            times=checks.checked_times(self.times[chosen], len(chosen)),
            columns={name: tuple(v[t] for t in chosen) for name, v in self.columns.items()},
            **by_frame,
        )._made_by(self._recipe and self._recipe.followed_by(picked(chosen.tolist())))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Snapshots):
            return NotImplemented
        names = [f.name for f in fields(self) if f.compare]
        return all(same(getattr(self, name), getattr(other, name)) for name in names)

    def __hash__(self) -> int:
        return hash(tuple(frame.shape for frame in self.points))

    def __repr__(self) -> str:
        return f"<Snapshots{f' {self.name!r}' if self.name else ''}: {self.summary}>"


def _counts(end: Any) -> bool:
    return end is None or (
        isinstance(end, int | np.integer) and not isinstance(end, np.timedelta64)
    )


class FrameIndexError(IndexError, InputError):
    """A frame that does not exist was asked for."""

    _usual = Fault.NOT_FOUND.value


def same(a: Any, b: Any) -> bool:
    """Equality for values that may be arrays, or tuples of them."""
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(same, a, b))
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        return np.array_equal(a, b, equal_nan=a.dtype.kind in "fM" and b.dtype.kind in "fM")
    return not isinstance(a, np.ndarray) and not isinstance(b, np.ndarray) and bool(a == b)


def as_snapshots(data: Any) -> Snapshots:
    """`data` itself, or the snapshots of a sequence of point arrays."""
    return data if isinstance(data, Snapshots) else Snapshots.from_points(data)
