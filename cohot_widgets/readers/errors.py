"""The ways in which reading fails. Each is a ValueError."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..support.log import Log

MAX_POINTS = 50_000_000
MAX_FRAMES = 100_000
FOR_VELOCITY = "Give it to cw.tracers, cw.find_vortices or the app"


class ReadError(ValueError):
    """A file cannot be read as it is. The message is ready for the user."""


class MissingFileError(ReadError, FileNotFoundError):
    pass


class MissingLibraryError(ReadError, ImportError):
    pass


class VelocityFieldError(ReadError):
    """The file holds a flow, and nothing that the flow carries."""


def require(module: str, package: str, extra: str, user: str = "reading it") -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingLibraryError(
            f"{user} needs {package}. Install it with: pip install {package} "
            f"(the extras [{extra}] and [all] include it)."
        ) from None


@contextmanager
def library_errors(what: str) -> Iterator[None]:
    """Around calls into other libraries, which raise every kind of error on a damaged file."""
    try:
        yield
    except ReadError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise ReadError(
            f"it is damaged, cut short or not a readable {what} ({reason}). Save or copy it again."
        ) from error


def check_count(count: int, what: str, limit: int = MAX_POINTS) -> None:
    """To be called with what a header promises, before anything is allocated for it."""
    if count > limit:
        raise ReadError(
            f"it holds {count:,} {what}, over the limit of {limit:,}. Use a smaller part of it."
        )


def file_name(file: Path) -> str:
    # A name in another encoding than the system's has surrogates, which cannot be printed.
    return file.name.encode(errors="surrogateescape").decode(errors="replace")


@contextmanager
def blaming(file: Path, log: Log) -> Iterator[None]:
    """Puts the file's name on what goes wrong in it."""
    log.file = file_name(file)
    try:
        yield
    except ValueError as error:
        kind = type(error) if isinstance(error, ReadError) else ReadError
        raise kind(f"{log.file}: {error}") from error
    except OSError as error:
        raise ReadError(f"{log.file}: it cannot be opened ({error.strerror}).") from error
    finally:
        log.file = ""
