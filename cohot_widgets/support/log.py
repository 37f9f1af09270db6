"""What was chosen, dropped or left open while data was turned into snapshots."""

import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

_MOST_WARNINGS = 5
_muting = threading.RLock()


class DataWarning(UserWarning):
    """Part of the data was dropped or changed on the way in."""


class Offer(NamedTuple):
    """The values that a keyword may take for this data, and the one in use."""

    choices: tuple[str, ...]
    taken: str | None = None


class Log:
    """Collects notes. It outlives an error, so a form can show the choices that would mend it."""

    def __init__(self) -> None:
        self.notes: dict[str, None] = {}
        self.warnings: dict[str, None] = {}
        self.offers: dict[str, Offer] = {}
        #: The keywords that mean something for this data.
        self.applicable: set[str] = set()
        #: Values of keywords, as they would be typed, that a warning advises.
        self.cures: dict[str, str] = {}
        #: The first image as it came, for a form to show.
        self.image: Any = None
        #: The file being read, if any.
        self.file = ""

    def note(self, text: str) -> None:
        self.notes[text] = None

    def warn(self, text: str, **cures: str) -> None:
        self.cures |= cures
        text = f"{self.file}: {text}" if self.file else text[0].upper() + text[1:]
        self.notes[text] = self.warnings[text] = None

    def take(self, other: "Log") -> None:
        """Add what was collected on a trial that is now kept."""
        self.notes |= other.notes
        self.warnings |= other.warnings
        self.offers |= other.offers
        self.applicable |= other.applicable
        self.cures |= other.cures

    def emit(self) -> None:
        """Raise one warning for everything, at the line that called our caller."""
        if self.warnings:
            texts = list(self.warnings)
            more = len(texts) - _MOST_WARNINGS
            tail = [f"{more} more are in the snapshots' notes."] if more > 0 else []
            warnings.warn(" ".join(texts[:_MOST_WARNINGS] + tail), DataWarning, stacklevel=3)


@contextmanager
def muted(category: type[Warning]) -> Iterator[None]:
    """For a library's chatter. Two threads that overlapped here would mute it for good."""
    with _muting, warnings.catch_warnings():
        warnings.simplefilter("ignore", category)
        yield


def quoted(value: Any) -> str:
    """A user's value for a message: short, and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:59] + "…")


def listing(values: Iterable[Any], most: int = 40) -> str:
    shown = [str(value) if isinstance(value, int) else quoted(value) for value in values]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more
