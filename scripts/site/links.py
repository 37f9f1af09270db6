"""Check a built site: every link leads somewhere, and nothing is loaded from another host."""

from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class _Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.ids: set[str | None] = set()
        #: Each address, and whether the page loads it by itself.
        self.links: list[tuple[str, bool]] = []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.ids.add(dict(attrs).get("id"))
        self.links += [(v, tag != "a") for name, v in attrs if name in ("href", "src") and v]


def problems(site: Path) -> list[str]:
    # The page for a missing address is served from anywhere, so its links are absolute.
    pages = {p.resolve(): _Page(p) for p in site.rglob("*.html") if p.name != "404.html"}
    found = []
    for path, page in pages.items():
        for link, loaded in page.links:
            parts = urlsplit(link)
            if parts.scheme or parts.netloc:
                bad = loaded and parts.scheme != "data"
            else:
                target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
                anchor = unquote(parts.fragment)
                lost = bool(anchor) and target in pages and anchor not in pages[target].ids
                bad = lost or not target.exists()
            if bad:
                found.append(f"{path.name}: {link}")
    return found
