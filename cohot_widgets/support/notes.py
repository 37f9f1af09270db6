"""`Note`: a sentence for people that programs need not read."""

from collections.abc import Mapping
from functools import partial
from types import MappingProxyType
from typing import Any


class Note(str):
    """A remark on a result. As a string it is its finding and its advice.

    Args:
        code: Its kind, such as "not-converged". Codes stay the same when the words change.
        finding: What is the case.
        advice: What to do about it, if anything.
        change: The parameters that it advises, if it knows their values.

    >>> import cohot_widgets as cw
    >>> note = cw.find_coherent_sets(cw.datasets.double_gyre()[:51:10]).notes[-1]
    >>> note.code, dict(note.change)
    ('unused-ids', {'motion': 'tracks'})
    """

    code: str
    finding: str
    advice: str
    change: Mapping[str, Any]

    def __new__(cls, code: str, finding: str, advice: str = "", **change: Any) -> "Note":
        note = super().__new__(cls, f"{finding} {advice}" if advice else finding)
        vars(note).update(code=code, finding=finding, advice=advice)
        vars(note)["change"] = MappingProxyType(change)
        return note

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a Note cannot be changed.")

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Note, **self.change), (self.code, self.finding, self.advice)
