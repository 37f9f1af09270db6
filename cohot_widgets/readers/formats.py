"""Which reader a file needs. Its content decides, so any name will do."""

import re
from collections.abc import Callable, Iterator
from importlib import import_module

from ..snapshots.frame import Frame
from ..snapshots.raster import Raster
from ..support.log import Log
from .options import Options
from .source import Source
from .text import preview

#: A reader yields one of these for each frame. It is called, if at all, before the next is taken.
Loader = Callable[[], Frame | Raster]

SUPPORTED = (
    "CSV, TSV, xlsx, Parquet, LAMMPS dumps, XYZ, PNG, JPEG, TIFF, PGM, NumPy, NetCDF, HDF5, "
    "ESRI ASCII and RADOLAN"
)
_BINARY = {
    rb"[A-Z%][A-Z0-9]\d{15}BY": "grids.radolan",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0\0\0\0|P[1-6]\s+(#|\d+\s+[\d#])": "grids.pictures",
    rb"II[*+]\0|MM\0[*+]": "grids.tiff",
    rb"\x93NUMPY": "grids.numpy_files",
    rb"CDF[\x01\x02]": "grids.netcdf",
    rb"(.{512})?\x89HDF\r\n": "grids.hdf5",
    rb"PAR1": "tables.parquet",
}
_TEXT = {
    r"\s*ITEM: ": "trajectories.lammps",
    r"(?i)\s*(ncols|nrows)[ \t]+\d": "grids.esri",
    r"\s*\d+[ \t]*\n.*\n[ \t]*[^\s,;]+([ \t]+[^\s,;]+){2}": "trajectories.xyz",
}
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain xlsx or CSV",
    rb".{257}ustar": "a tar archive. Unpack it and read the folder",
    rb"CDF\x05": "NetCDF in the CDF-5 layout. Convert it with: nccopy -k nc4",
    rb"GRIB": "a GRIB file. Convert it to NetCDF",
    rb'\s*(\[\s*)?\{\s*"': "JSON. Save it as CSV",
    rb"(?i)\s*<(!doctype|html|\?xml)": "a web page or XML, not data. Download or export it again",
}


def loaders(source: Source, options: Options, log: Log) -> Iterator[Loader]:
    module = import_module(f".{_detect(source)}", __package__)
    return module.frames(source, options, log)


def _detect(source: Source) -> str:
    head = source.head
    if not head:
        raise ValueError("it is empty. Export or copy it again.")
    for magic, name in _BINARY.items():
        if re.match(magic, head, re.DOTALL):
            return name
    if head.startswith(b"PK\x03\x04"):
        members = source.members()
        if "xl/workbook.xml" in members:
            return "tables.xlsx"
        if any(name.endswith(".npy") for name in members):
            return "grids.numpy_files"
        raise ValueError("it is a zip archive. Unpack it, or save a spreadsheet as xlsx or CSV.")
    for magic, what in _FOREIGN.items():
        if re.match(magic, head, re.DOTALL):
            raise ValueError(f"it is {what}.")
    text = preview(head)
    for pattern, name in _TEXT.items():
        if re.match(pattern, text):
            return name
    visible = text.replace("\0", "")
    if not visible or len(re.findall(r"[\x01-\x08\x0e-\x19]", visible)) > len(visible) / 50:
        raise ValueError(f"its format is not supported. These are: {SUPPORTED}.")
    return "tables.delimited"
