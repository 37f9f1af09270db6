"""Everything that decides a result: the parameters, their frames, and what is sought."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields
from numbers import Integral
from typing import Any

from ..results.parameters import Parameters
from ..support.notes import Note

PARAMETERS = tuple(field.name for field in fields(Parameters))
SETTINGS = (*PARAMETERS, "frames", "view")
VIEWS = ("sets", "vortices")

FrameRange = tuple[int, int, int]


@dataclass(frozen=True)
class Settings:
    parameters: Parameters
    #: First, last and stride.
    frames: FrameRange
    #: How many frames the data has.
    length: int
    view: str = "sets"

    def values(self) -> dict[str, Any]:
        return {**asdict(self.parameters), "frames": self.frames, "view": self.view}

    def changed(self, changes: Mapping[str, Any]) -> Settings:
        """With these values. An older value that they rule out gives way."""
        values = self.values() | {k: checked(k, v, self.length) for k, v in changes.items()}
        frames, view = values.pop("frames"), values.pop("view")
        for name, value in _concessions(values):
            if name not in changes:
                values[name] = value
        return Settings(Parameters(**values), frames, self.length, view)

    @property
    def census_motion(self) -> str:
        """Vortices need paths, so for them no motion means whichever there is."""
        return "auto" if self.parameters.motion == "none" else self.parameters.motion

    @property
    def chosen(self) -> list[int]:
        """The frames in use. The last is always one of them, even after a shorter step."""
        first, last, stride = self.frames
        return [*range(first, last, stride), last]

    def renumbered(self, note: Note) -> Note:
        """A result counts the chosen frames, and a change of `frames` counts all of them."""
        if "frames" not in note.change:
            return note
        frames = (*(self.chosen[t] for t in note.change["frames"]), self.frames[2])
        return Note(note.code, note.finding, note.advice, **{**note.change, "frames": frames})


def checked(name: str, value: Any, length: int) -> Any:
    """One setting on its own, in its plain form."""
    if name == "frames":
        return _checked_frames(value, length)
    if name == "view":
        if not isinstance(value, str) or value not in VIEWS:
            raise ValueError(f"view must be one of {VIEWS}, not {value!r}.")
        return str(value)
    return getattr(Parameters(**{name: value}), name)


def _checked_frames(value: Any, length: int) -> FrameRange:
    if value is None:
        return 0, length - 1, 1
    given = tuple(value) if isinstance(value, tuple | list) else ()
    if len(given) in (2, 3) and all(isinstance(v, Integral) for v in given):
        first, last, stride = (*map(int, given), 1)[:3]
        first, last = (t + length if t < 0 else t for t in (first, last))
        if 0 <= first < last < length and stride >= 1:
            return first, last, stride
    raise ValueError(
        f"frames must be (first, last, stride) with 0 ≤ first < last ≤ {length - 1} and a "
        f"stride of at least 1, not {value!r}."
    )


def _concessions(values: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Values that would end a conflict, mildest first. Each is judged after the one before."""
    if values["method"] != "entropic" and values["kappa"] not in ("auto", math.inf):
        yield "kappa", "auto"
    if values["clustering"] == "sign" and values["n_sets"] not in ("auto", 2):
        yield "n_sets", "auto"
    for name in ("n_sets", "n_vectors"):
        count = values["n_sets"]
        numbers = "auto" not in (count, values["n_vectors"])
        if values["clustering"] == "seba" and numbers and count > values["n_vectors"] + 1:
            yield name, "auto" if name == "n_sets" else count - 1
