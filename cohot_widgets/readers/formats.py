"""Which reader a file needs. Its content decides, so any name will do."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib import import_module

from ..snapshots.frame import Frame
from ..snapshots.raster import Raster, Volume
from ..snapshots.rows import Rows
from ..support.log import Log
from .foreign import refuse_foreign
from .grids.tracked_masks import LINEAGES
from .options import Options
from .source import Source
from .text import preview

#: A reader yields one of these for each frame. It is called, if at all, before the next is taken.
#: A table yields its rows instead, as they may make frames only with those of other files.
Loader = Callable[[], Frame | Raster | Volume] | Rows

SUPPORTED = (
    "CSV, TSV, xlsx, Parquet, TrackMate XML, AnnData, LAMMPS dumps, XYZ, gro, pdb, xtc, trr, dcd, "
    "Amber, OpenPTV, PNG, JPEG, TIFF, PGM, video, NumPy, MATLAB, NetCDF, Zarr, OME-Zarr, HDF5, "
    "ESRI ASCII, and ODIM, KNMI and RADOLAN radar"
)
_BINARY = {
    rb"[A-Z%][A-Z0-9]\d{15}BY": "grids.radolan",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0\0\0\0|P[1-6]\s+(#|\d+\s+[\d#])": "grids.pictures",
    rb"II[*+]\0|MM\0[*+]": "grids.tiff",
    rb"\x93NUMPY": "grids.numpy_files",
    rb"CDF[\x01\x02\x05]": "grids.netcdf",
    rb"MATLAB [57]\.": "grids.matlab",
    rb"(.{512})?\x89HDF\r\n": "grids.hdf5",
    rb"PAR1": "tables.parquet",
    rb"\0...(ftyp(?!hei|mif|avi)|moov|mdat|wide)|RIFF.{4}AVI |\x1aE\xdf\xa3": "grids.video",
}
_MOLECULAR = {
    rb"\0\0\x07\xcb": "XTC",
    rb"\0\0\x07\xc9": "TRR",
    rb"(T\0{3}|\0{3}T)(\0{4})?CORD": "DCD",
    rb"((HEADER|TITLE |REMARK|CRYST1|MODEL |COMPND|AUTHOR).*\n(.*\n)*?)?"
    rb"(ATOM  |HETATM)[ \d]{4}\d .{18}([ \d-]{4}\.\d{3}){3}"
    rb"|HEADER {4}.{40}\d\d-[A-Z]{3}-\d\d": "PDB",
}
_GRO = rb".*\n *\d+ *\r?\n[ \d-]{4}\d.{10}[ \d]{4}\d([ \d-]{4}\.\d+){3}"
_TEXT = {
    r"\s*ITEM: ": "trajectories.lammps",
    r"(?i)\s*(ncols|nrows)[ \t]+\d": "grids.esri",
    r"\s*(<\?xml.*?>\s*)?<(TrackMate|Tracks nTracks)": "tables.trackmate",
    r"\s*\d+[ \t]*\n([ \t]*(-?\d+[ \t]+){2}(-?\d+\.\d+[ \t]*){3}\n){2}": "trajectories.openptv",
    r"\s*\d+[ \t]*\n.*\n[ \t]*[^\s,;]+([ \t]+[^\s,;]+){2}": "trajectories.xyz",
}


def loaders(source: Source, options: Options, log: Log) -> Iterator[Loader]:
    module = import_module(f".{detect(source)}", __package__)
    return module.frames(source, options, log)


def ready(frames: Iterable[Frame]) -> Iterator[Callable[[], Frame]]:
    """Loaders of frames that are loaded already."""
    return (partial(_itself, frame) for frame in frames)


def _itself(frame: Frame) -> Frame:
    return frame


def molecular_format(head: bytes) -> str:
    """chemfiles' name for it, or ""."""
    return next((name for magic, name in _MOLECULAR.items() if re.match(magic, head)), "")


def detect(source: Source) -> str:
    if source.path.is_dir():
        return "grids.zarr_stores"
    head = source.head
    if not head:
        raise ValueError("it is empty. Export or copy it again.")
    for magic, name in _BINARY.items():
        if re.match(magic, head, re.DOTALL):
            return name
    if re.match(_GRO, head):
        return "trajectories.gro"
    if molecular_format(head):
        return "trajectories.molecules"
    if head.startswith(b"PK\x03\x04"):
        members = source.members()
        if "xl/workbook.xml" in members:
            return "tables.xlsx"
        if any(name.endswith(".npy") for name in members):
            return "grids.numpy_files"
        if "content.xml" in members:
            raise ValueError("it is an OpenDocument file. Save it as xlsx or CSV.")
        raise ValueError("it is a zip archive. Unpack it, and read what is inside.")
    text = preview(head)
    if re.match(r"(ptv|rt)_is\.\d", source.path.name):
        return "trajectories.openptv"
    if source.path.name in LINEAGES and re.match(r"(\d+\s+){3}\d+\s", text):
        raise ValueError(
            "it lists the lineages of a Cell Tracking Challenge folder, and has no positions. "
            "Read it together with its masks, and no other files."
        )
    for pattern, name in _TEXT.items():
        if re.match(pattern, text):
            return name
    refuse_foreign(head)
    visible = text.replace("\0", "")
    if not visible or len(re.findall(r"[\x01-\x08\x0e-\x19]", visible)) > len(visible) / 50:
        raise ValueError(f"its format is not supported. These are: {SUPPORTED}.")
    return "tables.delimited"
