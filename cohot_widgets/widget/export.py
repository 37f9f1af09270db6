"""The ways out that need Python: the numbers, and a page that works without it."""

from __future__ import annotations

import base64
import html
import json
import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ..results.files.formats import file_chunks
from ..support.atomic import replacing
from ..tables import spreadsheet
from ..vortices import Vortices
from ..vortices.files import file_bytes
from .state import STATIC
from .wire import Wire

if TYPE_CHECKING:
    from ..results.result import Result

DOWNLOADS = ("csv", "tif", "nc", "geojson")
_CHUNK = 1 << 19  # every host lets messages of this size through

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


def download_chunks(shown: Result | Vortices, kind: str) -> Iterator[bytes]:
    """The file whose suffix is `kind`, one of the `DOWNLOADS`."""
    if isinstance(shown, Vortices):
        parts: Iterable[bytes] = [file_bytes(shown, f".{kind}")]
    else:
        parts = file_chunks(shown, f".{kind}")
    return (part[k : k + _CHUNK] for part in parts for k in range(0, len(part), _CHUNK))


def write_page(path: str | os.PathLike[str], state: Wire) -> None:
    """One HTML file with the script, the style and this state. An older file survives a failure."""
    page = _PAGE.format(
        title=html.escape(state["_scene"]["name"] or "Coherent sets"),
        scheme="light dark" if state["theme"] == "auto" else state["theme"],
        css=(STATIC / "widget.css").read_text("utf-8"),
        state=state_json(state),
        script=_base64((STATIC / "page.js").read_bytes()),
    )
    with replacing(path) as file:
        file.write(page.encode())


def state_json(state: Wire) -> str:
    """In which no name can close a script element."""
    return json.dumps(state, allow_nan=False, default=_base64).replace("<", "\\u003c")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def csv_chunks(result: Result) -> Iterator[bytes]:
    """The result's table, as it is downloaded. A released name."""
    return spreadsheet.csv_chunks(result.to_dataframe())
