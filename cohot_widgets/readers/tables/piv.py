"""Tables of vectors on a lattice, as OpenPIV, PIVlab, DaVis and Insight write them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.interpolate import griddata
from scipy.spatial import QhullError

from ...core.arrays import Bools, Floats
from ...core.errors import Fault, check_count, require
from ...core.notes import Log, Phrase, listing, quoted
from ...data.tables import names
from ...data.tables import values as cells
from ...data.time import stamps
from ..options import Options
from ..source import Source
from .delimited import parsed
from .vector_headers import Columns, columns_of, names_velocity, with_plain_header

#: For each column that judges the vectors: which are outside the fluid, and which are spurious.
_MASKS = {**dict.fromkeys(("mask", "masked", "isnan"), np.not_equal), "vectortype": np.equal}
_FLAGS = {"flags": np.not_equal, "flag": np.not_equal, "chc": np.less_equal}
_FLAGS |= {"isvalid": np.equal, "valid": np.equal}
# Older versions of OpenPIV have no flags, and call their outliers a mask. A body is larger.
_MOST_OUTLIERS = 9


def are_vectors(files: Sequence[Path], options: Options | None = None, asked: bool = False) -> bool:
    """Particles may have a velocity, and even start on a lattice, but they do not stay on it.

    If a flow was `asked` for, only ids make them particles.
    """
    with suppress(ValueError, OSError):
        first = next((file for file in files[:4] if names_velocity(file)), None)
        alike = [file for file in files if first and file.suffix == first.suffix]
        for file in dict.fromkeys(alike[:1] + alike[-1:]):
            table, mark, _ = _table(file, options or Options(), Log())
            keys = set(map(names.key, table.columns)) - _FLAGS.keys()
            if any(key in names.ID or (asked and key.endswith("id")) for key in keys):
                return False
            if not asked:
                _lattice(table, columns_of(table, Log()), mark, Log())
        return bool(alike)
    return asked and any(map(names_velocity, files[:4]))


class Tables:
    """Opens the tables of one series as `Dataset`s, on the lattice of the first."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._first: Any = None

    @contextmanager
    def opened(self, file: Path) -> Iterator[Any]:
        dataset = _dataset(file, self._log)
        self._first = dataset if self._first is None else self._first
        # A table may leave out the rows that have no vector.
        for axis in dataset.sizes.keys() & self._first.sizes.keys() - {"time"}:
            nodes = self._first[axis].values
            gaps = np.abs(np.subtract.outer(dataset[axis].values, nodes)).min(axis=1)
            if gaps.max() <= (near := 0.01 * np.diff(nodes).min()):
                if len(gaps) < len(nodes):
                    finding = f"the table {file.name} covers less than the first. Is it cut short?"
                    self._log.warn("missing-vectors", finding, "The rest counts as land.")
                dataset = dataset.reindex({axis: nodes}, method="nearest", tolerance=near)
        yield dataset


def _table(file: Path, options: Options, log: Log) -> tuple[Any, str | None, str]:
    """The table, its decimal mark if that is known, and the text at its top."""
    text = Source(file, options.max_mb).text(options.encoding, log)
    if re.search(r"(?i)\b(F|DATAPACKING) *= *(FE)?BLOCK", text[:4000]):
        finding = "it is a Tecplot zone in BLOCK order, which is not read."
        raise Fault.UNSUPPORTED(finding, "Export it in POINT order.")
    quiet = Log()
    table, mark = parsed(with_plain_header(text), options, quiet)
    for warning in quiet.warnings:
        log.warn(warning.code, warning.finding, warning.advice)
    return table, mark, text[:2000]


def _lattice(
    table: Any, columns: Columns, mark: str | None, log: Log
) -> tuple[dict, tuple, str, Any]:
    """The nodes along each dimension, the rows' places there, the decimal mark and the rows."""
    if not len(table):
        raise Fault.EMPTY("it has a header, but no vectors. Export it again.")
    mark = mark or cells.decimal_mark(table[label] for label in columns.axes + columns.components)
    axes = np.array([cells.numbers(table[label], mark) for label in columns.axes])
    if not (placed := np.isfinite(axes).all(axis=0)).all():
        label = columns.axes[np.isfinite(axes).all(axis=1).argmin()]
        lack = f"its column {listing([label])} has no finite number in row {placed.argmin() + 1}"
        if placed.mean() < 0.9:
            raise Fault.BAD_DATA(f"{lack} of the vectors. Fill it in, or delete the row.")
        log.warn("dropped-rows", f"dropped {(~placed).sum()} vector(s) of a table, as {lack}.")
        table, axes = table[placed], axes[:, placed]
    nodes, places = {}, []
    if columns.time is not None:
        place, nodes["time"] = stamps.frame_numbers(table[columns.time], mark, None, log)
        places.append(place)
    # A plane in space may lie across any axis.
    flat = max(range(len(axes)), key=lambda k: (np.ptp(axes[k]) <= 1e-9 * np.ptp(axes), k))
    for k, (name, values) in enumerate(zip(columns.names, axes, strict=True)):
        distinct, place = np.unique(values, return_inverse=True)
        # One node may be printed with different last digits.
        gaps = np.diff(distinct)
        starts = np.append(True, gaps > 0.01 * np.percentile(gaps, 95) if len(gaps) else [])
        if len(axes) < 3 or k != flat or np.ptp(values) > 1e-9 * np.ptp(axes):
            nodes[name] = distinct[starts.astype(bool)]
            places.append(np.cumsum(starts, dtype=int)[place] - 1)
    shape = [len(along) for along in nodes.values()]
    filled = len(table) >= 0.4 * np.prod(shape, dtype=float) and min(map(min, places)) >= 0
    if not filled or min(shape[columns.time is not None :]) < 3:
        particles = Phrase("For particles, use cw.read, or {~pass} {x=} and {y=}.")
        raise Fault.UNSUPPORTED(
            "its vectors do not lie on a lattice.", "Interpolate them onto one. " + particles
        )
    if len(np.unique(np.ravel_multi_index(places, shape))) < len(table):
        advice = "Add a column of times, or save a file a time."
        raise Fault.BAD_DATA("it has several vectors at one place.", advice)
    check_count(int(np.prod(shape)), "vectors")
    return nodes, tuple(places), mark, table


def _dataset(file: Path, log: Log) -> Any:
    xarray = require("xarray", "xarray", "grids")
    table, mark, top = _table(file, Options(), log)
    columns = columns_of(table, log)
    nodes, places, mark, table = _lattice(table, columns, mark, log)
    axes = dict(zip(columns.names, columns.axes, strict=True)) | {"time": columns.time}
    labels = [
        c for c, name in zip(columns.components, columns.names, strict=False) if name in nodes
    ]
    shape = [len(along) for along in nodes.values()]
    vectors, (walls, spurious) = np.full((*shape, len(labels)), np.nan), np.zeros((2, *shape), bool)
    vectors[places] = np.column_stack([cells.numbers(table[label], mark) for label in labels])
    if (empty := np.isnan(vectors).reshape(-1, len(labels)).all(axis=0)).any() and not empty.all():
        finding = f"its column {quoted(labels[empty.argmax()])} has no numbers."
        raise Fault.INCOMPLETE(finding, "Export it again with all components.")
    judged = {names.key(label): table[label] for label in table.columns}
    for tests, found in ((_MASKS, walls), (_FLAGS, spurious)):
        for key in tests.keys() & judged.keys():
            flags = np.nan_to_num(cells.numbers(judged[key], mark))
            if (bad := tests[key](flags, 0)).mean() > 0.8 and (bad.all() or flags.max() > 1):
                finding = f"the column {quoted(key)} would leave hardly any vector."
                log.warn("ignored", finding, "It was taken for no flag.")
            else:
                found[places] |= bad
    if "DaVis" in top:  # It writes zeros where it has no vector.
        vectors[~vectors.any(axis=-1)] = np.nan
    first, maybe_outliers = int("time" in nodes), "mask" in judged and "flags" not in judged
    if (walls | spurious | np.isnan(vectors).any(axis=-1)).any():
        walls, spurious = (np.moveaxis(a, (first, first + 1), (-2, -1)) for a in (walls, spurious))
        values = np.moveaxis(vectors, (first, first + 1), (-3, -2))
        for at in np.ndindex(walls.shape[:-2]):
            _mend(values[at], walls[at], spurious[at], maybe_outliers)
        finding = "Outliers and lone missing vectors were interpolated."
        log.note("missing-vectors", finding, "Masks and wider gaps are land.")
    unit = columns.units
    pair = _pair_interval(top, unit[labels[0]])
    speeds = {
        name: (list(nodes), vectors[..., k], {"units": unit[label], "pair_interval": pair})
        for k, (name, label) in enumerate(zip("uvw", labels, strict=False))
    }
    along = {name: (name, line, {"units": unit[axes[name]]}) for name, line in nodes.items()}
    for name, letter in zip([name for name in nodes if name != "time"], "XYZ", strict=False):
        along[name][2]["axis"] = letter
    return xarray.Dataset(speeds, along)


def _pair_interval(top: str, unit: str) -> float | None:
    """PIVlab's factors are m per pixel and m/s per pixel a frame, so their ratio is a frame."""
    number = r"conversion factor (?:xy|uv)[^:]*:\s*-?(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)"
    factors = [float(text.replace(",", ".")) for text in re.findall(number, top)]
    fits = len(factors) == 2 and all(factors) and unit == "m/s"
    return factors[0] / factors[1] if fits else None


def _mend(vectors: Floats, walls: Bools, spurious: Bools, maybe_outliers: bool) -> None:
    """In one plane. Where a program found a vector, even a wrong one, there is fluid."""

    def patch_sizes(chosen: Any) -> Any:
        patches = ndimage.label(chosen, np.ones((3, 3)))[0]
        return np.bincount(patches.ravel())[patches]

    measured = np.isfinite(vectors).all(axis=-1) & vectors.any(axis=-1)
    if maybe_outliers:
        outliers = walls & measured & (patch_sizes(walls) <= _MOST_OUTLIERS)
        walls, spurious = walls & ~outliers, spurious | outliers
    vectors[walls | spurious] = np.nan
    gaps = np.isnan(vectors).any(axis=-1)
    fluid = gaps & ~walls & ((spurious & measured) | (patch_sizes(gaps) <= 2))
    rim = np.argwhere(ndimage.binary_dilation(fluid, np.ones((3, 3))) & ~gaps)
    for method in ("nearest", "linear") if len(rim) else ():
        with suppress(QhullError):  # The rim lies on one line.
            found = griddata(rim, vectors[*rim.T], np.argwhere(fluid), method)
            vectors[fluid] = np.where(np.isnan(found), vectors[fluid], found)
