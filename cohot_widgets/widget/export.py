"""The ways out that need Python: a table, and a page that works without it."""

from __future__ import annotations

import base64
import html
import json
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..support.atomic import replacing
from .state import STATIC
from .wire import Wire

if TYPE_CHECKING:
    from ..results.result import Result

_CELLS_A_CHUNK = 40_000  # under 1 MB, which every host lets through
_FORMULA = ("=", "+", "-", "@", "\t", "\r")

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>
:root {{ color-scheme: {scheme}; }}
body {{ max-width: 1280px; margin: 0 auto; padding: min(2vw, 24px); }}
{css}
</style>
<main></main>
<script type="application/json" id="state">{state}</script>
<script type="module">
const {{ show }} = await import("data:text/javascript;base64,{script}");
show(document.querySelector("main"), JSON.parse(document.getElementById("state").textContent));
</script>
</html>
"""


def csv_chunks(result: Result) -> Iterator[bytes]:
    """`result.to_dataframe()` as CSV, with text that a spreadsheet will not take for a formula."""
    table = result.to_dataframe().rename(columns=_inert)
    words = table.select_dtypes(exclude=["number", "datetime", "timedelta", "bool"]).columns
    for name in words:
        table[name] = table[name].map(_inert)
    # A cell is quoted only for the signs that end a line, and a bare return would end one too.
    returns = any("\r" in str(cell) for name in words for cell in table[name].unique())
    ending = "\r\n" if returns or any("\r" in str(name) for name in table.columns) else None
    size = 1 + _CELLS_A_CHUNK // table.shape[1]
    for start in range(0, len(table), size):
        yield (
            table.iloc[start : start + size]
            .to_csv(index=False, header=start == 0, lineterminator=ending)
            .encode()
        )


def _inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA) else value


def write_page(path: str | os.PathLike[str], state: Wire) -> None:
    """One HTML file with the script, the style and this state. An older file survives a failure."""
    page = _PAGE.format(
        title=html.escape(state["_scene"]["name"] or "Coherent sets"),
        scheme="light dark" if state["theme"] == "auto" else state["theme"],
        css=(STATIC / "widget.css").read_text("utf-8"),
        state=state_json(state),
        script=_base64((STATIC / "widget.js").read_bytes()),
    )
    with replacing(path) as file:
        file.write(page.encode())


def state_json(state: Wire) -> str:
    """In which no name can close a script element."""
    return json.dumps(state, allow_nan=False, default=_base64).replace("<", "\\u003c")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
