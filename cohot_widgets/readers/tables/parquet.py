"""Parquet tables."""

from collections.abc import Iterator

from ...snapshots.tables import as_pandas
from ...support.log import Log
from ..errors import check_count, library_errors, require
from ..formats import Loader
from ..options import TABLE, Options
from ..source import Source
from .layout import table_loaders


def frames(source: Source, options: Options, log: Log) -> Iterator[Loader]:
    options.allow(TABLE, "a Parquet table", log)
    parquet = require("pyarrow.parquet", "pyarrow", "tables")
    with source.seekable() as file, library_errors("Parquet file"):
        stored = parquet.ParquetFile(file)
        facts = stored.metadata
        check_count(facts.num_rows, "rows")
        # Repeated values take next to no room in the file, but 8 bytes each in memory.
        groups = sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups))
        source.check_size(max(groups, 8 * facts.num_rows * facts.num_columns))
        table = stored.read().to_pandas()
    return table_loaders(as_pandas(table), source.alone, options, log)
