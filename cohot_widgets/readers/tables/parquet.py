"""Parquet tables, in one file or in parts."""

from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

import pandas as pd

from ...core.errors import check_count, library_errors, require
from ...data.tables import names
from ...data.tables.points import as_pandas, table_rows
from ...data.tables.rows import Rows
from ..interface import TABLE, Loaders, Log, Options, Source


def frames(source: Source, options: Options, log: Log) -> Loaders:
    yield rows_of([source], source.alone, options, log)


def rows_of(parts: list[Source], alone: bool, options: Options, log: Log) -> Rows:
    options.allow(TABLE, "a Parquet table", log)
    parquet = require("pyarrow.parquet", "pyarrow", "tables")
    tables, rows, size = [], 0, 0
    for part in parts:
        with part.seekable() as file, library_errors("Parquet file"):
            stored = parquet.ParquetFile(file)
            facts = stored.metadata
            check_count(rows := rows + facts.num_rows, "rows")
            # Repeated values take next to no room in the file, but 8 bytes each in memory.
            groups = sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups))
            part.check_size(size := size + max(groups, 8 * facts.num_rows * facts.num_columns))
            table = as_pandas(stored.read().to_pandas())
        tables.append(table.assign(**{k: v for k, v in _keys(part.path).items() if k not in table}))
    whole = as_pandas(pd.concat(tables, ignore_index=True)) if parts[1:] else tables[0]
    return table_rows(whole, options, alone, log)


def are_one_table(sources: list[Source], options: Options) -> bool:
    """Parts are one table if they have the same columns, and a time among them."""
    try:
        parquet, columns = require("pyarrow.parquet", "pyarrow", "tables"), set()
        for source in sources:
            with source.seekable() as file, library_errors("Parquet file"):
                columns.add(frozenset([*parquet.read_schema(file).names, *_keys(source.path)]))
    except ValueError:  # Each file then says for itself what is wrong with it.
        return False
    timed = any(names.key(name) in names.TIME for name in next(iter(columns)))
    return len(columns) == 1 and (timed if options.time is None else options.time is not False)


def _keys(path: Path) -> dict[str, str]:
    """The columns that folders such as time=3 stand for."""
    folders = takewhile(lambda name: "=" in name, reversed(path.parent.parts))
    return {unquote(key): unquote(value) for key, _, value in (f.partition("=") for f in folders)}
