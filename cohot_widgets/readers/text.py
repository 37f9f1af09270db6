"""Bytes as text, in whichever encoding they were saved."""

import codecs
import re

from ..support.log import Log

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "gb18030", "cp932", "cp949", "big5"]


def unicode_encoding(head: bytes) -> str:
    """What a byte-order mark or the pattern of zero bytes says; UTF-8 if they say nothing."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    even, odd = (head[start:200:2] for start in (0, 1))
    if odd and 0 not in even and odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    if odd and 0 not in odd and even.count(0) > len(even) / 2:
        return "utf-16-be"
    return "utf-8-sig"


def preview(head: bytes) -> str:
    """Good enough to tell formats apart."""
    return re.sub(r"\r\n?", "\n", head.decode(unicode_encoding(head), "replace"))


def decode(data: bytes, encoding: str | None, log: Log) -> str:
    """The whole text, with plain line ends."""
    name = encoding or unicode_encoding(data)
    try:
        text = data.decode(name)
    except UnicodeError as error:
        if encoding or name != "utf-8-sig":
            raise ValueError(
                f"it is not valid {name} text ({error}). Pass another encoding=, or save it again."
            ) from None
        # Every code page agrees on digits and separators, so a wrong guess only garbles names.
        name = _code_page(data)
        log.note(f"The text is not UTF-8 and was read as {name}; encoding= overrides that.")
        text = data.removeprefix(codecs.BOM_UTF8).decode(name, "replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")


def _code_page(data: bytes) -> str:
    # A few accents among ASCII are too little for a statistical guess.
    run = re.search(rb"[\x80-\xff]{3}", data)
    if run is None:
        return "cp1252"
    from charset_normalizer import from_bytes

    start = data.rfind(b"\n", max(0, run.start() - 2000), run.start()) + 1 or run.start()
    sample = data[start : start + 100_000]
    best = from_bytes(sample.rpartition(b"\n")[0] or sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
