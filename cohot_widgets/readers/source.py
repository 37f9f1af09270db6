"""One file's bytes, unpacked as they are read and never more than the limit, and as text."""

import bz2
import gzip
import io
import lzma
import math
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from charset_normalizer import from_bytes

from ..core.errors import Fault, ReadError, file_name, library_errors
from ..core.notes import Log, Phrase
from .options import MAX_MB

_BLOCK = 1 << 20
_PACKERS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
# A table has too few letters to tell one code page from another: among all of them, "x (µm)" is
# taken for Chinese. Digits and separators are the same in each, so a wrong page only garbles names.
_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]


class Source:
    """`alone` says that no other file is read with this one."""

    def __init__(self, path: Path, max_mb: float | None = None, alone: bool = True) -> None:
        self.path = path
        #: The next file. It is `covered` if this one's header names it, and yields its frames.
        self.next: Source | None = None
        self.covered = False
        #: What the reader of the file before has left for this one's.
        self.handed: Any = None
        self.max_mb = max_mb or MAX_MB
        self.alone = alone
        #: How many frames its header promises, and how many points each, where that is known.
        self.declared: tuple[int, int] | None = None

    def declare(self, frames: int, points: int = 0) -> None:
        """To be called before those frames are yielded, so that too many are refused unread."""
        self.declared = frames, points

    @contextmanager
    def on_disk(self, in_part: bool) -> Iterator[Path]:
        """For libraries that want a path: the file itself, or an unpacked copy."""
        if not self._unpack:
            if not in_part:
                self._check_whole()
            yield self.path.absolute()
            return
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder, "unpacked")).write_bytes(self.read())
            yield copy

    @cached_property
    def _unpack(self) -> Callable[..., Any] | None:
        with self.path.open("rb") as file:
            start = file.read(10)
        return next((opener for magic, opener in _PACKERS.items() if re.match(magic, start)), None)

    @cached_property
    def head(self) -> bytes:
        """The first bytes, which tell the format."""
        with self._plain() as file:
            return file.read(1 << 16)

    @cached_property
    def preview(self) -> str:
        """The first bytes as text."""
        return _tidy(self.head.decode(_encoding_of(self.head)))

    def text(self, encoding: str | None, log: Log) -> str:
        """The whole text, with plain line ends."""
        data = self.read()
        name = encoding or _encoding_of(data)
        if not encoding and name in ("cp1252", "latin_1"):
            finding = f"The text is not UTF-8 and was read as {name}; "
            log.note("encoding", finding + Phrase("{encoding=} overrides that."))
        try:
            return _tidy(data.decode(name))
        except UnicodeError as error:
            advice = Phrase("{~Pass} another {encoding=}, or save it again.")
            raise Fault.BAD_DATA(f"it is not valid {name} text ({error}).", advice) from None

    @contextmanager
    def _plain(self) -> Iterator[IO[bytes]]:
        with (self._unpack or open)(self.path, "rb") as file:
            try:
                yield file
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                finding = f"it is damaged or cut short ({error})."
                raise Fault.DAMAGED(finding, "Copy it again.") from None

    def check_size(self, size: int, unpacked: bool = True) -> None:
        if size > self.max_mb * 1e6:
            limit = f"{self.max_mb:g} MB{' once decompressed' if unpacked else ''}"
            advice = Phrase("Use a smaller part of it ({frames=} does that for a trajectory), ")
            advice += Phrase("or raise the limit with {max_mb=}.")
            raise Fault.TOO_LARGE(f"it is too large: over the size limit of {limit}.", advice)

    def _check_whole(self) -> None:
        if not self._unpack:
            self.check_size(self.path.stat().st_size, unpacked=False)
            return
        # Measure before keeping anything, so that a refusal costs no memory.
        size = 0
        with self._plain() as file:
            while block := file.read(_BLOCK):
                size += len(block)
                self.check_size(size)

    def read(self) -> bytes:
        self._check_whole()
        with self._plain() as file:
            return file.read()

    def seekable(self, in_part: bool = False) -> IO[bytes]:
        """For libraries. A plain file that is read `in_part` may have any size."""
        if self._unpack:
            return io.BytesIO(self.read())
        if not in_part:
            self._check_whole()
        return self.path.open("rb")

    def members(self) -> dict[str, int]:
        """The names and unpacked sizes in a zip archive, which must fit the limit together."""
        with self.seekable() as file, library_errors("zip, xlsx or npz file"):
            sizes = {info.filename: info.file_size for info in zipfile.ZipFile(file).infolist()}
        self.check_size(sum(sizes.values()))
        return sizes

    def lines(self, in_part: bool, encoding: str | None = None) -> Iterator[str]:
        """The text, streamed. A file that is read `in_part` may have any size."""
        if not in_part:
            self._check_whole()
        encoding = encoding or _encoding_of(self.head)
        with self._plain() as file, io.TextIOWrapper(file, encoding, errors="replace") as text:
            while block := text.read(1 << 16):
                # A line without end would gather in memory.
                if len(rest := text.readline(_BLOCK)) == _BLOCK:
                    raise Fault.DAMAGED("it is damaged: a line has over 1 MB. Copy it again.")
                yield from io.StringIO(block + rest)


@contextmanager
def unchanged(files: Sequence[Path]) -> Iterator[None]:
    """Refuses what was read, or went wrong, while a file was cut or replaced. It may grow."""
    before = list(map(_state, files))
    try:
        yield
    finally:
        for file, (start, *rest) in zip(files, before, strict=True):
            now, *changed = _state(file)
            if now != start or (changed != rest and changed[:1] <= rest[:1]):
                finding = f"{file_name(file)}: it was cut or replaced while it was read."
                raise Fault.DAMAGED(finding, "Read it again once it is whole.", ReadError)


def _state(path: Path) -> tuple[Any, ...]:
    """Which file it is, by its number and its first bytes; then its size and its last change."""
    with suppress(OSError):
        if path.is_dir():  # A Zarr store is as new as its folders.
            return (max(each.stat().st_mtime_ns for each in (path, *path.iterdir())),)
        with path.open("rb") as file:
            facts = os.fstat(file.fileno())
            return (facts.st_ino, file.read(256)), facts.st_size, facts.st_mtime_ns
    return (None,)


def _encoding_of(data: bytes) -> str:
    # No text is too odd to be data. Latin-1 fits any bytes, so there is always a best match.
    best = from_bytes(
        data, threshold=math.inf, cp_isolation=_ENCODINGS, preemptive_behaviour=False
    ).best()
    assert best is not None
    return "utf_8_sig" if best.encoding == "utf_8" else best.encoding


def _tidy(text: str) -> str:
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
