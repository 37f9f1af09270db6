"""The header of a result that was saved in an earlier format, as today's format has it."""

import re
from typing import Any

# Formats 1 and 2 hold notes as plain text. These are their words, so they never change.
_CODES = {
    "The transport did not converge": "not-converged",
    "The SVD did not converge": "not-converged",
    "The sets are scattered": "scattered",
    "The cloud frays": "fraying",
    "really keep their set": "overstated",
    "This data has ids": "unused-ids",
}
_ADVICE = re.compile(r'(.*) (Try (motion|boundary)="(\w+)".*)')


def upgraded(header: dict[str, Any]) -> dict[str, Any]:
    if header["format"] < 4:
        header = header | {"bridges": []}
    if header["format"] >= 3:
        return header
    notes = [_coded(text) for text in header["notes"]]
    return header | {"notes": notes, "frames": len(header["steps"]) + 1, "checkpoints": []}


def _coded(text: str) -> tuple[str, str, str, dict[str, str]]:
    code = next((code for words, code in _CODES.items() if words in text), "other")
    if found := _ADVICE.fullmatch(text):
        return code, found[1], found[2], {found[3]: found[4]}
    return code, text, "", {}
