"""Excel workbooks."""

from itertools import islice
from typing import Any

import pandas as pd

from ...core.errors import Fault, check_count, library_errors, one_of, require
from ...core.notes import Offer, Phrase, listing, message_of, muted, quoted
from ...data.tables.points import table_rows
from ..interface import TABLE, Loaders, Log, Options, Source
from .headers import SAMPLE_ROWS, Layout, find_layout, labelled

_MAX_CELLS = 20_000_000


def frames(source: Source, options: Options, log: Log) -> Loaders:
    options.allow(TABLE | {"sheet"}, "a workbook", log)
    openpyxl = require("openpyxl", "openpyxl", "tables")
    with source.seekable() as file:
        with library_errors("xlsx file"), muted(UserWarning):
            # It warns of the styles and extensions that it does not load.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        log.offers["sheet"] = Offer(tuple(sheets))
        chosen = _chosen(sheets, options)
        log.offers["sheet"] = Offer(tuple(sheets), chosen[0])
        if len(sheets) > 1:
            log.note("sheet", f"Took the sheet(s) {listing(chosen)}.")
        for title in chosen:
            rows = _rows(sheets[title])
            with library_errors("xlsx file"), muted(UserWarning):
                formulas = openpyxl.load_workbook(file, read_only=True, keep_links=False)[title]
            unsaved = _unsaved(rows, _rows(formulas, SAMPLE_ROWS))
            try:
                yield from _loaders(rows, source.alone and len(chosen) == 1, options, log)
            except ValueError as error:
                if unsaved is None:
                    raise
                raise Fault.INCOMPLETE(unsaved, "Without them: " + message_of(error)) from None
            if unsaved:
                log.warn("unsaved-formulas", unsaved)


def _unsaved(values: list[list[Any]], formulas: list[list[Any]]) -> str | None:
    """Programs that write formulas often do not work them out."""
    for number, (row, written) in enumerate(zip(values, formulas, strict=False), 1):
        for k, cell in enumerate(written):
            blank = k >= len(row) or row[k] is None
            if blank and isinstance(cell, str) and cell.startswith("=") and '""' not in cell:
                return (
                    f"its formulas have no saved values, as in row {number}, column {k + 1}. Open "
                    "it in a spreadsheet program and save it again."
                )
    return None


def _loaders(rows: list[list[Any]], alone: bool, options: Options, log: Log) -> Loaders:
    layout = find_layout(rows[:SAMPLE_ROWS], options)
    body = pd.DataFrame(rows[layout.start :], dtype=object)
    body = body.reindex(columns=range(max(body.shape[1], len(layout.labels or ()))))
    table = labelled(body, layout, "row", log).infer_objects()
    yield table_rows(table, options, alone, log)


def _rows(sheet: Any, most: int | None = None) -> list[list[Any]]:
    rows: list[list[Any]] = []
    width = 1
    with library_errors("xlsx file"), muted(UserWarning):
        # The size that a sheet declares is often wrong.
        sheet.reset_dimensions()
        for row in islice(sheet.iter_rows(values_only=True), most):
            cells = [None if isinstance(c, str) and not c.strip() else c for c in row]
            while cells and cells[-1] is None:
                cells.pop()
            rows.append(cells)
            width = max(width, len(cells))
            check_count(width * len(rows), "or more cells", _MAX_CELLS)
    return rows


def _chosen(sheets: dict[str, Any], options: Options) -> list[str]:
    titles = list(sheets)
    if options.sheet is not None:
        wanted = options.sheet if isinstance(options.sheet, list | tuple) else [options.sheet]
        return [_title(name, titles) for name in wanted] or [_title("", titles)]
    if len(titles) == 1:
        return titles
    layouts = {title: _layout(sheet, options) for title, sheet in sheets.items()}
    tables = [title for title, layout in layouts.items() if layout]
    known = [title for title, layout in layouts.items() if layout and layout.recognised]
    if len(known or tables) != 1:
        raise Fault.AMBIGUOUS(
            f"cannot tell which sheet holds the data. The sheets are {listing(titles)}.",
            Phrase("{~Pass} one as {sheet=}, or a list if each is a frame."),
        )
    return known or tables


def _layout(sheet: Any, options: Options) -> Layout | None:
    rows = _rows(sheet, SAMPLE_ROWS)
    try:
        return find_layout(rows, options)
    except ValueError:
        return None


def _title(name: Any, titles: list[str]) -> str:
    if str(name) in titles:
        return str(name)
    if isinstance(name, int) and 0 <= name < len(titles):
        return titles[name]
    raise Fault.NOT_FOUND(f"there is no sheet {quoted(name)}.", one_of(titles, "sheet"))
