"""A lesson's notebook as a page, with its prompts beside widgets whose controls still work.

The notebook's metadata has, under "site", the `live` grid of each widget by its variable's name,
and the numbers of the questions that `needs_notebook`.
"""

import ast
import contextlib
import io
import json
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import cohot_widgets as cw

from .binder import ROOT, badge
from .embedding import embedded

LESSONS = sorted(ROOT.glob("notebooks/[0-9]*.ipynb"))
_NEEDS = '<span class="needs-notebook">Needs the notebook.</span>'


def write_lesson(path: Path, pages: Path) -> str:
    (folder := pages / "lessons").mkdir(exist_ok=True)
    shutil.copy(path, folder)
    notebook = json.loads(path.read_text("utf-8"))
    spec = notebook["metadata"]["site"]
    variables: dict[str, Any] = {}
    parts, picture, count = [], "", 0
    for cell in notebook["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            text = _prose(source, spec["needs_notebook"])
            if picture and "<details" in text:
                text, picture = _beside(picture, text), ""
            parts += [picture, text]
            picture = ""
            continue
        parts.append(
            f"<details markdown><summary>The code</summary>\n\n```python\n{source}\n```\n</details>"
        )
        for shown in _outputs(source, variables):
            if isinstance(shown, cw.CoherentSetWidget):
                name = next((k for k, v in variables.items() if v is shown), None)
                script, count = folder / f"{path.stem}-{count}.js", count + 1
                prefix = f"{count}." if count > 1 else ""
                picture = embedded(shown, spec["live"].get(name), script, prefix)
            elif hasattr(shown, "to_html"):
                parts.append('<script src="../assets/plotly.js"></script>')
                parts.append(shown.to_html(include_plotlyjs=False, full_html=False))
            else:
                parts.append(shown if isinstance(shown, str) else shown.data)
    parts.append(f"[Download this lesson's notebook]({path.name}) to change anything else.")
    parts.append(badge("Run it on", f"lab/tree/notebooks/{path.name}"))
    text = "---\nhide: [navigation, toc]\n---\n" + "\n\n".join(filter(None, parts))
    (folder / f"{path.stem}.md").write_text(text + "\n", "utf-8")
    return f"lessons/{path.stem}.md"


def _beside(picture: str, prompts: str) -> str:
    return (
        f'<div class="lesson" markdown>\n{picture}\n'
        f'<div class="prompts" markdown>\n{prompts}\n</div>\n</div>'
    )


def _prose(text: str, needs_notebook: list[int]) -> str:
    for number in needs_notebook:
        text = text.replace(f"**{number}.**", f"**{number}.** {_NEEDS}")
    text = re.sub(r"\((\d[\w-]+)\.ipynb\)", r"(\1.md)", text)
    text = text.replace("(quickstart.ipynb)", "(../index.md)")
    text = text.replace("(app.ipynb)", "(../docs/app.md)")
    text = text.replace("<details>", '<details class="question" markdown>').replace("<br>", "")
    return re.sub(r"^> ", "", text, flags=re.MULTILINE)


def _outputs(source: str, variables: dict[str, Any]) -> Iterator[Any]:
    """What a notebook would show for this cell, with our widgets taken out of their boxes."""
    shown: list[Any] = []
    tree, printed = ast.parse(source), io.StringIO()
    last = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
    variables["display"] = shown.append
    with contextlib.redirect_stdout(printed), patch("IPython.display.display", shown.append):
        exec(compile(tree, "<lesson>", "exec"), variables)
        if isinstance(last, ast.Expr):
            shown.append(eval(compile(ast.Expression(last.value), "<lesson>", "eval"), variables))
    if printed.getvalue():
        yield f"```text\n{printed.getvalue()}```"
    while shown:
        value = shown.pop(0)
        if isinstance(value, cw.CoherentSetWidget):
            yield value
        elif hasattr(value, "model_id"):
            shown[:0] = getattr(value, "children", ())
        elif value is not None:
            yield value
