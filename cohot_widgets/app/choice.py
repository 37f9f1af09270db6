"""Files together with how to read them, and the form that changes how."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..readers.options import Options
from ..readers.reading import read_logged
from ..readers.typed import KEYWORDS, column, parsed, reworded
from ..snapshots import Snapshots
from ..support.log import Log
from .uploads import Upload

# Visitors cannot lift the size limit.
FIELDS = tuple(name for name in KEYWORDS if name != "max_mb")
_WORDS = {" Pass ": " Choose ", " pass ": " choose "}
_VALUES = {"True": "yes", "False": "no"}


@dataclass(frozen=True)
class Choice:
    files: list[Path]
    #: Options as they stand in the form.
    typed: Mapping[str, str] = field(default_factory=dict)
    #: Options and parameters from Python or the command line.
    options: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, Any] = field(default_factory=dict)
    #: Keeps the uploaded files alive.
    uploads: tuple[Upload, ...] = ()
    log: Log = field(default_factory=Log)

    def retyped(self, values: Mapping[str, Any]) -> "Choice":
        kept = {name: text for name, text in self.typed.items() if name not in FIELDS}
        typed = {name: str(values[name]) for name in FIELDS if str(values.get(name, "")).strip()}
        return replace(self, typed=kept | typed, log=Log())

    def read(self) -> Snapshots:
        typed = {name: parsed(name, text) for name, text in self.typed.items()}
        return read_logged(self.files, Options.of({**self.options, **typed}), self.log)

    def form(self) -> list[dict[str, Any]]:
        """The fields that mean something for these files."""
        shown = self.log.applicable | self.typed.keys() | {"frames"}
        if "coarsen" not in shown:
            shown |= {"period"}
        return [self._field(name) for name in FIELDS if name in shown]

    def _field(self, name: str) -> dict[str, Any]:
        keyword, offer = KEYWORDS[name], self.log.offers.get(name)
        value = self.typed.get(name, "")
        choices = list(dict.fromkeys(offer.choices if offer else keyword.choices))
        nothing = "none" if offer and keyword.parse is column and name != "x" else None
        choices += [nothing] if nothing else []
        choices += [value] * (bool(choices and value) and value not in choices)
        return {
            "name": name,
            "label": keyword.label,
            "help": keyword.help[0].upper() + keyword.help[1:] + ".",
            "example": keyword.example,
            "choices": choices,
            "value": value,
            "taken": (offer.taken or nothing) if offer and not value else None,
            "main": name == "frames" or (offer is not None and len(offer.choices) > 1),
        }

    def worded(self, message: str) -> str:
        """For the page: it names the form's fields, and none of the server's folders."""

        def spell(name: str, value: str) -> str | None:
            if name not in FIELDS:
                return None
            if value == "False" and not KEYWORDS[name].choices:
                value = "none"
            return f"“{KEYWORDS[name].label}{': ' if value else ''}{_VALUES.get(value, value)}”"

        # The menus list the columns.
        message = re.sub(r" The columns are .*(?= Pass )", "", message)
        for folder in {str(file.parent) for file in self.files if len(file.parts) > 2}:
            message = message.replace(folder, "…")
        return reworded(message, spell, _WORDS, (file.name for file in self.files))

    def mendable(self, message: str) -> bool:
        """Whether the form could put right what this message complains of."""
        named = any(f"{entry['name']}=" in message for entry in self.form())
        return named or bool(self.log.offers or self.typed)
