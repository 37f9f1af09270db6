"""Formats that are known but not read: each is refused with its name and a way out."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from .errors import ReadError

_OME = "Export it as OME-TIFF, as with Fiji or bfconvert"
_POLAR = "Grid it with wradlib or Py-ART, and save that as NetCDF"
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
    rb".{0,80}GRIB.{3}[\x01\x02]|GRIB": "a GRIB file. Convert it with: cdo -f nc copy",
    rb"BUFR.{3}[\x02-\x04]": "a BUFR file. Convert it to ODIM HDF5 or NetCDF",
    rb"AR2V\d{4}|ARCHIVE2": f"NEXRAD polar radar data. {_POLAR}",
    rb"<volume version": f"Rainbow polar radar data. {_POLAR}",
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


def refuse_foreign(head: bytes) -> None:
    for magic, what in _FOREIGN.items():
        if re.match(magic, head, re.DOTALL):
            raise ValueError(f"it is {what}.")


def refuse_foreign_hdf5(arrays: Collection[str], variable: Any) -> None:
    """By the paths of its arrays."""
    tops = {name.partition("/")[0] for name in arrays}
    if any("block0_values" in name for name in arrays):
        raise ValueError("it is a pandas store. Open it with pandas.read_hdf, and use from_table.")
    if {"row_attrs", "col_attrs"} <= tops:
        raise ValueError("it is a loom file. Convert it to h5ad with anndata.")
    analysis = "tracks" in tops and not tops.isdisjoint({"node_names", "track_occupancy"})
    project = {"frames", "instances", "videos_json"} <= tops
    if (analysis or project) and variable in (None, "tracks"):
        raise ValueError(
            "it is a SLEAP file in HDF5, which is not read. Export it from SLEAP as Analysis CSV, "
            "and read that."
        )


def refuse_foreign_folder(folder: Path, files: list[Path]) -> None:
    """`files` are those in it that may be data."""
    marks = ["system/controlDict", "lagrangian/*/positions*", "*/lagrangian/*/positions*"]
    marks += ["*/positions*"] * (folder.name == "lagrangian")
    if all(_FOAM_FILES.fullmatch(file.name) for file in files) and any(
        next(folder.glob(mark), None) for mark in marks
    ):
        raise ReadError(f"the folder {folder} is an OpenFOAM case, which is not read. {_FOAM}.")
