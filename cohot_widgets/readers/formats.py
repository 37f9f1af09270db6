"""The registry of readers, by a file's first bytes; and the formats that are known but refused."""

import re
from collections.abc import Collection, Iterable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from ..core.errors import Fault, ReadError
from ..core.notes import Phrase, keyword
from ..data.tables import names
from .grids.tracked_masks import LINEAGES
from .interface import Loaders, Log, Options, Source
from .options import READERS


class Format(NamedTuple):
    """A reader's row."""

    #: What it reads, for the message that lists all formats.
    title: str
    #: A pattern for the start of the file: bytes for its bytes, or a string for its text.
    start: bytes | str | None = None
    #: Whether it may yield a table's `Rows`.
    may_be_table: bool = False


_PICTURE = rb"(?s)\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0\0\0\0|P[1-6]\s+(#|\d+\s+[\d#])"
_VIDEO = rb"(?s)\0...(ftyp(?!hei|mif|avi)|moov|mdat|wide)|RIFF.{4}AVI |\x1aE\xdf\xa3"
_GRO = rb".*\n *\d+ *\r?\n[ \d-]{4}\d.{10}[ \d]{4}\d([ \d-]{4}\.\d+){3}"
_TRACKMATE = r"\s*(<\?xml.*?>\s*)?<(TrackMate|Tracks nTracks)"
_OPENPTV = r"\s*\d+[ \t]*\n([ \t]*(-?\d+[ \t]+){2}(-?\d+\.\d+[ \t]*){3}\n){2}"
_MOLECULAR = {
    rb"\0\0\x07\xcb": "XTC",
    rb"\0\0\x07\xc9": "TRR",
    rb"(T\0{3}|\0{3}T)(\0{4})?CORD": "DCD",
    rb"((HEADER|TITLE |REMARK|CRYST1|MODEL |COMPND|AUTHOR).*\n(.*\n)*?)?"
    rb"(\x1b\[[\d;]*m)*(ATOM  |HETATM)[ \d]{4}\d .{18}([ \d-]{4}\.\d{3}){3}"
    rb"|HEADER {4}.{40}\d\d-[A-Z]{3}-\d\d": "PDB",
}
#: By module. The first row that fits wins, and `detect` knows those with no pattern.
FORMATS = {
    "tables.delimited": Format("CSV, TSV", None, True),
    "tables.xlsx": Format("xlsx", None, True),
    "tables.parquet": Format("Parquet", rb"PAR1", True),
    "grids.radolan": Format("RADOLAN radar", rb"[A-Z%][A-Z0-9]\d{15}BY"),
    "grids.pictures": Format("PNG, JPEG, PGM", _PICTURE),
    "grids.tiff": Format("TIFF", rb"II[*+]\0|MM\0[*+]"),
    "grids.numpy_files": Format("NumPy", rb"\x93NUMPY", True),
    "grids.netcdf_files": Format("NetCDF, Amber", rb"CDF[\x01\x02\x05]", True),
    "grids.matlab": Format("MATLAB", rb"MATLAB [57]\.", True),
    "grids.hdf5": Format("HDF5, AnnData, ODIM and KNMI radar", rb"(?s)(.{512})?\x89HDF\r\n", True),
    "grids.grib": Format("GRIB", rb"(?s).{0,80}GRIB.{3}[\x01\x02]"),
    "grids.zarr_stores": Format("Zarr, OME-Zarr"),
    "grids.video": Format("video", _VIDEO),
    "trajectories.gro": Format("gro", _GRO),
    "trajectories.molecules": Format("pdb, xtc, trr, dcd", b"|".join(_MOLECULAR)),
    "trajectories.lammps": Format("LAMMPS dumps", r"\s*ITEM: "),
    "grids.esri": Format("ESRI ASCII", r"(?i)\s*(ncols|nrows)[ \t]+\d"),
    "tables.trackmate": Format("TrackMate XML", _TRACKMATE, True),
    "trajectories.openptv": Format("OpenPTV", _OPENPTV),
    "trajectories.xyz": Format("XYZ", r"\s*\d+[ \t]*\n.*\n[ \t]*[^\s,;]+([ \t]+[^\s,;]+){2}"),
}
SUPPORTED = ", ".join(row.title for row in FORMATS.values())
_OME = "Export it as OME-TIFF, as with Fiji or bfconvert"
POLAR = "Grid it with wradlib or Py-ART, and save that as NetCDF"
_POINTS = "Convert it with: ogr2ogr -f CSV -lco GEOMETRY=AS_XY"
_FOAM = (
    "Open the case in ParaView, and save its particles as CSV with Write Time Steps; "
    "or, for a flow, resample it to a grid and save that as NetCDF"
)
# What a case keeps beside its folders.
_FOAM_FILES = re.compile(r"All[a-z].*|log([._].*)?|.*\.(foam|OpenFOAM|sh)")
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain xlsx or CSV",
    rb".{257}ustar": "a tar archive. Unpack it and read the folder",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a 7z, RAR or zstd archive. Unpack it",
    rb"BUFR.{3}[\x02-\x04]": "a BUFR file. Convert it to ODIM HDF5 or NetCDF",
    rb"AR2V\d{4}|ARCHIVE2": f"NEXRAD polar radar data. {POLAR}",
    rb"<volume version": f"Rainbow polar radar data. {POLAR}",
    rb"\x0e\x03\x13\x01": "an HDF4 file. Convert it with: h4toh5",
    rb"ZISRAWFILE": f"a Zeiss CZI image. {_OME}",
    rb"\xda\xce\xbe\x0a": f"a Nikon ND2 image. {_OME}",
    rb"\x70\0\0\0.{4}\x2a": f"a Leica LIF image. {_OME}",
    rb".{128}DICM": "a DICOM image. Export it as a TIFF stack, as with Fiji",
    rb".{344}n[+i]1\0": "a NIfTI image. Load it with nibabel, and save the array as .npy",
    rb"SIMPLE  = ": "a FITS image. Load it with astropy, and use Snapshots.from_images",
    rb"RIFF.{4}WEBP|.{4}ftyp(hei|mif|avi)": "a WebP, HEIC or AVIF image. Save it as PNG",
    rb"\0\0\x27\x0a": f"a shapefile. {_POINTS}",
    rb"SQLite format 3": "an SQLite or GeoPackage database. Export its table as CSV",
    rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]": "an R data file. Save it with write.csv",
    rb"ARROW1|FEA1": "an Arrow or Feather table. Save it as Parquet",
    rb"\x80[\x02-\x05]": "a Python pickle, which is not safe to load. Save it as npz or CSV",
    rb"FCS[23]\.\d": "a flow cytometry (FCS) file. Export its events as CSV",
    rb"\xdf\x65\xdf\x65": "a HOOMD GSD trajectory. Convert it to XYZ, as with OVITO",
    rb"# vtk DataFile|.{0,200}<VTKFile": "a VTK file. Save its points as CSV, as with ParaView",
    rb"(\s*/\*.{0,2000}\*/)?\s*FoamFile\s*\{": f"an OpenFOAM file. {_FOAM}",
    rb"%PDF-": "a PDF, not data. Export its table as CSV, or its pictures as PNG",
    rb".{0,400}<gpx[ >]": f"a GPX track. {_POINTS}",
    rb".{0,400}<kml[ >]": f"a KML file. {_POINTS}",
    rb'\s*\{.{0,400}"FeatureCollection"': f"GeoJSON. {_POINTS}",
    rb'\s*(\[\s*)?\{\s*"': "JSON. Save it as CSV",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with: git lfs pull",
    rb"(?i)\s*<(!doctype html|html)": "a web page, not data. Download it again",
    rb"(?i)\s*<(!doctype|\?xml)": "XML, of which only TrackMate's is read. Save its data as CSV",
}


def loaders(source: Source, options: Options, log: Log) -> Loaders:
    module = import_module(f".{detect(source, options.format)}", __package__)
    return module.frames(source, options, log)


def molecular_format(head: bytes) -> str:
    """chemfiles' name for it, or ""."""
    return _first_fit(_MOLECULAR.items(), head)


def _first_fit(named: Iterable[tuple[bytes, str]], head: bytes) -> str:
    """The name of the first pattern that fits, or "". Text may end its lines with a bare CR."""
    forms = head, re.sub(rb"\r\n?", b"\n", head)
    return next((name for magic, name in named if any(re.match(magic, f) for f in forms)), "")


def detect(source: Source, given: str | None = None) -> str:
    """The module that reads it. What goes wrong after this is an error of that format."""
    if source.path.is_dir():
        return "grids.zarr_stores"
    head = source.head
    if not head:
        raise Fault.EMPTY("it is empty. Export or copy it again.")
    if given:
        return READERS.get(given, "tables.delimited")
    if re.match(r"(ptv|rt)_is\.\d", source.path.name):  # An rt_is file looks like XYZ.
        return "trajectories.openptv"
    binary = ((row.start, name) for name, row in FORMATS.items() if isinstance(row.start, bytes))
    if module := _first_fit(binary, head):
        return module
    if head.startswith(b"PK\x03\x04"):
        members = source.members()
        if "xl/workbook.xml" in members:
            return "tables.xlsx"
        if any(name.endswith(".npy") for name in members):
            return "grids.numpy_files"
        if "content.xml" in members:
            raise Fault.UNSUPPORTED("it is an OpenDocument file. Save it as xlsx or CSV.")
        raise Fault.UNSUPPORTED("it is a zip archive. Unpack it, and read what is inside.")
    text = source.preview
    if source.path.name in LINEAGES and re.match(r"(\d+\s+){3}\d+\s", text):
        finding = "it lists the lineages of a Cell Tracking Challenge folder, and has no positions."
        raise Fault.UNSUPPORTED(finding, "Read it together with its masks, and no other files.")
    for module, row in FORMATS.items():
        if isinstance(row.start, str) and re.match(row.start, text):
            if module == "trajectories.xyz":
                _ask_if_table(text)
            return module
    for magic, what in _FOREIGN.items():
        if re.match(magic, head, re.DOTALL):
            raise Fault.UNSUPPORTED(f"it is {what}.")
    if not text or len(re.findall(r"[\x01-\x08\x0e-\x19]", text)) > len(text) / 50:
        raise Fault.UNSUPPORTED(f"its format is not supported. These are: {SUPPORTED}.")
    return "tables.delimited"


def _ask_if_table(text: str) -> None:
    """A table under its count of rows starts as XYZ does, with its header for the comment."""
    header, row = (line.lstrip("# ").split() for line in text.lstrip().split("\n", 3)[1:3])
    axes = list(map(names.axis_of, header))
    plain = [0, 1, 2] in (axes[:3], axes[1:4])
    timed = any(names.key(name) in names.TIME for name in header)
    if len(header) == len(row) and {0, 1} <= set(axes) and (timed or not plain):
        advice = Phrase('{~Pass} {format="table"} or {format="xyz"}.')
        raise Fault.AMBIGUOUS("it may be a table under its count of rows, or an XYZ file.", advice)


def refuse_foreign_hdf5(arrays: Collection[str], variable: Any) -> None:
    """By the paths of its arrays."""
    tops = {name.partition("/")[0] for name in arrays}
    if any("block0_values" in name for name in arrays):
        raise Fault.UNSUPPORTED("it is a pandas store. Use pandas.read_hdf, and then from_table.")
    if {"row_attrs", "col_attrs"} <= tops:
        raise Fault.UNSUPPORTED("it is a loom file. Convert it to h5ad with anndata.")
    coords = [name for name in arrays if re.fullmatch(r"objects/obj_type_\d+/coords", name)]
    if coords and variable is None:
        finding = "it is a btrack file, whose objects are read as a table without their tracks."
        roles = Phrase(", {time=0}, {x=1} and {y=2}; in 3D also {z=}.")
        raise Fault.AMBIGUOUS(finding, Phrase("{~Pass} ") + keyword("variable", coords[0]) + roles)
    analysis = "tracks" in tops and not tops.isdisjoint({"node_names", "track_occupancy"})
    project = {"frames", "instances", "videos_json"} <= tops
    if (analysis or project) and variable in (None, "tracks"):
        advice = "Export it from SLEAP as Analysis CSV, and read that."
        raise Fault.UNSUPPORTED("it is a SLEAP file in HDF5, which is not read.", advice)


def refuse_foreign_folder(folder: Path, files: list[Path]) -> None:
    """`files` are those in it that may be data."""
    marks = ["system/controlDict", "lagrangian/*/positions*", "*/lagrangian/*/positions*"]
    marks += ["*/positions*"] * (folder.name == "lagrangian")
    bare = all(_FOAM_FILES.fullmatch(file.name) for file in files)
    if bare and any(next(folder.glob(mark), None) for mark in marks):
        finding = f"the folder {folder} is an OpenFOAM case, which is not read."
        raise Fault.UNSUPPORTED(finding, f"{_FOAM}.", ReadError)
