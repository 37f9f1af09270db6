"""A table as CSV that a spreadsheet opens safely."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_CELLS_A_CHUNK = 40_000  # under 1 MB, which every host lets through
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def csv_chunks(table: pd.DataFrame) -> Iterator[bytes]:
    """With text that a spreadsheet will not take for a formula. An empty table keeps its header."""
    table = table.rename(columns=_inert)
    words = table.select_dtypes(exclude=["number", "datetime", "timedelta", "bool"]).columns
    for name in words:
        table[name] = table[name].map(_inert)
    # A cell is quoted only for the signs that end a line, and a bare return would end one too.
    returns = any("\r" in str(cell) for name in words for cell in table[name].unique())
    ending = "\r\n" if returns or any("\r" in str(name) for name in table.columns) else None
    size = 1 + _CELLS_A_CHUNK // table.shape[1]
    for start in range(0, max(len(table), 1), size):
        yield (
            table.iloc[start : start + size]
            .to_csv(index=False, header=start == 0, lineterminator=ending)
            .encode()
        )


def _inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA) else value
