"""A saved result inside a map, which stays a file of its own format.

A TIFF or a NetCDF 4 file is followed by the archive: their readers stop where their own offsets
end, and an archive is read from its end. GeoJSON has it as one more member, in base 64.
"""

import base64
import io
import json
import zipfile
from collections.abc import Callable
from typing import BinaryIO

_MEMBER = "cohot_widgets_result"
_MAPS = (b"II*\0", b"II+\0", b"MM\0*", b"MM\0+", b"\x89HDF")


def write_carried(file: BinaryIO, carrier: bytes, archive: Callable[[BinaryIO], None]) -> None:
    """`archive` writes the result. An empty `carrier` leaves it on its own."""
    if not carrier.startswith(b"{"):
        file.write(carrier)
        archive(file)
        return
    archive(content := io.BytesIO())
    file.write(carrier.rstrip().removesuffix(b"}"))
    file.writelines([f',\n"{_MEMBER}":"'.encode(), base64.b64encode(content.getbuffer()), b'"}\n'])


def archive_in(file: BinaryIO) -> BinaryIO | None:
    """None if the file holds none."""
    head = file.read(4)
    file.seek(0)
    if head.startswith(b"PK") or (head in _MAPS and zipfile.is_zipfile(file)):
        return file
    if head.startswith(b"{") and _MEMBER.encode() in (text := file.read()):
        return io.BytesIO(base64.b64decode(json.loads(text)[_MEMBER]))
    return None
