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
        "headline": evidence.headline,
        "tone": _tone(evidence),
        "contradicted": evidence.contradicted,
        "sentence": evidence.sentence,
        "chance": evidence.chance.tolist(),
    }


def _tone(evidence: Evidence) -> str:
    """The verdict whose colour the badge takes. What holds only in part is never green or red."""
    partly = evidence.verdict == "none" and "clear" in evidence.verdicts
    return "weak" if evidence.contradicted or partly else evidence.verdict
