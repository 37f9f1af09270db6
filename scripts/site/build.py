"""Gather the manual, the API, the gallery and the lessons, and hand them to MkDocs."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from .embedding import write_assets
from .gallery import write_gallery
from .lessons import write_lesson
from .links import problems
from .reference import write_reference

ROOT = Path(__file__).resolve().parents[2]
HERE = Path(__file__).parent


def build(target: Path) -> None:
    """Raises if a link is broken, or a page would load anything from another host."""
    with tempfile.TemporaryDirectory() as scratch:
        pages = Path(scratch, "pages")
        shutil.copytree(ROOT / "docs", pages / "docs")
        write_assets(pages)
        shutil.copy(HERE / "site.css", pages / "assets")
        readme = (ROOT / "README.md").read_text("utf-8")
        (pages / "index.md").write_text(_relinked(readme), "utf-8")
        for page in (pages / "docs").glob("*.md"):
            page.write_text(_relinked(page.read_text("utf-8")), "utf-8")
        lessons = [
            write_lesson(path, pages) for path in sorted(ROOT.glob("notebooks/[0-9]*.ipynb"))
        ]
        settings = yaml.safe_load((HERE / "mkdocs.yml").read_text("utf-8"))
        manual = re.findall(r"^\| \[(.+?)\]\((docs/.+?)\)", readme, re.MULTILINE)
        settings |= {"docs_dir": str(pages), "site_dir": str(target.resolve())}
        settings["nav"] = [
            {"Start": "index.md"},
            {"Lessons": lessons},
            {"Gallery": write_gallery(pages)},
            {"Manual": [{title: path} for title, path in manual]},
            {"Reference": write_reference(pages)},
        ]
        (config := Path(scratch, "mkdocs.yml")).write_text(yaml.safe_dump(settings), "utf-8")
        command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--config-file", config]
        subprocess.run(command, check=True, cwd=ROOT)
    if found := problems(target):
        raise ValueError("the site has bad links:\n" + "\n".join(found))


def _relinked(text: str) -> str:
    """Lessons are pages here. Other files of the repository are not, so they are only named."""
    text = re.sub(r"notebooks/(\d[\w-]+)\.ipynb\)", r"lessons/\1.md)", text)
    text = text.replace("notebooks/quickstart.ipynb)", "lessons/01-coherent-sets.md)")
    return re.sub(r"\[([^]]+)\]\((\.\./(?!lessons/)[^)]*|LICENSE|[A-Z]+\.\w+)\)", r"\1", text)
