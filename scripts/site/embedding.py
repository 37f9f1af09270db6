"""Widgets in a page, as plain scripts, so that the site also works straight from the disk."""

import base64
import json
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

import cohot_widgets as cw
from cohot_widgets.widget.export import state_json
from cohot_widgets.widget.state import STATIC


def write_assets(pages: Path) -> None:
    (folder := pages / "assets").mkdir()
    script = base64.b64encode((STATIC / "widget.js").read_bytes()).decode()
    loader = f'window.cohot = import("data:text/javascript;base64,{script}");'
    (folder / "widget.js").write_text(loader, "utf-8")
    (folder / "widget.css").write_bytes((STATIC / "widget.css").read_bytes())
    (folder / "plotly.js").write_text(get_plotlyjs(), "utf-8")


def embedded(widget: cw.CoherentSetWidget, live: Any, script: Path, prefix: str) -> str:
    """Writes the state as `script`, and returns the HTML for a page in the same folder."""
    state = state_json(widget.page_state(live))
    place = json.dumps(script.stem)
    script.write_text(
        f"cohot.then(({{ show }}) => show(document.getElementById({place}), {state}, "
        f"{json.dumps(prefix)}));",
        "utf-8",
    )
    return (
        f'<div class="picture" id="{script.stem}">'
        f'<script defer src="../assets/widget.js"></script>'
        f'<script defer src="{script.name}"></script></div>'
    )
