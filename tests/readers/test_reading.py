import bz2
import gzip
import io
import lzma
import subprocess
import sys
import zipfile
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

import cohot_widgets as cw
from cohot_widgets.data.frame import Frame, Space
from cohot_widgets.readers import formats, interface
from tests.said import refused, warned

from .samples import ESRI, POINTS, TABLE, dump, listed, radolan


@pytest.fixture
def folder(write):
    for t in (10, 2, 1):
        path = write(f"x,y\n{t},0\n", f"run [a]/frame{t}.csv")
    return path.parent


def order(data):
    return [frame[0, 0] for frame in data.points]


def test_folders_and_globs_are_in_natural_order_and_lists_as_given(folder):
    (folder / "README.txt").write_text("about")
    (folder / ".DS_Store").write_bytes(b"\0")
    assert order(cw.read(folder)) == order(cw.read(f"{folder}/*.csv")) == [1, 2, 10]
    assert order(cw.read([folder / "frame10.csv", str(folder / "frame?.csv")])) == [10, 1, 2]


def test_names_that_may_be_decimals_warn(write):
    paths = [write("x,y\n1,0\n", name) for name in ("t0.5.csv", "t0.25.csv")]
    with warned("guessed-order"):
        cw.read(paths[0].parent)


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        ([2, 0, 2], [10, 1, 10]),
        (np.array([0, -1]), [1, 10]),
        (range(2), [1, 2]),
        (slice(None, None, 2), [1, 10]),
        (slice(1, 99), [2, 10]),
        (slice(None, None, -1), [10, 2, 1]),
    ],
)
def test_frames_count_through_the_files(folder, frames, expected):
    assert order(cw.read(folder, frames=frames)) == expected


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"frames": [0, 3]}, "not-found | 3 | 0 to 2"),
        ({"frames": [-4]}, "not-found | -4"),
        ({"frames": slice(5, None)}, "empty | frames="),
        ({"frames": "all"}, "bad-argument | frames="),
        ({"frames": [0.5]}, "bad-argument | frames="),
        ({"frames": []}, "bad-argument | frames="),
        ({"coarsen": 0}, "bad-argument | coarsen="),
        ({"decimal": ";"}, "bad-argument | decimal="),
        ({"encoding": "rot13"}, "bad-argument | encoding="),
        ({"threshold": 3}, "not-applicable | threshold="),
    ],
)
def test_bad_options(folder, options, expected):
    with refused(expected):
        cw.read(folder, **options)


def test_an_unknown_keyword_is_a_type_error(folder):
    with pytest.raises(TypeError, match="colour"):
        cw.read(folder, colour="x")


def test_what_is_not_there(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path / "*.csv", tmp_path):
        with pytest.raises(FileNotFoundError) as caught:
            cw.read(path)
        assert isinstance(caught.value, ValueError)
    for paths in ([], None, [np.ones((2, 2))]):
        with refused("bad-argument"):
            cw.read(paths)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_content_decides_and_not_the_name(write, pack):
    packed = pack(TABLE.encode())
    assert listed(cw.read(write(packed, "picture.png"))) == POINTS
    assert cw.read(write(pack(dump().encode()), "table.csv")).period is not None
    with refused("damaged"):
        cw.read(write(packed[:-9]))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "empty"),
        (bytes(range(256)), "unsupported"),
        (b"<!DOCTYPE html><p>404", "unsupported | web page"),
        (b"\xd0\xcf\x11\xe0", "unsupported | Excel"),
        (b"PK\x03\x04", "damaged"),
        (b"\x89PNG\r\n\x1a\n", "damaged"),
        (b"II*\0\x08\0\0\0", "damaged"),
        (b"\x89HDF\r\n\x1a\n", "damaged"),
        (b"CDF\x01\0", "damaged"),
        (b"PAR1", "damaged"),
        (b"\x93NUMPY\x01", "damaged"),
    ],
)
def test_other_and_damaged_files(write, content, expected):
    with refused(f"{expected} | data.txt: "):
        cw.read(write(content))


def test_a_new_reader_needs_only_its_module_and_its_row(write, monkeypatch):
    def frames(source, options, log):
        rows = np.loadtxt(source.text(None, log).splitlines()[1:])
        return interface.ready([Frame(rows, Space())])

    monkeypatch.setitem(sys.modules, "cohot_widgets.readers.toy", SimpleNamespace(frames=frames))
    monkeypatch.setitem(formats.FORMATS, "toy", formats.Format("Toy", r"TOY\n"))
    paths = [write(f"TOY\n{t} 2\n3 4\n", f"{t}") for t in (0, 1)]
    assert listed(cw.read(paths)) == [[[0, 2], [3, 4]], [[1, 2], [3, 4]]]


def test_files_of_different_kinds_do_not_mix(write):
    with refused("mismatch | frame 2"):
        cw.read([write(TABLE, "a"), write(ESRI, "b")])
    with refused("mismatch | in m | in km"):
        cw.read([write(f"x ({u}),y ({u})\n1,2\n", u) for u in ("km", "m")])


def test_size_limits_hold_after_decompression(write):
    table, trajectory = (TABLE + "1,2,3\n" * 400_000).encode(), dump().encode() * 20_000
    with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", table)
    for content in (table, gzip.compress(table), gzip.compress(trajectory), archive.getvalue()):
        with refused("too-large | max_mb= | 1 MB"):
            cw.read(write(content), max_mb=1)


def test_huge_promises_are_refused_before_allocating(write, tmp_path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(array := io.BytesIO(), header)
    with h5py.File(sparse := io.BytesIO(), "w") as root:
        root.create_dataset("rain", (2, 10**6, 10**6), "f4", chunks=(1, 10, 10))
    grid = ESRI.replace("ncols 3", "ncols 999999999")
    for content in (
        array.getvalue(),
        sparse.getvalue(),
        grid,
        "P5 9000 9000 255 ",
        "P5 99999 99999 255 ",
    ):
        with refused("too-large"):
            cw.read(write(content))
    with refused("damaged | 1 MB"):
        cw.read(write(gzip.compress(b"ITEM: " + b"x" * 5_000_000)), frames=[0])


def test_a_missing_library_is_named_with_its_command(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "tifffile", None)
    with pytest.raises(ImportError, match="pip install tifffile") as caught:
        cw.read(write(b"II*\0"))
    assert isinstance(caught.value, ValueError)


def test_radar_and_dumps_wait_for_no_heavy_library(write):
    paths = write(radolan([[1, 2]]), "a"), write(dump(), "b")
    code = (
        "import sys, cohot_widgets as cw; [cw.read(p) for p in sys.argv[1:]]; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code, *paths], text=True).split()
    assert "cohot_widgets.readers.trajectories.lammps" in loaded
    assert not {"pandas", "xarray", "scipy", "PIL"} & set(loaded)
