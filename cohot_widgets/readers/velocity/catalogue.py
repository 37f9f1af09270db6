"""The variables of one or many files, each as a series in time. Few files are open at once."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

from ...support.log import Log, quoted
from ..errors import ReadError
from .times import Times, joined, time_of
from .units import unit_of

_MOST_OPEN = 6


class Part(NamedTuple):
    """A file, or a `Dataset` that was given."""

    name: str
    open: Callable[[], AbstractContextManager[Any]]
    #: Holds what the first part holds, and no times if that has none. It need not be looked at.
    like_first: bool = False


class Series(NamedTuple):
    #: The variable as its first file has it.
    array: Any
    time: Any
    #: None if the files do not tell them.
    times: Times | None
    #: For each time, the file's number and the place in it.
    records: list[tuple[int, int]]


class Catalogue(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        #: Each variable, from the first file that has it.
        self.arrays: dict[Any, Any] = {}
        self._parts: Sequence[Part] = ()
        self._holdings: dict[Any, list[tuple[int, int, Times | None]]] = {}
        # The files that `arrays` come from stay open. The others take turns.
        self._kept: dict[int, Any] = {}
        self._recent: dict[int, tuple[Any, ExitStack]] = {}
        self._checked: set[tuple[int, Any]] = set()
        self.callback(self._close_recent, 0)

    def add(self, parts: Sequence[Part]) -> None:
        self._parts, timed = parts, False
        for number, part in enumerate(parts):
            if number and part.like_first and not timed:
                for holdings in self._holdings.values():
                    holdings.append((number, 1, None))
                continue
            dataset, clocks = self._dataset(number), {}
            for name, variable in dataset.data_vars.variables.items():
                if name not in self.arrays:
                    self.arrays[name], self._kept[number] = dataset[name], dataset
                if variable.ndim >= 2:
                    if variable.dims not in clocks:
                        with self.blaming(number):
                            clocks[variable.dims] = time_of(dataset[name], dataset)
                    dim, times = clocks[variable.dims]
                    timed |= times is not None
                    count = variable.sizes.get(dim, 1)
                    self._holdings.setdefault(name, []).append((number, count, times))
            if number in self._kept or not number:
                self._kept[number] = dataset
                self.enter_context(self._recent.pop(number)[1])

    def beside(self, name: Any) -> list[Any]:
        """All variables and coordinates, first those of the file that `name` is in."""
        home = self._holdings[name][0][0]
        files = [self._kept[k] for k in sorted(self._kept, key=lambda k: k != home)]
        return [dataset[other] for dataset in files for other in dataset.variables]

    def series(self, name: Any, log: Log) -> Series:
        if name not in self._holdings:
            raise ValueError(f"{quoted(name)} is not on a grid: it has fewer than two dimensions.")
        holdings, array = self._holdings[name], self.arrays[name]
        dim = time_of(array, self._kept[holdings[0][0]])[0]
        records = [(number, k) for number, count, _ in holdings for k in range(count)]
        if not records:
            raise ValueError(f"{quoted(name)} is empty: it was saved with no time at all.")
        known = [times for _, count, times in holdings if times is not None and count]
        if not known:
            return Series(array, dim, None, records)
        times = joined(known)
        if len(times.values) != len(records):
            raise ValueError(f"only some of the files with {quoted(name)} tell their time.")
        values, firsts, same = np.unique(times.values, return_index=True, return_inverse=True)
        repeats = np.flatnonzero(firsts[same] != np.arange(len(same)))
        if (values != values).any() or any(
            records[k][0] == records[firsts[same[k]]][0] for k in repeats
        ):
            raise ValueError("the field has repeated or missing times.")
        series = Series(array, dim, times._replace(values=values), [records[k] for k in firsts])
        for number in {records[k][0] for k in repeats}:
            self._variable(series, number)  # Tiles and levels share their times too.
        if len(repeats):
            log.warn(f"{len(repeats)} time(s) are in more than one file; the first was taken.")
        return series

    def record(self, series: Series, step: int) -> Any:
        """The variable at one time, not yet loaded."""
        number, place = series.records[step]
        variable = self._variable(series, number)
        return variable.isel({series.time: place}) if series.time in variable.dims else variable

    def _variable(self, series: Series, number: int) -> Any:
        first, dataset = series.array, self._dataset(number)
        if (number, first.name) not in self._checked:
            if first.name not in dataset or not _alike(first, dataset[first.name], series.time):
                raise ValueError(
                    f"{quoted(first.name)} has another grid, level or unit in "
                    f"{self._parts[number].name} than in the first file. Choose the files of one "
                    "series, or join tiles and levels first."
                )
            self._checked.add((number, first.name))
        return dataset.variables[first.name]

    def _dataset(self, number: int) -> Any:
        if number in self._kept:
            return self._kept[number]
        if number not in self._recent:
            self._close_recent(_MOST_OPEN)
            with self.blaming(number):
                stack = ExitStack()
                self._recent[number] = stack.enter_context(self._parts[number].open()), stack
        return self._recent[number][0]

    def _close_recent(self, keep: int) -> None:
        while len(self._recent) > keep:
            self._recent.pop(next(iter(self._recent)))[1].close()

    @contextmanager
    def blaming(self, number: int) -> Iterator[None]:
        """Puts the file's name on what goes wrong in it."""
        name = self._parts[number].name
        try:
            yield
        except ValueError as error:
            kind = type(error) if isinstance(error, ReadError) else ReadError
            raise kind(f"cannot read {name}: {error}") from None
        except OSError as error:
            raise ReadError(f"cannot read {name}: {error.strerror}.") from None


def _alike(first: Any, other: Any, time: Any) -> bool:
    """Coordinates in two dimensions are compared along their first row."""
    sizes = [{dim: n for dim, n in a.sizes.items() if dim != time} for a in (first, other)]
    if sizes[0] != sizes[1] or unit_of(first) != unit_of(other):
        return False
    for name, mine in first.coords.items():
        placed = mine.ndim or "positive" in mine.attrs or name in ("depth", "level")
        if placed and time not in mine.dims and mine.dtype.kind in "iuf" and name in other.coords:
            row = dict.fromkeys(mine.dims[:-1], 0)
            a, b = (c.variable.isel(row, missing_dims="ignore").values for c in (mine, other[name]))
            if a.shape != b.shape or not np.allclose(a, b, 1e-6, 0, equal_nan=True):
                return False
    return True
