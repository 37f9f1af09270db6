"""Several files as one table, where each holds one object's track or a part of the fixes."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from ...core.errors import ReadError, blaming, check_count, file_name
from ...core.notes import Log, listing
from ...data.tables.joining import joined, may_be_part
from ...data.tables.rows import NoRowsError, Rows
from ...data.time.stamps import DayOrMonthError
from .. import formats
from ..options import Options
from ..source import Source

_ENDING = re.compile(r"(?i)(?<=.)(\.[a-z]\w{0,6})?(\.(gz|bz2|xz))?$")


def joined_rows(sources: list[Source], options: Options, log: Log) -> Rows | None:
    """None where each file makes its own frames. The first file mostly tells that."""
    try:
        rows = _gathered(sources, options, own := Log())
    except ReadError as error:
        # One file's dates may tell whether the day comes first in those of another.
        readings = []
        for dayfirst in (True, False) if isinstance(error.__cause__, DayOrMonthError) else ():
            with suppress(ValueError):
                given, tried = replace(options, dayfirst=dayfirst), Log()
                readings.append((_gathered(sources, given, tried), tried))
        if len(readings) != 1:
            log.take(own)
            raise
        rows, own = readings[0]
    if rows is not None:
        log.take(own)
    return rows


def _gathered(sources: list[Source], options: Options, log: Log) -> Rows | None:
    parts: list[Rows] = []
    files: list[Path] = []
    empty: list[str] = []
    count = 0
    for source in sources:
        with blaming(source.path, log):
            try:
                for rows in formats.loaders(source, options, log):
                    if not (isinstance(rows, Rows) and (parts or may_be_part(rows, options.every))):
                        return None
                    check_count(count := count + len(rows.frame), "rows with the files before it")
                    parts.append(rows)
                    files.append(source.path)
            except NoRowsError:
                empty.append(file_name(source.path))
    if empty:
        finding = f"skipped {len(empty)} file(s) with no positions: {listing(empty, 6)}."
        log.warn("skipped-files", finding)
    return joined(parts, _names(files), options.id is not False, log) if parts[1:] else None


def _names(files: list[Path]) -> list[str]:
    """Without the endings; with the folders, if it takes those to tell the files apart."""
    names = [_ENDING.sub("", file_name(file)) for file in files]
    if len(set(names)) == len(names):
        return names
    paths = [file.absolute().parts for file in files]
    levels = zip(*paths, strict=False)
    shared = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
    return ["/".join(file_name(Path(part)) for part in path[shared:]) for path in paths]
