"""Links to Binder, from this repository's own address. Run it to print badges for a README."""

import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote

ROOT = Path(__file__).resolve().parents[2]
QUICK_START = "lab/tree/notebooks/quickstart.ipynb"
APP = "voila/render/notebooks/app.ipynb"
_GITHUB = re.compile(
    r"(?:\w+://)?(?:[^@/]+@)?github\.com(?::\d+/|[:/])([\w.-]+/[\w.-]+?)(?:\.git)?/?"
)


def repository(root: Path = ROOT) -> str | None:
    """As owner/name on GitHub: that of the running workflow, or else of the remote `origin`."""
    if name := os.environ.get("GITHUB_REPOSITORY"):
        return name
    remote = ["git", "remote", "get-url", "origin"]
    address = subprocess.run(remote, cwd=root, capture_output=True, text=True).stdout
    found = _GITHUB.fullmatch(address.strip())
    return found[1] if found else None


def link(name: str, path: str) -> str:
    """HEAD is the default branch, whatever it is called."""
    return f"https://mybinder.org/v2/gh/{name}/HEAD?urlpath={quote(path, safe='')}"


def badge(text: str, path: str) -> str:
    """For the site, which loads no image from elsewhere. Empty if there is no address."""
    name = repository()
    return f'<a class="badge" href="{link(name, path)}">{text} <b>Binder</b></a>' if name else ""


def readme_badges(name: str) -> str:
    return "\n".join(
        f"[![{text} on Binder](https://mybinder.org/badge_logo.svg)]({link(name, path)}) {text}  "
        for text, path in (("The quick start", QUICK_START), ("The app", APP))
    )


if __name__ == "__main__":
    if (own := repository()) is None:
        sys.exit("The remote `origin` is not on GitHub. Set GITHUB_REPOSITORY to owner/name.")
    print(f"{readme_badges(own)}\n\nFor a README:\n\n```markdown\n{readme_badges(own)}\n```")
