"""Paths, folders and globs as a list of files."""

import glob
import os
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from ..core.errors import Fault, MissingFileError, ReadError, file_name
from ..core.notes import Log, Phrase, listing
from ..data.tables.names import natural
from .formats import refuse_foreign_folder

# What lies beside data in a folder without being data.
_COMPANION = re.compile(
    r"(readme|licen[cs]e|~\$).*|thumbs\.db|desktop\.ini|log\.lammps|_success|_(common_)?metadata"
    r"|.*\.(md|prj|tfw|json|xml|ya?ml|py|ipynb|html|pdf|log)",
    re.IGNORECASE,
)
_OTHER_KIND = r"(?i)mask|seg|label|outline|flows|(?<![a-z])(?:ch?|w|z|pos)\d+"


def expand(paths: Any, log: Log) -> list[Path]:
    """A list keeps its order; a folder or a glob is sorted naturally (frame2 before frame10)."""
    single = isinstance(paths, str | bytes | os.PathLike) or not hasattr(paths, "__iter__")
    listed = [paths] if single or hasattr(paths, "read") else list(paths)
    if not listed:
        raise Fault.BAD_ARGUMENT("there are no files to read. Pass a path, folder, glob or list.")
    for path in listed:
        if not isinstance(path, str | os.PathLike):
            advice = "For data in memory use Snapshots.from_points, from_table or from_images."
            raise Fault.BAD_ARGUMENT(f"expected a path, got {type(path).__name__}.", advice)
    return [file for path in listed for file in _files(os.fspath(path), log)]


def _files(text: str, log: Log) -> list[Path]:
    path = Path(os.path.expanduser(text))
    # A name that exists is never a pattern, whatever brackets it has.
    if os.path.isfile(path) or (text and is_store(path)):
        return [path]
    if text and os.path.isdir(path):
        found = _contents(path)
        if skipped := [file.name for file in found if _COMPANION.fullmatch(file.name)]:
            log.note("skipped-files", f"Skipped {listing(sorted(skipped), 5)} in the folder.")
        files = [file for file in filter(_is_file, found) if file.name not in skipped]
        refuse_foreign_folder(path, files)
        problem = f"the folder {text} holds no data files"
        if not files and (inner := sorted(each.name for each in found if each.is_dir())):
            raise MissingFileError(f"{problem}, only the folders {listing(inner, 8)}. Read one.")
    else:
        files = list(filter(_is_file, map(Path, _matches(path))))
        problem = f"no file matches {text}" if "*" in text else f"there is no file {text}"
    if not files:
        raise MissingFileError(f"{problem}. Check the path; web addresses are not fetched.")
    return in_order(files, log)


def series_name(files: list[Path]) -> str:
    return " … ".join(map(file_name, files[:1] + files[1:][-1:]))


def refuse_interleaved(files: list[Path]) -> None:
    """Images that take turns with their masks, or with other channels or planes, are no series."""
    series: dict[str, list[Any]] = defaultdict(list)
    for file in files:
        # The number of a channel, a plane or a position belongs to the name.
        parts = re.split(r"(?i)(?<![a-z])((?:ch?|w|z|pos)\d+)|(\d+)", file.name)
        parts = [part or "" for part in parts]
        pattern = "".join("*" if part and k % 3 == 2 else part for k, part in enumerate(parts))
        series[pattern].append(tuple(parts[2::3]))
    counts = list(series.values())
    marks = {(Path(name).suffix, *re.findall(_OTHER_KIND, name)) for name in series}
    if len(marks) > 1 and len(counts[0]) > 1 and all(own == counts[0] for own in counts):
        finding = f"these are {len(series)} series side by side: {listing(series, 6)}."
        advice = Phrase('Read one of those patterns, or {~pass} {axes="YX"} if each is a time.')
        raise Fault.AMBIGUOUS(finding, advice, ReadError)


def is_store(path: Path) -> bool:
    """A Zarr store is a folder that counts as one file."""
    return any(os.path.isfile(path / name) for name in (".zgroup", ".zarray", "zarr.json"))


def _is_file(path: Path) -> bool:
    return os.path.isfile(path) or is_store(path)


def _contents(folder: Path) -> list[Path]:
    """Those of partitions such as time=3 too."""
    found = [Path(name) for name in glob.glob(os.path.join(glob.escape(str(folder)), "*"))]
    parts = [path for path in found if "=" in path.name and path.is_dir() and not path.is_symlink()]
    return [*found, *(inner for part in parts for inner in _contents(part))]


def in_order(files: list[Path], log: Log) -> list[Path]:
    files = sorted(files, key=lambda file: (natural(str(file)), str(file)))
    if files != sorted(files, key=lambda file: natural(str(file), decimals=True)):
        finding = f"the files were read in the order {listing((f.name for f in files), 8)}."
        advice = "If their names hold decimal numbers, pass a list in the right order."
        log.warn("guessed-order", finding, advice)
    return files


def _matches(pattern: Path) -> list[str]:
    folder = next((parent for parent in pattern.parents if os.path.isdir(parent)), Path())
    rest = os.path.relpath(pattern, folder)
    return glob.glob(os.path.join(glob.escape(str(folder)), rest), recursive=True)
