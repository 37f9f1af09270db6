"""Text that comes as counted blocks of lines, one line a particle."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ...core.errors import Fault, check_count
from ...core.notes import Phrase, quoted

COPY_AGAIN = Phrase("Copy it again, or choose the complete frames with {frames=}.")


class Block:
    """Lines of fields, kept as text until a column is asked for."""

    def __init__(self, lines: list[str], first: int) -> None:
        self.lines = lines
        self._first = first
        self._fields: list[str] = []
        self._width = 0

    def split(self, width: int) -> None:
        for k, line in enumerate(self.lines):
            fields = line.split()
            if len(fields) != width:
                raise self._damaged(k, f"has {len(fields)} values where {width} are expected")
            self._fields += fields
        self._width = width

    def cut(self, start: int, size: int, width: int) -> None:
        """As `split`, for fields of a fixed size, which may touch."""
        stop = start + size * width
        for k, line in enumerate(self.lines):
            if len(line.rstrip()) < stop:
                raise self._damaged(k, f"ends before its {width} values do")
        starts = range(start, stop, size)
        self._fields = [line[at : at + size] for line in self.lines for at in starts]
        self._width = width

    def _damaged(self, k: int, problem: str) -> ValueError:
        finding = f"line {self._first + k} {problem}: {quoted(self.lines[k].strip())}."
        return Fault.DAMAGED(finding, "It is cut short or damaged; write it again.")

    def numbers(self, columns: Sequence[int]) -> Floats:
        return np.column_stack([self._column(column) for column in columns])

    def ids(self, column: int) -> NDArray[np.generic]:
        texts = self._fields[column :: self._width]
        try:
            return np.array([int(text) for text in texts], np.int64)
        except (ValueError, OverflowError):
            return np.array([text[:64] for text in texts])

    def _column(self, column: int) -> Floats:
        texts = self._fields[column :: self._width]
        try:
            values = np.array([float(text) for text in texts])
        except ValueError:
            values = np.array([to_float(text) for text in texts])
        if not np.isfinite(values).all():
            k = int(np.argmin(np.isfinite(values)))
            raise Fault.BAD_DATA(
                f"line {self._first + k}: {quoted(texts[k])} is not a finite number.",
                Phrase("Correct it, or choose other frames with {frames=}."),
            )
        return values


def to_float(text: str) -> float:
    """NaN if it is not a number. Fortran writes 1.0D+03."""
    try:
        return float(text.replace("D", "e").replace("d", "e"))
    except ValueError:
        return np.nan


class Records:
    """Reads lines and counts them, for messages."""

    def __init__(self, text: Iterator[str]) -> None:
        self._text = text
        self.number = 0

    def line(self, strip: bool = True) -> str:
        (line,) = self.block(1, "header lines").lines
        return line.strip() if strip else line

    def next_filled(self) -> str:
        """The next line with something on it, or "" at the end."""
        for line in self._text:
            self.number += 1
            if line.strip():
                return line.replace("\0", "").strip() or "\0"
        return ""

    def block(self, count: int, what: str = "atoms") -> Block:
        check_count(count, what)
        block = Block(list(islice(self._text, count)), self.number + 1)
        self.number += len(block.lines)
        if len(block.lines) < count:
            raise Fault.DAMAGED(
                f"it is cut short: it ends at line {self.number}, after {len(block.lines)} of "
                f"{count} {what}.",
                COPY_AGAIN,
            )
        return block

    def count(self, line: str) -> int:
        if not (line.isascii() and line.isdigit() and len(line) < 19):
            raise self.unexpected(line, "the number of atoms")
        return int(line)

    def unexpected(self, line: str, expected: str) -> ValueError:
        return Fault.DAMAGED(
            f"line {self.number} should hold {expected}, not {quoted(line)}. It is damaged, or "
            "the count before it is wrong; write it again."
        )
