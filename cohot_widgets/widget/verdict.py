"""The evidence for the result on show, worked out in slices while the browser is idle."""

import time

from ..results.evidence import Evidence
from ..support.threads import one_blas_thread
from .steady import ShownResult
from .wire import Wire


class Verdict:
    def __init__(self, look: ShownResult) -> None:
        self.look, self._work = look, look.result.weighing()
        self.wire: Wire | None = None

    def advance(self, seconds: float) -> None:
        """Work for about this long, or until `wire` is there."""
        deadline = time.monotonic() + seconds
        with one_blas_thread():
            try:
                while self.wire is None and time.monotonic() < deadline:
                    next(self._work)
            except StopIteration as stop:
                self.wire = evidence_wire(self.look, stop.value)


def evidence_wire(look: ShownResult, evidence: Evidence) -> Wire:
    return {
        "result": look.serial,
        "verdict": evidence.verdict,
        "sentence": evidence.sentence,
        "chance": evidence.chance.tolist(),
    }
