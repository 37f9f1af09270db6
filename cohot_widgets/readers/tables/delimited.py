"""Tables as text: CSV, TSV, and columns between blanks."""

import csv
import io
import re
from dataclasses import replace

import pandas as pd
from packaging.version import Version

from ...core.errors import Fault, check_count, library_errors
from ...core.notes import quoted
from ...data.tables import values
from ...data.tables.points import as_pandas, table_rows
from ..interface import TABLE, Loaders, Log, Options, Source
from .headers import SAMPLE_ROWS, Layout, find_layout, labelled

# Older versions of pandas get the last digit wrong unless told otherwise.
_EXACT = {"float_precision": "round_trip"} if Version(pd.__version__) < Version("3.1") else {}
_BLANKS = " "
_MAX_COLUMNS = 2000
_DEEPLABCUT = (["scorer", "bodyparts"], ["scorer", "individuals"])
_COMMENT = re.compile(r"^#(?:[ #].*)?$", re.MULTILINE)
_FENCE = re.compile(r"^```\w*$", re.MULTILINE)


def frames(source: Source, options: Options, log: Log) -> Loaders:
    options.allow(TABLE | {"sep", "encoding"}, "a text table", log)
    table, mark = parsed(source.text(options.encoding, log), options, log)
    yield table_rows(table, replace(options, decimal=options.decimal or mark), source.alone, log)


def parsed(text: str, options: Options, log: Log) -> tuple[pd.DataFrame, str | None]:
    """The table, and its decimal mark if the first rows show it."""
    text = text.rstrip("\x1a")
    text = _FENCE.sub("", text) if "```" in text else text
    sep = options.sep
    if declared := re.match(r'"?sep=([ -~\t])"?\n', text, re.IGNORECASE):
        sep, text = sep or declared[1].replace('"', ","), text[declared.end() - 1 :]
    if not text.strip():
        raise Fault.EMPTY("it is empty. Export or copy it again.")
    lines = text[:2_000_000].split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS]
    sep = sep or _separator(lines)
    rows = [_split(line, sep) for line in lines]
    if [cell for row in rows[:2] for cell in row[:1]] in _DEEPLABCUT:
        return _poses(text, sep, rows, log), None
    layout = find_layout(_with_comment_header(rows, lines), options)
    data = [row for row in rows[layout.start :] if row[:1] != ["#"]]
    layout = _with_row_names(layout, data) if sep != "," else layout
    mark, as_text = _decimal_mark(data, sep, options.decimal)
    if mark == ",":
        log.note("decimal", "The numbers have decimal commas.")
    return labelled(_body(text, sep, layout, data, as_text, log), layout, "line", log), mark


def _split(line: str, sep: str) -> list[str]:
    if sep == _BLANKS:
        line = line.replace("\t", " ").strip()
        # In a header such as "# x y", the comment sign is not a column.
        line = re.sub(r"^[#%]+ +(?=[^\d.+-])", "#", line)
        line = re.sub(r"(?<=[A-Za-z]) (?=[(\[])", "", line)  # nor is the unit in "x (m)"
    try:
        row = next(csv.reader([line], delimiter=sep, skipinitialspace=True), [])
    except csv.Error:
        raise Fault.UNSUPPORTED("it has a very long field, so it is not a table.") from None
    check_count(len(row), "columns", _MAX_COLUMNS)
    return row


def _with_comment_header(rows: list[list[str]], lines: list[str]) -> list[list[str]]:
    """The last comment above the data may name the columns, with a separator of its own."""
    start = next((k for k, line in enumerate(lines) if line.strip() and line[0] not in "#%"), 0)
    numeric = any(map(values.is_number, rows[start]))
    if start and numeric and len(rows[start - 1]) != len(rows[start]):
        for sep in ",;\t" + _BLANKS:
            if len(header := _split(lines[start - 1], sep)) == len(rows[start]):
                return [*rows[: start - 1], header, *rows[start:]]
    return rows


def _poses(text: str, sep: str, rows: list[list[str]], log: Log) -> pd.DataFrame:
    """DeepLabCut's table has a row for each frame, and an x and a y for each body part."""
    levels = next((k for k, row in enumerate(rows[:5]) if row[:1] == ["coords"]), 0)
    with library_errors("DeepLabCut table"):
        wide = pd.read_csv(io.StringIO(text), sep=sep, header=list(range(levels + 1)), index_col=0)
        x, y = (wide.xs(axis, axis=1, level=levels) for axis in "xy")
        parts = [" ".join(part[1:]) for part in x.columns]
    log.note("convention", "Read DeepLabCut's layout: a row is a frame, and a body part a point.")
    columns = {"frame": wide.index.repeat(len(parts)), "id": parts * len(wide)}
    return as_pandas(columns | {"x": x.to_numpy().ravel(), "y": y.to_numpy().ravel()})


def _separator(lines: list[str]) -> str:
    """Commas and blanks also occur within cells, so the rarer signs are tried first."""
    filled = [line for line in lines if re.search(r"\d", line) and not _COMMENT.match(line)]
    sample = filled[len(filled) // 2 :][-30:]

    def fits(sep: str) -> bool:
        rows = [_split(line.strip(" "), sep) for line in sample]
        good = sum(len(row) > 1 and any(map(values.is_number, row)) for row in rows)
        return good > 0 and good >= len(rows) / 2

    def all_numbers(sep: str) -> bool:
        return all(values.is_number(cell) for line in sample for cell in _split(line, sep))

    for sep in "\t;|":
        if fits(sep):
            # Tabs that only align the columns come in runs of varying length.
            ragged = sep == "\t" and len({len(_split(line, sep)) for line in filled}) > 1
            even = len({len(_split(line, _BLANKS)) for line in filled}) == 1
            return _BLANKS if ragged and even else sep
    if fits(_BLANKS) and (not fits(",") or (all_numbers(_BLANKS) and not all_numbers(","))):
        return _BLANKS
    return "," if sample else max(",;\t", key="".join(lines).count)


def _with_row_names(layout: Layout, rows: list[list[str]]) -> Layout:
    """R numbers the rows in a column that has no place in the header."""
    rows = list(filter(any, rows))[:100]
    numbered = all(row[0] == str(k) for k, row in enumerate(rows, 1))
    if layout.labels and numbered and len(rows) > 2 and rows[0][-1]:
        longer = {len(row) for row in rows} == {len(layout.labels) + 1}
        return replace(layout, labels=["", *layout.labels]) if longer else layout
    return layout


def _decimal_mark(rows: list[list[str]], sep: str, given: str | None) -> tuple[str | None, bool]:
    """The mark, if the first rows show it, and whether pandas must leave the numbers as text."""
    if given:
        return given, given == ","
    found = values.mark_evidence(cell for row in rows for cell in row)
    proven = found.keys() & {".", ","}
    if len(proven) == 1:
        return min(proven), "," in proven
    if not proven and sep == ";":
        # Spreadsheets separate with semicolons where the comma is the decimal mark.
        if "?," in found and "?." not in found:
            return ",", True
        for column in zip(*filter(any, rows), strict=False):
            if "?." in values.mark_evidence(column) and any(map(str.isdigit, column)):
                raise values.ambiguous(found["?."])
    return None, bool(proven) or "?," in found


def _body(
    text: str, sep: str, layout: Layout, sample: list[list[str]], as_text: bool, log: Log
) -> pd.DataFrame:
    text = [*text.split("\n", layout.start), ""][layout.start]
    if "#" in text:
        text, comments = _COMMENT.subn("", text)
        if comments:
            log.note("skipped-lines", f"Skipped {comments} comment line(s).")
    check_count(text.count("\n"), "lines")
    filled = [row for row in sample if any(row) and not _COMMENT.match(sep.join(row))]
    width = len(layout.labels or (filled[0] if filled else ()))
    # Spare columns catch values beyond the header's, which pandas would drop or take as an index.
    room = max([width, *map(len, filled)]) + 1
    check_count(room * text.count("\n"), "cells", 500_000_000)
    try:
        body = pd.read_csv(
            # A first row of full width fixes the number of columns.
            io.BytesIO((sep.join(['""'] * room) + "\n" + text).encode(errors="replace")),
            sep=r"\s+" if sep == _BLANKS else sep,
            header=0,
            names=range(room),
            dtype=object if as_text else None,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            **_EXACT,
        )
    except OverflowError:
        raise Fault.BAD_DATA("it has a whole number beyond 1e308. Correct that cell.") from None
    except pd.errors.ParserError as error:
        if place := re.search(r"fields in line (\d+)", str(error)):
            raise _ragged(layout.start + int(place[1]) - 1, "more", width) from None
        raise Fault.DAMAGED(
            f"it cannot be split into cells ({quoted(str(error).rpartition(': ')[2].strip())}). "
            "Look for a quotation mark that is never closed."
        ) from None
    beyond = body.iloc[:, width:].notna().any(axis=1)
    if beyond.any():
        raise _ragged(layout.start + 1 + int(beyond.argmax()), "more", width)
    if sep == _BLANKS:
        # Between blanks, a missing value would move the later ones into the wrong columns.
        lines = text.split("\n") if body[width - 1].isna().any() else []
        for k, line in enumerate(lines):
            if 0 < len(line.split()) < width:
                raise _ragged(layout.start + 1 + k, "fewer", width)
    return body


def _ragged(line: int, than: str, width: int) -> ValueError:
    return Fault.BAD_DATA(
        f"line {line} has {than} values than the table's {width} columns. Give each row one value "
        "for each column, and put quotes around a value or name that holds the separator."
    )
