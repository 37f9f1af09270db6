"""Fill Numba's cache, by running the lessons with what their questions ask, and the examples."""

import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def warm() -> None:
    # Last on the path: students import the installed package, so its cache is the one to fill.
    sys.path.append(str(ROOT))
    from scripts.site.gallery import write_gallery
    from scripts.site.lessons import LESSONS, write_lesson

    with tempfile.TemporaryDirectory() as folder:
        for lesson in LESSONS:
            write_lesson(lesson, Path(folder))
        write_gallery(Path(folder))


if __name__ == "__main__":
    warm()
