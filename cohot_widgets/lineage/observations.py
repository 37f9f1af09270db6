"""What is known of each set at each time, and the tables that say it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints, stacked
from ..core.errors import must
from ..core.units import metres
from ..data import Snapshots
from ..geometry.distances import degrees, east_and_north, shortest
from ..motion.prediction import coordinates
from .extents import Extents, touches_edge
from .graph import Graph
from .inputs import MASKS
from .naming import FOUND, GIVEN, lives_of, masses_of
from .steps import Flows

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, NDArray[Any]]
# For each unit of rain, how many mm it is; and the hours of a rate, or 0 for an accumulation.
_RAIN = {
    r"mm|kg/?m-?2": (1, 0),
    r"m": (1000, 0),
    r"mm(/h(ou)?r?|h(ou)?r?-1)": (1, 1),
    r"mm(/d(ay)?|d(ay)?-1)": (1, 24),
    r"mm/s|mms-1|kgm-2s-1|kg/m2/s": (1, 1 / 3600),
}


class Record:
    """Flat arrays have an entry for each set at each time: frame after frame, by rising set."""

    def __init__(self, graph: Graph, sets: Sequence[Ints]) -> None:
        self.graph, self.data, self._sets = graph, graph.ground.data, sets
        given = graph.has_masks or graph.names is not None
        self.lives = lives_of(graph.basins, graph.links, sets, GIVEN if given else FOUND)
        self.count = len(graph.names or self.lives.first)
        self.alive = [np.unique(own[own >= 0]) for own in sets]
        self.set = np.concatenate(self.alive)
        self.frame = np.repeat(np.arange(len(sets)), [len(own) for own in self.alive])

    def entry(self, frames: Any, sets: Any) -> Ints:
        """Where these sets are in the flat arrays at these frames; −1 if they are not alive."""
        keys, wanted = self.frame * self.count + self.set, np.multiply(frames, self.count) + sets
        places = np.searchsorted(keys, wanted)
        return np.where((np.append(keys, -1)[places] == wanted) & (sets >= 0), places, -1)

    def measured(self, threshold: float | None = None) -> Extents:
        parts = [
            basins.joined(
                np.where(sets >= 0, np.searchsorted(alive, sets), -1), len(alive), self.data.period
            )
            for basins, sets, alive in zip(
                self.graph.measured(threshold), self._sets, self.alive, strict=True
            )
        ]
        return Extents(*stacked(parts))

    @cached_property
    def whole(self) -> Extents:
        return self.measured()

    def areas(self, found: Extents) -> Floats:
        data = self.data
        return found.size if self.graph.ground.has_pixels else found.areas(data.dimension)

    @cached_property
    def flows(self) -> tuple[Ints, Flows]:
        """Each flow's frame, and the flows between sets in the unit of their masses."""
        graph, parts = self.graph, []
        for t, (flows, basins) in enumerate(zip(graph.flows, graph.measured(None), strict=False)):
            # A weight becomes a mass by the area of its pixel.
            factors = basins.mass / np.maximum(graph.basins[t].masses, 1e-300)
            flows = flows._replace(mass=flows.mass * factors[flows.source])
            own = flows.summed(self._sets[t], self._sets[t + 1])
            parts.append(own.only(((own.source >= 0) | (own.target >= 0)) & (own.mass > 0)))
        frames = np.repeat(np.arange(len(parts)), [len(own.mass) for own in parts])
        return frames, Flows(*stacked(parts))

    @cached_property
    def budgets(self) -> Columns:
        (frames, flows), mass, last = self.flows, self.whole.mass, len(self.data) - 1
        starts, ends = self.entry(frames, flows.source), self.entry(frames + 1, flows.target)
        out, into, stays = (
            np.bincount(entries + 1, masses, len(mass) + 1)[1:]
            for entries, masses in (
                (starts, flows.mass),
                (ends, flows.mass),
                (starts, flows.mass * (flows.source == flows.target)),
            )
        )
        coherence = np.minimum(stays / np.maximum(np.maximum(mass, out), 1e-300), 1)
        return {
            "gained": np.where(self.frame > 0, mass - into, np.nan),
            "lost": np.where(self.frame < last, mass - out, np.nan),
            "coherence": np.where(self.frame < last, coherence, np.nan),
        }

    @cached_property
    def moves(self) -> Floats:
        """How far each set's centre goes until the next frame; NaN if it ends.

        Where sets merge or split, it is the centre of them all, which does not jump.
        """
        whole, lives, period = self.whole, self.lives, self.data.period
        count, sets = len(self.set), self.set
        ending, new = lives.last[sets] == self.frame, lives.first[sets] == self.frame
        before = self.entry(self.frame, np.where(ending, lives.heir[sets], sets))
        after = self.entry(self.frame - 1, np.where(new, lives.parent[sets], sets))
        here, there = (whole.joined(own, count, period).centre for own in (before, after))
        goes_on = self.entry(self.frame + 1, sets) >= 0
        return np.where(goes_on[:, None], shortest(there - here, period), np.nan)

    @cached_property
    def velocities(self) -> Floats:
        """From the step before and the step after. On the sphere they are east and north."""
        earlier = self.entry(self.frame - 1, self.set)
        lengths = np.append(np.diff(elapsed(self.data)), np.nan)[self.frame]
        steps = np.vstack([self.moves, np.full(self.moves.shape[1], np.nan)])
        known = np.isfinite(steps[:, 0])
        steps, lengths = np.nan_to_num(steps), np.where(known, np.append(lengths, 0), 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            found = (steps[:-1] + steps[earlier]) / (lengths[:-1] + lengths[earlier])[:, None]
        if not self.data.sphere:
            return found
        axes = east_and_north(degrees(self.whole.centre))
        return np.column_stack([(found * axis).sum(axis=1) for axis in axes])

    def places(self, centres: Floats) -> Floats:
        """In the data's coordinates."""
        parts = np.split(centres, np.cumsum([len(own) for own in self.alive])[:-1])
        return np.concatenate([coordinates(self.data, t, own) for t, own in enumerate(parts)])

    @cached_property
    def on_edge(self) -> Bools:
        return touches_edge(self.graph.ground, self.whole)

    def _crosses(self, frames: Ints, way: int) -> Bools:
        """For each set: whether it is at the edge in its frame, or one step away from it."""
        graph, entries = self.graph, self.entry(frames, np.arange(len(frames)))
        crosses = self.on_edge[entries]
        if self.data.grid is None or graph.motion == "none":
            return crosses
        for t in np.unique(
            frames[~crosses & (frames + way >= 0) & (frames + way < len(self._sets))]
        ):
            step = min(t, len(graph.shifts) - 1)
            own, masses = np.flatnonzero(frames == t), graph.basins[step].masses
            sums = (
                masses_of(
                    graph.basins[step]._replace(masses=masses * v), self._sets[step], self.count
                )
                for v in (1, *graph.shifts[step].T)
            )
            totals, *moves = (values[own] for values in sums)
            places = (
                self.whole.centre[entries[own]]
                + way * np.column_stack(moves) / np.maximum(totals, 1e-300)[:, None]
            )
            crosses[own] |= graph.ground.is_outside(t + way, places)
        return crosses

    @cached_property
    def ends(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each set's origin and its fate."""
        (first, last, parent, heir), final = self.lives, len(self.data) - 1
        cases = [first == 0, parent >= 0, self._crosses(first, -1)]
        origins = np.select(cases, ["start", "split", "edge"], "birth")
        cases = [last == final, heir >= 0, self._crosses(last, 1)]
        return origins, np.select(cases, ["end", "merge", "edge"], "death")

    @cached_property
    def units(self) -> dict[str, str]:
        data, pixels, units = self.data, self.graph.ground.has_pixels, common_units(self.data)
        value = data.quantity.rpartition("(")[2].rstrip(")") or ("value" if pixels else "weight")
        counted = not pixels and all((weights == 1).all() for weights in data.weights)
        mass = f"{value} × {units['area']}" if pixels else "points" if counted else value
        mass = "share of the frame" if self.graph.in_shares else mass
        return {
            **units,
            **dict.fromkeys(("mass", "peak_mass", "gained", "lost"), mass),
            **dict.fromkeys(("mean", "max"), value),
            "coherence": "1",
            "rain_m3": "m³",
            "max_mm_h": "mm/h",
        }

    def table(self, columns: Columns) -> pd.DataFrame:
        import pandas as pd  # It is slow to import.

        if (names := self.graph.names) is not None and "set" in columns:
            groups = np.array(names, object)[columns["set"]]
            columns = {"set": columns["set"], "group": groups} | columns
        table = pd.DataFrame(columns)
        table.attrs["units"] = {name: self.units.get(name, "") for name in columns}
        return table


def common_units(data: Snapshots) -> dict[str, str]:
    """Of the columns that say where, how large and how fast."""
    length = data.unit or ("pixel" if data.grid and data.grid.spacing == (1, 1) else "length")
    dated = data.times.dtype.kind in "Mm"
    time = "h" if dated else "time" if _has_clock(data) else "frame"
    return {
        **dict.fromkeys("xyz", "degrees" if data.sphere else length),
        **dict.fromkeys(("longitude", "latitude"), "degrees"),
        **dict.fromkeys("uvw", f"{length}/{time}"),
        **dict.fromkeys(("area", "peak_area"), length + {2: "²", 3: "³"}.get(data.dimension, "")),
        "track_length": length,
        "life": "day" if dated else time,
    }


def _has_clock(data: Snapshots) -> bool:
    times = data.times
    return times.dtype.kind in "iuf" and not np.array_equal(times, np.arange(len(times)))


def elapsed(data: Snapshots) -> Floats:
    """Since the first frame: in hours if the times are dates, and in frames if they are text."""
    times = data.times
    if times.dtype.kind in "Mm":
        return (times - times[0]) / np.timedelta64(1, "h")
    return times - float(times[0]) if _has_clock(data) else np.arange(len(times), dtype=float)


def observed(
    record: Record, threshold: float | None, locate: Callable[[Floats], Floats] | None
) -> pd.DataFrame:
    """`locate` gives longitude and latitude, if the data has a place on Earth."""
    if threshold is not None and not (isinstance(threshold, Real) and np.isfinite(threshold)):
        raise must("threshold", "a number", threshold)
    data, whole = record.data, record.whole
    found = whole if threshold is None else record.measured(threshold)
    places = record.places(np.where(found.size[:, None] > 0, found.centre, whole.centre))
    columns: Columns = {"set": record.set, "frame": record.frame, "time": data.times[record.frame]}
    if record.graph.has_masks:
        frames = zip(data.columns[MASKS], record._sets, strict=True)
        numbers = [np.unique(own[own > 0])[np.argsort(sets)] for own, sets in frames]
        columns["mask"] = np.concatenate(numbers)
    columns |= dict(zip(("x", "y", "z", *data.axes[3:]), places.T, strict=False))
    if locate is not None:
        columns |= dict(zip(("longitude", "latitude"), locate(places[:, :2]).T, strict=True))
    columns |= dict(zip("uvw", record.velocities.T, strict=False))
    sizes = np.where(found.size > 0, found.size, np.nan)
    held = found.mass if record.graph.ground.has_pixels else found.weight
    columns |= {"area": record.areas(found), "mass": found.mass, "mean": held / sizes}
    columns["max"] = np.where(found.size > 0, found.largest, np.nan)
    columns |= _rain(record, columns) | record.budgets | {"touches_edge": record.on_edge}
    return record.table(columns)


def is_rain(data: Snapshots) -> bool:
    """By the name of its quantity."""
    return bool(re.search(r"(?<![a-z])rain|precip|prcp|accum|^(tp|pr|rr) ", data.quantity.lower()))


def _rain(record: Record, columns: Columns) -> Columns:
    """The volume that fell in each frame's time, and the highest rate; if the data is rain."""
    data, ground = record.data, record.graph.ground
    unit = re.sub(r"[\s^*.)]", "", data.quantity.lower().rpartition("(")[2])
    known = next((v for pattern, v in _RAIN.items() if re.fullmatch(pattern, unit)), None)
    if not (known and ground.has_pixels and is_rain(data)):
        return {}
    step = np.median(np.diff(elapsed(data))) if data.times.dtype.kind in "Mm" else np.nan
    own = [(data._footprint(t).seconds or np.nan) / 3600 for t in range(len(data))]
    (millimetres, per), hours = known, np.where(np.isnan(own), step, own)[record.frame]
    # A rate holds until the next frame, and an accumulation has a period of its own.
    depth, rate = (step / per, 1 / per) if per else (1, 1 / hours)
    found = {
        "rain_m3": columns["mass"]
        * millimetres
        * depth
        * (metres(data.unit) or np.nan) ** 2
        / 1000,
        "max_mm_h": columns["max"] * millimetres * rate,
    }
    return {name: values for name, values in found.items() if not np.isnan(values).all()}


def lives_table(record: Record) -> pd.DataFrame:
    (first, last, parent, heir), data = record.lives, record.data
    hours = 24 if data.times.dtype.kind in "Mm" else 1
    peaks = np.full((2, len(first)), np.nan)
    for peak, values in zip(peaks, (record.whole.mass, record.areas(record.whole)), strict=True):
        np.fmax.at(peak, record.set, values)
    lengths = np.nan_to_num(np.linalg.norm(record.moves, axis=1))
    columns = {
        "set": np.arange(len(first)),
        "birth": data.times[first],
        "death": data.times[last],
        "life": np.abs(elapsed(data)[last] - elapsed(data)[first]) / hours,
        **dict(zip(("origin", "fate"), record.ends, strict=True)),
        "parent": parent,
        "merged_into": heir,
        "peak_mass": peaks[0],
        "peak_area": peaks[1],
        "track_length": np.bincount(record.set, lengths, len(first)).astype(float),
    }
    return record.table(columns)


def events_table(record: Record) -> pd.DataFrame:
    first, last, parent, heir = record.lives
    return record.table(event_columns(record.data, "set", first, last, *record.ends, parent, heir))


def event_columns(
    data: Snapshots,
    noun: str,
    first: Ints,
    last: Ints,
    origins: Any,
    fates: Any,
    before: Ints,
    after: Ints,
) -> Columns:
    """From each one's first and last frame, how it began and ended, and who else took part."""
    frames, kinds = np.append(first, last + 1), np.append(origins, fates)
    own, others = np.tile(np.arange(len(first)), 2), np.append(before, after)
    rows = np.flatnonzero(np.isin(kinds, ["birth", "split", "death", "merge"]))
    rows = rows[np.lexsort((own[rows], frames[rows]))]
    columns = {"frame": frames[rows], "time": data.times[frames[rows]], "kind": kinds[rows]}
    return columns | {noun: own[rows], "other": others[rows]}


def flows_table(record: Record) -> pd.DataFrame:
    frames, flows = record.flows
    return record.table({"frame": frames, **flows._asdict()})


def members_table(
    data: Snapshots, labels: Sequence[Ints], names: Sequence[Any] | None
) -> pd.DataFrame:
    import pandas as pd

    frames, sets = np.repeat(np.arange(len(data)), list(map(len, labels))), np.concatenate(labels)
    columns: Columns = {"frame": frames, "time": data.times[frames], "set": sets}
    columns |= {"group": np.array([*names, None], object)[sets]} if names else {}
    columns |= {"id": np.concatenate(data.ids)} if data.ids else {}
    return pd.DataFrame(columns, data.row_keys and np.concatenate(data.row_keys))
