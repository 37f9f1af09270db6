"""What a widget is doing. It is in one of three states, and only `Live` moves it between them.

| In         | A dragged slider, on heavy work | Any other change | The result | Stop, a failure |
|------------|---------------------------------|------------------|------------|-----------------|
| Idle       | Previewing                      | Working          |            |                 |
| Previewing | Previewing                      | Working          |            | Idle            |
| Working    | Previewing                      | Working, anew    | Idle       | Idle            |
"""

from dataclasses import dataclass
from typing import NamedTuple

from .findings import Findings
from .job import Job
from .preview import Preview


class Outcome(NamedTuple):
    found: Findings
    #: The samples from which later changes are previewed, if the work is heavy enough for that.
    preview: Preview | None


@dataclass(frozen=True)
class Idle:
    """Nothing is under way, and nothing is expected."""


@dataclass(frozen=True)
class Previewing:
    """The browser has a preview, and will ask for the exact result once its slider rests."""


@dataclass(frozen=True)
class Working:
    """A job is under way. The traits keep their old values until its outcome is shown."""

    job: Job[Outcome]


Activity = Idle | Previewing | Working
