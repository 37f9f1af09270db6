"""Files written from each format's specification, with options that few files use."""

import datetime as dt
import os
import subprocess
import sys

import av
import eccodes
import h5py
import netCDF4
import numpy as np
import openpyxl
import pytest
import rasterio
import scipy.io
import tifffile
import xarray as xr
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from PIL import Image
from rasterio.control import GroundControlPoint

import cohot_widgets as cw
from cohot_widgets.readers.interface import Log, Options
from cohot_widgets.readers.reading import read_logged
from tests.advection.samples import assert_moved, carried, ocean
from tests.said import noted, refused, warned

from .samples import dump
from .test_guesses import asked, counts, minutes

pytestmark = pytest.mark.filterwarnings("ignore::cohot_widgets.DataWarning")
RAMP = np.arange(1.0, 21).reshape(4, 5)
PLANE = {"y": np.arange(4.0), "x": np.arange(5.0)}
HOURS = {"units": "hours since 2020-01-01"}


def saved(dataset, path):
    dataset.to_zarr(path, consolidated=False) if path.suffix == ".zarr" else dataset.to_netcdf(path)
    return path


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_cf_flags_and_ranges_in_packed_units(name, tmp_path):
    stored = np.array([[10, 100, 101, 251, 254]] * 4, "u1")
    about = {"scale_factor": 0.01, "valid_max": np.uint8(252), "units": "1"}
    about |= {"flag_values": [251], "flag_meanings": "pole_hole", "ancillary_variables": "bits"}
    bits = np.zeros((4, 5), "i2")
    bits[:3, 0] = 1, 2, 3
    flags = {"flag_masks": [1, 2], "flag_meanings": "interpolated retrieval_failed"}
    dataset = xr.Dataset({"ice": (("y", "x"), stored, about), "bits": (("y", "x"), bits, flags)})
    data = cw.read(saved(dataset, tmp_path / name))
    assert sorted(data.weights[0].round(2)) == [0.1] * 2 + [1] * 4 + [1.01] * 4
    assert "retrieval_failed" in data.reading and "pole_hole" in data.reading


def test_cf_flags_in_memory():
    flags = {"flag_values": [19, 20], "flag_meanings": "coast land"}
    assert counts(cw.Snapshots.from_images(xr.DataArray(RAMP, PLANE, attrs=flags))) == [18]


def test_cf_forecast_without_a_valid_time(tmp_path):
    issued = (), 6, HOURS | {"standard_name": "forecast_reference_time"}
    ahead = "lead", [0, 30, 90], {"standard_name": "forecast_period", "units": "minutes"}
    rain = xr.DataArray([RAMP] * 3, PLANE | {"issued": issued, "lead": ahead}, ("lead", "y", "x"))
    data = cw.read(saved(rain.to_dataset(name="rain"), tmp_path / "a.nc"))
    assert data.times[0] == np.datetime64("2020-01-01T06") and minutes(data) == [0, 30, 90]


def test_cf_members_are_asked_about(tmp_path):
    rain = xr.DataArray([RAMP, 2 * RAMP], PLANE, ("realization", "y", "x"), "rain")
    advice = asked(cw.read, path := saved(rain, tmp_path / "a.nc"))
    assert len(cw.read(path, axes=advice["axes"][0])) == 2
    assert [w.sum() for w in cw.read(path, channel=1).weights] == [420]


def test_cf_compression_by_gathering(tmp_path):
    gathered = "land", [0, 3, 7], {"compress": "y x"}
    dataset = xr.Dataset({"rain": (("time", "land"), np.ones((2, 3)))}, PLANE | {"land": gathered})
    with refused("unsupported | gathering"):
        cw.read(saved(dataset, tmp_path / "a.nc"))


def test_cf_model_calendars_that_count_from_different_dates(tmp_path):
    for day in (29, 30):
        time = (), 0.5, {"units": f"days since 2001-02-{day}", "calendar": "360_day"}
        saved(xr.DataArray(RAMP, PLANE | {"time": time}, ("y", "x"), "r"), tmp_path / f"{day}.nc")
    assert cw.read(tmp_path).times.tolist() == [0.5, 1.5]


def grib(path, edition, *messages):
    """On 5 × 4 degrees from 10° E, 33° N, issued on 1 January 2020."""
    grid = {"Ni": 5, "Nj": 4, "dataDate": 20200101, "dataTime": 0}
    for name, value in {"iDirectionIncrement": 1, "jDirectionIncrement": 1}.items():
        grid[f"{name}InDegrees"] = value
    for end, (east, north) in {"First": (10, 33), "Last": (14, 30)}.items():
        grid[f"longitudeOf{end}GridPointInDegrees"] = east
        grid[f"latitudeOf{end}GridPointInDegrees"] = north
    with path.open("wb") as file:
        for keys, values in messages:
            handle = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
            for key, value in (grid | {"bitsPerValue": 16} | keys).items():
                eccodes.codes_set(handle, key, value)
            eccodes.codes_set_values(handle, np.broadcast_to(values, (4, 5)).ravel().astype(float))
            eccodes.codes_write(handle, file)
            eccodes.codes_release(handle)
    return path


@pytest.mark.parametrize("edition", [1, 2])
def test_grib_steps_with_a_bitmap_and_rows_from_the_south(edition, tmp_path):
    keys = {"shortName": "cape", "bitmapPresent": 1, "jScansPositively": 1}
    keys |= {"latitudeOfFirstGridPointInDegrees": 30, "latitudeOfLastGridPointInDegrees": 33}
    gappy = np.where(RAMP == 2, 9999, RAMP)
    path = grib(tmp_path / "a", edition, *((keys | {"step": step}, gappy) for step in (0, 3, 6)))
    data = cw.read(path)
    assert counts(data) == [19] * 3 and minutes(data) == [0, 180, 360]
    assert data.points[0][data.weights[0].argmax()].tolist() == [14, 33]
    assert os.listdir(tmp_path) == ["a"]
    path.write_bytes(path.read_bytes()[:-20])
    with refused("damaged | GRIB"):
        cw.read(path)


def test_grib_winds_at_the_surface_and_aloft(tmp_path):
    aloft = [
        ({"typeOfLevel": "isobaricInhPa", "level": level, "shortName": name, "step": step}, speed)
        for step in (0, 1)
        for level, u in ((850, 10), (500, 20))
        for name, speed in (("u", u), ("v", 0))
    ]
    low = [({"shortName": n, "step": t}, s) for t in (0, 1) for n, s in (("10u", 0), ("10v", 5))]
    path = grib(tmp_path / "a.grib2", 2, *aloft, *low)
    assert_moved(carried(path), 0, 18, within=0.01)
    assert_moved(carried(path, level=500), 72, 0, within=0.01)
    with refused("velocity-field"):
        cw.read(path)


def test_ome_with_a_file_for_each_plane(tmp_path):
    places = [(t, z) for t in range(2) for z in range(3)]
    links = "".join(
        f'<TiffData FirstT="{t}" FirstZ="{z}" PlaneCount="1">'
        f'<UUID FileName="t{t}_z{z}.ome.tif">urn:uuid:{t}{z}</UUID></TiffData>'
        for t, z in places
    )
    stamps = '<Plane TheT="0" DeltaT="1" DeltaTUnit="min"/><Plane TheT="1" DeltaT="90"/>'
    for t, z in places:
        header = (
            f'<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
            f'UUID="urn:uuid:{t}{z}"><Image ID="Image:0"><Pixels ID="Pixels:0" Type="uint8" '
            'DimensionOrder="XYTCZ" SizeX="5" SizeY="4" SizeZ="3" SizeC="1" SizeT="2">'
            f'<Channel ID="Channel:0:0" SamplesPerPixel="1"/>{links}{stamps}</Pixels></Image></OME>'
        )
        plane = np.full((4, 5), 1 + 10 * t + z, "u1")
        tifffile.imwrite(tmp_path / f"t{t}_z{z}.ome.tif", plane, description=header, metadata=None)
    data = cw.read(tmp_path)
    assert data.times.tolist() == [1, 1.5]
    np.testing.assert_array_equal(data.weights[1], 11 + data.points[1][:, 2])
    assert cw.read(tmp_path, level=2).weights[0].tolist() == [3] * 20
    with refused("unsupported | files"):
        cw.read(tmp_path / "t0_z0.ome.tif")


def test_imagej_intervals_and_calibrated_slices(tmp_path):
    stack = np.array([RAMP] * 3, "f4")
    about = {"axes": "TYX", "finterval": 2.5}
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, metadata=about)
    assert cw.read(tmp_path / "a.tif").times.tolist() == [0, 2.5, 5]
    about = {"axes": "ZYX", "spacing": 3, "unit": "um"}
    tifffile.imwrite(path := tmp_path / "b.tif", stack, imagej=True, metadata=about)
    assert cw.read(path).points[0][:, 2].max() == 6 and len(cw.read(path, axes="TYX")) == 3


@pytest.mark.parametrize("suffix", [".tif", ".npy"])
def test_stacks_that_say_nothing_are_asked_about_if_they_repeat(suffix, tmp_path):
    z, y, x = np.indices((7, 30, 30))

    def save(folder, stacks):
        (tmp_path / folder).mkdir()
        for k, stack in enumerate(stacks):
            write = tifffile.imwrite if suffix == ".tif" else np.save
            write(tmp_path / folder / f"{k}{suffix}", stack.astype("f4"))
        return tmp_path / folder

    balls = [(z - 3) ** 2 + (y - 15) ** 2 + (x - 12 - t) ** 2 / 9 < 9 for t in range(3)]
    depth, time = asked(cw.read, folder := save("volumes", balls))["axes"]
    assert cw.read(folder, axes=depth).summary.startswith("3 frames")
    assert cw.read(folder, axes=time).dimension == 2
    parts = [(y - 15) ** 2 + (x - 5 - z - 7 * k) ** 2 < 9 for k in range(3)]
    with warned("time-axis | axes="):
        assert len(cw.read(save("movie", parts))) == 21


def test_channels_in_files_of_their_own_are_no_times(tmp_path):
    for name in ("a_t0_ch0", "a_t0_ch1", "a_t1_ch0", "a_t1_ch1"):
        Image.fromarray(RAMP.astype("u1")).save(tmp_path / f"{name}.png")
    with refused("ambiguous | a_t*_ch1.png"):
        cw.read(tmp_path)
    assert len(cw.read(tmp_path / "a_t*_ch1.png")) == 2 and len(cw.read(tmp_path, axes="YX")) == 4


def test_objects_of_equally_bright_colours_stay_apart(tmp_path):
    image = np.zeros((8, 8, 3), "u1")
    image[:2, :2], image[5:, 5:] = (0, 9, 0), (15, 0, 7)
    Image.fromarray(image).save(tmp_path / "a.png")
    assert counts(cw.read(tmp_path / "a.png", labels=True, particles=True)) == [2]


def test_geotiff_bands_as_times_and_control_points(tmp_path):
    shape = {
        "driver": "GTiff",
        "height": 4,
        "width": 5,
        "count": 2,
        "dtype": "float32",
        "crs": 32632,
    }
    with rasterio.open(
        path := tmp_path / "a.tif", "w", transform=rasterio.Affine.scale(2, -2), **shape
    ) as file:
        file.write(np.array([RAMP, 2 * RAMP], "f4"))
    data = cw.read(path, axes=asked(cw.read, path)["axes"][0])
    assert [w.sum() for w in data.weights] == [210, 420] and data.grid.spacing == (2, 2)
    points = [GroundControlPoint(r, c, 10 * c, -10 * r) for r, c in ((0, 0), (0, 5), (4, 0))]
    with rasterio.open(path, "w", gcps=points, **shape) as file:
        file.write(np.array([RAMP, RAMP], "f4"))
    with warned("no-georeference"):
        cw.read(path, channel=0)


def test_odim_in_degrees_by_its_corners(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_group("what").attrs.update(object="COMP", date="20200101", time="120000")
        corners = {"UL_lon": 179.0, "UL_lat": 10.0, "LR_lon": -178.5, "LR_lat": 8.0}
        sizes = {"projdef": "+proj=latlong +ellps=WGS84", "xscale": 55e3, "yscale": 55e3}
        file.create_group("where").attrs.update(corners | sizes)
        file["dataset1/data1/data"] = RAMP
        scan = {"startdate": "20200101", "starttime": "115000", "enddate": "20200101"}
        file.create_group("dataset1/what").attrs.update(scan, endtime="120500", quantity="RATE")
    data = cw.read(tmp_path / "a.h5")
    assert data.points[0][data.weights[0].argmax()].tolist() == [181.25, 8.25]
    assert data.times[0] == np.datetime64("2020-01-01T12")


def test_a_workbook_that_counts_days_from_1904(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in [("date", "x", "y"), *((dt.date(2020, 1, 1 + k // 2), k, k) for k in range(4))]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert cw.read(tmp_path / "a.xlsx").times[0] == np.datetime64("2020-01-01")


def test_a_video_with_uneven_times(tmp_path):
    with av.open(tmp_path / "a.mkv", "w") as file:
        stream = file.add_stream("ffv1", rate=10, width=16, height=16, pix_fmt="gray")
        for tick in (0, 1, 5):
            frame = av.VideoFrame.from_ndarray(np.eye(16, dtype="u1") * 200, "gray")
            frame.pts = tick
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    np.testing.assert_allclose(cw.read(tmp_path / "a.mkv").times, [0, 0.1, 0.5])


ATOM = "ATOM  {0:5d}  O  {1}HOH A{0:4d}    {2:8.3f}{2:8.3f}{2:8.3f}  1.00  0.00           O"
PDB = ["REMARK simulated", *(ATOM.format(k, " ", k) for k in (1, 2, 3)), "END", ""]
GRO = [
    "t= 1.5",
    "2",
    *(f"    1SOL     OW{k:5d}{k:8.3f}{k:8.3f}{k:8.3f}" for k in (1, 2)),
    "3 3 3",
    "",
]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_molecules_with_any_line_ends(end, write):
    assert counts(cw.read(write(end.join(PDB)))) == [3]
    assert counts(cw.read(write(end.join(GRO)))) == [2]


@pytest.mark.parametrize("row", [1, 2])
def test_an_atom_in_colour_codes_is_not_dropped(row, write):
    lines = [f"\x1b[31m{line}\x1b[0m" if k == row else line for k, line in enumerate(PDB)]
    with refused(f"bad-data | line {row + 1}"):
        cw.read(write("\n".join(lines)))


def test_lammps_units_and_time_before_the_step(write):
    frames = (f"ITEM: UNITS\nreal\nITEM: TIME\n{time}\n{dump(k)}" for k, time in enumerate((2, 7)))
    assert cw.read(write("".join(frames))).times.tolist() == [2, 7]


def test_tecplot_blocks_are_refused_by_name(write):
    values = "\n".join(" ".join(map(str, range(k, k + 4))) for k in range(9))
    with refused("unsupported | BLOCK"):
        carried(
            write(f'VARIABLES="X","Y","U","V"\nZONE I=3, J=3, DATAPACKING=BLOCK\n{values}'), stop=1
        )


def test_a_plane_of_vectors_across_y(write):
    rows = [f"{x},7,{z},2,9,1" for x in range(0, 100, 10) for z in range(0, 100, 10)]
    header = "Points:0,Points:1,Points:2,U:0,U:1,U:2"
    assert_moved(carried(write("\n".join([header, *rows])), stop=1), 2, 1)


def test_scattered_vectors_are_no_particles_to_a_census(write):
    rows = np.random.default_rng(0).random((300, 4))
    path = write("x,y,u,v\n" + "\n".join(",".join(map(str, row)) for row in rows))
    with refused("unsupported | lattice"):
        cw.find_vortices(path, stop=1, progress=False)


def test_matlab_fields_in_either_order(tmp_path):
    x, y = np.meshgrid(np.arange(0.0, 60, 10), np.arange(0.0, 60, 10), indexing="ij")
    u, v = np.full((6, 6, 3), 2.0), np.zeros((6, 6, 3))
    v[:, :] = (x > 25)[..., None]
    scipy.io.savemat(path := tmp_path / "a.mat", {"x": x, "y": y, "u": u, "v": v, "t": [0, 1, 3]})
    assert_moved(carried(path, [(31, 40), (5, 20)]), 6, 3)
    np.savez(path := tmp_path / "b.npz", x=x[:, 0], y=y[0], u=u[..., 0], v=v[..., 0])
    assert asked(carried, path, stop=1)["axes"] == ["YX", "XY"]
    assert_moved(carried(path, [(31, 40), (5, 20)], stop=1, axes="XY"), 2, 1)


def test_the_axes_and_the_times_of_a_field_can_be_given():
    ones = ("a", "b", "c"), np.ones((3, 8, 9))
    field = xr.Dataset({"u": ones, "v": ones})
    axes = asked(carried, field)["axes"][0]
    assert_moved(carried(field, axes=axes, times=[0, 0.5, 2], flip_v=True), 2, -2)
    with refused("bad-argument | times="):
        carried(field, axes=axes, times=[0, 2, 1])


def test_an_array_in_any_order(tmp_path):
    stack = np.random.default_rng(0).random((2, 3, 14, 15))
    np.save(tmp_path / "a.npy", stack.transpose(3, 2, 1, 0))
    data = cw.read(tmp_path / "a.npy", axes="XYCT", channel=2)
    np.testing.assert_array_equal(data.weights[1], stack[1, 2].ravel())
    with refused("bad-argument | axes="):
        cw.read(tmp_path / "a.npy", axes="TYX")


CHANGING = """
import os, sys, cohot_widgets as cw
path, other = sys.argv[1:]
def meddle(done, total, label):
    if done == 1 and os.path.exists(other):
        os.replace(other, path)
    elif done == 1:
        os.truncate(path, 5000)
try:
    cw.tracers(path, n=50, frames=5, progress=meddle)
except ValueError as error:
    print(error.code, "while it was read" in str(error))
"""


@pytest.mark.parametrize(
    ("kind", "replaced"), [("NETCDF3_CLASSIC", False), ("NETCDF4", False), ("NETCDF4", True)]
)
def test_a_file_that_changes_while_it_is_read(kind, replaced, tmp_path):
    """In a process of its own, since a file cut under a memory map kills it."""
    days = np.datetime64("2020-01-01", "ns") + np.arange(40) * np.timedelta64(1, "D")
    for name, u in {"a.nc": 0.01, "b.nc": -0.01}.items():
        if replaced or name == "a.nc":
            ocean(u, time=days).to_netcdf(tmp_path / name, format=kind)
    command = [sys.executable, "-c", CHANGING, tmp_path / "a.nc", tmp_path / "b.nc"]
    assert subprocess.check_output(command, text=True).split() == ["damaged", "True"]


def test_a_classic_file_that_was_cut_before(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w", format="NETCDF3_64BIT_DATA") as file:
        for name, size in {"time": None, "y": 40, "x": 50}.items():
            file.createDimension(name, size)
        file.createVariable("rain", "f4", ("time", "y", "x"))[:] = np.ones((3, 40, 50))
    os.truncate(path, path.stat().st_size - 8)
    assert len(cw.read(path, frames=[0, 1])) == 2
    with refused("damaged"):
        cw.read(path)


def test_the_reading_names_time_space_mass_and_omissions(write):
    text = "t (s),x (µm),y (µm),weight,size\n0,1,2,1,5\n0,2,2,2,5\n3,1,,1,5\n3,2,1,1,5\n3,4,1,1,5"
    data = cw.read(write(text))
    time, space, mass, left = data.reading.split("\n")
    assert "'t (s)'" in time and "3 s" in time and "µm" in space and "weight" in mass
    assert "'size'" in left and noted(data, "dropped-rows") and data.notes[0] in left
    assert "'t (s)'" not in data.described(times=[5, 6]).reading


def test_a_workbook_whose_last_axis_is_empty(tmp_path):
    book = openpyxl.Workbook()
    for row in [("t", "x", "y"), *((k // 2, k) for k in range(4))]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    with refused("empty | 'y'"):
        cw.read(tmp_path / "a.xlsx")


def test_cdo_absolute_times_cross_a_month(tmp_path):
    time = "time", [20200131.25, 20200201.25], {"units": "day as %Y%m%d.%f"}
    path = saved(ocean().assign_coords(time=time), tmp_path / "a.nc")
    assert_moved(carried(path), 8.64, 0)
    assert cw.read(path, variable="uo").times[1] == np.datetime64("2020-02-01T06")


@pytest.mark.parametrize(
    ("u", "v", "options", "signs"),
    [
        ("Westward current", "Southward current", {}, (-1, -1)),
        ("Eastward (negative westward)", "Southward current", {"flip_v": True}, (1, -1)),
        ("Zonal current", "Southward current", {"flip_v": False}, (1, 1)),
    ],
)
def test_components_that_point_west_or_south(u, v, options, signs):
    field = ocean(0.1, 0.1)
    field.uo.attrs["long_name"], field.vo.attrs["long_name"] = u, v
    assert_moved(carried(field, **options), *np.multiply(signs, 8.64), within=0.01)


@pytest.mark.parametrize("hours", [[(0, 3, 6)], [(0,), (3,), (6,)]])
@pytest.mark.parametrize("moving", [False, True])
def test_wrf_repeats_its_mesh_and_spells_its_times(hours, moving, tmp_path):
    dims, (y, x) = ("Time", "south_north", "west_east"), np.mgrid[:5, :6] / 10
    for own in hours:
        places = {
            "XLONG": (dims, [5 + x + moving * hour for hour in own], {"units": "degree_east"}),
            "XLAT": (dims, [40 + y] * len(own), {"units": "degree_north"}),
        }
        times = np.array([f"2020-01-01_0{hour}:00:00" for hour in own], "S")
        rain = {"RAINNC": (dims, [x] * len(own)), "Times": ("Time", times)}
        data = xr.Dataset(places, {"Time": list(own)}) if moving else xr.Dataset(rain, places)
        data.to_netcdf(tmp_path / f"{own[0]}.nc")
    found = cw.read(tmp_path)
    assert counts(found) == [30 if moving else 25] * 3
    assert moving or np.diff(found.times).tolist() == [dt.timedelta(hours=3)] * 2


def test_a_table_of_vectors_with_an_empty_component(write):
    rows = "".join(f"{x},{y},1,\n" for x in range(4) for y in range(4))
    with refused("incomplete | 'v'"):
        cw.tracers(write("x,y,u,v\n" + rows), stop=1)


@pytest.mark.parametrize("dims", [("time", "cell"), ("cell", "time")])
def test_values_on_a_mesh_in_radians_are_weights(dims, tmp_path):
    places = {
        name: ("cell", np.radians(degrees), {"standard_name": standard, "units": "radian"})
        for name, standard, degrees in (
            ("clon", "longitude", [5, 6, 7]),
            ("clat", "latitude", [50, 52, 51]),
        )
    }
    rain = xr.Dataset({"pr": (("time", "cell"), [[1.0, 2, 5], [5, 2, 1]])}, places)
    path = saved(rain.assign_coords(time=[0, 6]).transpose(*dims), tmp_path / "mesh.nc")
    with refused("ambiguous | weight= | 'pr'"):
        read_logged(path, Options(), log := Log())
    assert "weight" in log.applicable and log.offers["weight"].choices == ("pr",)  # for the form
    found = cw.read(path, weight="pr")
    np.testing.assert_allclose(found.points, [[[5, 50], [6, 52], [7, 51]]] * 2)
    np.testing.assert_allclose([w / w.min() for w in found.weights], [[1, 2, 5], [5, 2, 1]])
    assert found.times.tolist() == [0, 6] and found.ids is None


def test_radians_in_a_grid_and_in_a_table(write, tmp_path):
    lines = {"lon": [5.0, 6], "lat": [50.0, 51]}
    axes = {name: (name, np.radians(line), {"units": "radians"}) for name, line in lines.items()}
    grid = xr.Dataset({"rain": (("lat", "lon"), np.eye(2))}, axes)
    rows = "".join(f"{x},{y}\n" for x, y in np.radians([[5, 50], [6, 51]]))
    for path in saved(grid, tmp_path / "grid.nc"), write("lon (rad),lat (rad)\n" + rows):
        np.testing.assert_allclose(cw.read(path).points[0], [[5, 50], [6, 51]])
