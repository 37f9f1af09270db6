"""Where a table starts among titles, notes and rows of units."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import Fault
from ...core.notes import Phrase
from ...data.tables import names
from ...data.tables.columns import is_sleap
from ...data.tables.values import is_missing, is_number
from ..interface import Log, Options

#: The header must be within this many rows of the top.
SAMPLE_ROWS = 300
Row = Sequence[Any]
_SUMS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "mean", "average"}
_EXTREMES = {"sd", "std", "median", "min", "max", "count"}


@dataclass(frozen=True)
class Layout:
    #: The column names, or None if there is no header.
    labels: list[str] | None
    #: The position of the first row of data.
    start: int
    units: dict[str, str]
    #: Rows above the data that are neither empty nor the header.
    skipped: int
    #: The header has known names, so this is surely the table that is wanted.
    recognised: bool


def _text(cell: Any) -> str:
    return "" if cell is None else unicodedata.normalize("NFC", str(cell)).strip()


def find_layout(rows: Sequence[Row], options: Options) -> Layout:
    filled = [sum(bool(_text(cell)) for cell in row) for row in rows]
    numeric = [sum(map(is_number, row)) for row in rows]
    header = _named_header(rows, numeric, options)
    recognised = header is not None
    start = 0
    if header is None:
        if not any(numeric):
            finding = "it is not a table of numbers: there are none in its first rows."
            advice = Phrase("Choose another file, or {~pass} the separator as {sep=}.")
            raise Fault.UNSUPPORTED(finding, advice)
        header, start = _shaped_header(rows, filled, numeric)
    if header is None:
        return Layout(None, start, {}, sum(map(bool, filled[:start])), False)
    below = range(header + 1, len(rows))
    start = next((k for k in below if numeric[k]), header + 1)
    labels = [_text(cell) for cell in rows[header]]
    labels[0] = labels[0].lstrip("#% ")
    extra = [rows[k] for k in range(header + 1, start) if filled[k]]
    units = {
        label: unit[1]
        for label, cell in zip(labels, extra[-1] if extra else (), strict=False)
        if (unit := re.fullmatch(r"[(\[](.+)[)\]]", _text(cell)))
    }
    return Layout(labels, start, units, sum(map(bool, filled[:start])) - 1, recognised)


def _named_header(rows: Sequence[Row], numeric: list[int], options: Options) -> int | None:
    """The first row that names both x and y."""
    given = [name for name in (options.x, options.y) if isinstance(name, str)]
    wanted = {names.key(name) for name in given if not is_number(name)}
    for k, row in enumerate(rows):
        texts = [cell for cell in row if isinstance(cell, str) and not is_number(cell)]
        usual = {0, 1} <= set(map(names.axis_of, texts)) or is_sleap(texts)
        if usual or (len(wanted) == 2 and wanted <= set(map(names.key, texts))):
            # A note such as "x y positions of 3 cells" may come before the real header.
            data = next((j for j in range(k + 1, len(rows)) if numeric[j]), None)
            later = rows[k + 1 : data]
            if data is None or not any(len(r) == len(rows[data]) != len(row) for r in later):
                return k
    return None


def _shaped_header(
    rows: Sequence[Row], filled: list[int], numeric: list[int]
) -> tuple[int | None, int]:
    """The header, if any, and the first row of data, told from how full the rows are."""
    shapes = Counter((n, f) for n, f in zip(numeric, filled, strict=True) if n)
    usual, width = max(shapes, key=lambda shape: (shapes[shape], shape))

    def is_data(k: int) -> bool:
        # A row that has only numbers is data even if some are missing.
        worded = sum(not is_missing(_text(cell)) for cell in rows[k])
        full = numeric[k] >= usual or numeric[k] == worded > 0
        return full or (filled[k] >= width > 2 and numeric[k] > width / 2)

    start = next(k for k in range(len(rows)) if is_data(k))
    above: list[int] = []
    for k in reversed(range(start)):
        if not above and len(rows[k]) == len(rows[start]) and numeric[k] > max(filled[k] / 2, 1):
            continue  # The first rows of data may have gaps.
        if filled[k] >= width - 1 and filled[k] > (width > 1) and numeric[k] <= filled[k] / 2:
            above.append(k)
        elif filled[k] or above:
            break
    return max(above, key=lambda k: (filled[k], -k), default=None), start


def labelled(body: pd.DataFrame, layout: Layout, word: str, log: Log) -> pd.DataFrame:
    """The rows from `layout.start` on, with names on the columns and without what is empty."""
    body = body.set_axis(pd.RangeIndex(layout.start + 1, layout.start + 1 + len(body), name=word))
    present = body.notna()
    labels = layout.labels or []
    named = dict(enumerate(labels))
    used = [k for k in body.columns if named.get(k) or present[k].any()]
    table = _without_summary(body.loc[present.any(axis=1), used], log)
    if layout.skipped:
        log.note("skipped-lines", f"Skipped {layout.skipped} {word}(s) of titles, notes or units.")
    if layout.labels is None:
        log.note("no-header", "The table has no header, so its columns are numbered from 0.")
        return _without_numbering(table.set_axis(list(range(len(used))), axis=1), log)
    table = table.set_axis([named.get(k) or f"unnamed {k}" for k in used], axis=1)
    table = _without_repeated_header(table, log)
    table.attrs["units"] = layout.units
    return table


def _without_numbering(table: pd.DataFrame, log: Log) -> pd.DataFrame:
    """pandas heads an array's columns with 0, 1, …, which may as well be a point."""
    first = table.iloc[0].dropna().tolist() if len(table) else []
    if len(first) < 2 or first != list(range(len(first))):
        return table
    if pd.isna(table.iloc[0, 0]):
        return table.iloc[1:]
    finding = "the first row is 0, 1, … and was read as data."
    log.warn("maybe-header", finding, "If it is a header, name the columns.")
    return table


def _without_repeated_header(table: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Files that were joined end to end bring their headers along."""
    if table.empty or any(kind.kind != "O" for kind in table.dtypes):
        return table
    repeated = (table.to_numpy(object) == np.array(table.columns, object)).all(axis=1)
    if repeated.any():
        log.note("skipped-lines", f"Skipped {repeated.sum()} repeat(s) of the header.")
    return table[~repeated]


def _without_summary(table: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Below the data may come lines of text, and totals that have numbers but are no points."""
    tail = table.tail(10).to_numpy(object)[::-1]
    remarks = len(list(takewhile(lambda row: pd.notna(row).sum() == 1 < len(row), tail)))
    remarks *= not any(is_number(cell) for row in tail[:remarks] for cell in row[pd.notna(row)])
    words = [{c.strip(" :").lower() for c in row if isinstance(c, str)} for row in tail[remarks:]]
    totals = list(takewhile(lambda row: row & (_SUMS | _EXTREMES), words))
    count = remarks + (len(totals) if _SUMS & set().union(*totals) else 0)
    if count in (0, len(tail)):
        return table
    log.warn("dropped-rows", f"dropped {count} row(s) of totals or text below the data.")
    return table.iloc[:-count]
