"""Each example's picture, with the code that gives it."""

from pathlib import Path

import cohot_widgets as cw

_CARD = """<div markdown>
### {title}

{picture}

{summary}

`cw.datasets.{name}()`
</div>
"""


def write_gallery(pages: Path) -> str:
    (folder := pages / "gallery").mkdir()
    cards = []
    for name, (title, summary, load) in cw.datasets.GALLERY.items():
        try:
            widget = cw.CoherentSetWidget(load(), progress=False)
        except cw.datasets.DataUnavailableError:
            picture = "*No picture: its data could not be downloaded for this build.*"
        else:
            (folder / f"{name}.png").write_bytes(widget.still())
            picture = f"![The sets in the first and the last frame]({name}.png)"
            widget.close()
        cards.append(_CARD.format(title=title, picture=picture, summary=summary, name=name))
    (folder / "index.md").write_text(
        "---\nhide: [navigation, toc]\n---\n# Gallery\n\n"
        "The first and the last frame of each example, in the sets that `cw.CoherentSetWidget` "
        "starts with. [Data sets](../docs/datasets.md) has their sources.\n\n"
        f'<div class="gallery" markdown>\n{"".join(cards)}</div>\n',
        "utf-8",
    )
    return "gallery/index.md"
