"""The files that a command reads and writes."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..readers.paths import expand
from ..support.log import Log
from ..tables.names import natural


def input_files(names: list[str], log: Log) -> list[Path]:
    if names == sorted(names) != sorted(names, key=natural):
        log.warn(
            "the files are in alphabetical order, with 10 before 2, as a shell lists them. "
            "For natural order, put the glob in quotes."
        )
    return expand(names, log)


def output_path(name: str, inputs: list[Path], suffixes: Sequence[str]) -> Path:
    """Checked before the work starts, so that none is wasted."""
    path = Path(name).expanduser()
    # Links count too, so compare the files rather than their names.
    if path.resolve().exists() and any(path.resolve().samefile(file) for file in inputs):
        raise ValueError(f"{name} is an input, which is never overwritten. Choose another -o.")
    if path.suffix.lower() not in suffixes:
        endings = f"{', '.join(suffixes[:-1])} or {suffixes[-1]}"
        raise ValueError(f"cannot tell what to write to {name}. End it in {endings}.")
    if path.is_dir() or not path.resolve().parent.is_dir():
        problem = "it is a folder" if path.is_dir() else "its folder does not exist"
        raise ValueError(f"cannot write {name}: {problem}. Choose another -o.")
    if not os.access(path.resolve().parent, os.W_OK):
        raise ValueError(f"cannot write {name}: its folder is read-only. Choose another -o.")
    return path


@contextmanager
def writing(output: Path) -> Iterator[None]:
    """The system's error would name the hidden draft, and not the user's file."""
    try:
        yield
    except OSError as error:
        raise ValueError(f"cannot write {output}: {error.strerror or error}.") from None
