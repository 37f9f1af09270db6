"""RADOLAN radar composites of the Deutscher Wetterdienst."""

import datetime as dt
import re

import numpy as np

from ...core.errors import Fault
from ...core.notes import Phrase
from ...data.frame import Space
from ...data.grid import Footprint, Grid
from ...data.images import Raster
from ...geometry.projection import Placement
from ..interface import RASTER, Loaders, Log, Options, Source

_ONE_BYTE = ("RX", "WX", "EX")
_RAIN = re.compile(r"R[^DEX]|S.|Y.|W[1-4]|E[^X]|D[23]")
_PROJECTION = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 "
#: How many km 9° E, 51° N lies east and north of each national grid's south-west corner.
_ANCHORS = {
    (900, 900): (450, 450),
    (1100, 900): (370, 550),
    (1200, 1100): (470, 600),
    (1500, 1400): (600, 800),
}
_VALUE, _NO_DATA, _NEGATIVE = 0x0FFF, 0x2000, 0x4000
_CLUTTER_BYTE, _NO_DATA_BYTE = 249, 250


def frames(source: Source, options: Options, log: Log) -> Loaders:
    options.allow(RASTER, "a RADOLAN file", log)
    yield lambda: _composite(source.read(), log)


def _composite(data: bytes, log: Log) -> Raster:
    start, _, body = data.partition(b"\x03")
    header = start[:4000].decode("latin-1")
    product = header[:2]
    size = re.search(r"GP *([0-9]{1,4})x *([0-9]{1,4})", header)
    precision = re.search(r"PR *E([-+][0-9]{2})", header)
    try:
        time = dt.datetime.strptime(header[2:8] + header[13:17], "%d%H%M%m%y")
    except ValueError:
        time = None
    if not (size and precision and time):
        raise Fault.DAMAGED(
            "its RADOLAN header lacks a valid time, grid (GP) or precision (PR). It is damaged, "
            "or a picture product; choose a composite such as RW, RY or YW."
        )
    if lead := re.search(r"VV *([0-9]{1,4})", header.partition("MS")[0]):  # a forecast's minutes
        time += dt.timedelta(minutes=int(lead[1]))
    shape = int(size[1]), int(size[2])
    expected = shape[0] * shape[1] * (1 if product in _ONE_BYTE else 2)
    if len(body) != expected:
        sizes = f"a {shape[0]} × {shape[1]} grid needs {expected:,} bytes, not {len(body):,}"
        raise Fault.DAMAGED(f"it is cut short or damaged: {sizes}. Download it again.")
    if product in _ONE_BYTE:
        counts = np.frombuffer(body, np.uint8)
        values = np.where(np.isin(counts, [_CLUTTER_BYTE, _NO_DATA_BYTE]), np.nan, counts)
    else:
        words = np.frombuffer(body, "<u2")
        values = (words & _VALUE) / 10.0 ** -int(precision[1])
        values[words & _NEGATIVE > 0] *= -1
        values[words & _NO_DATA > 0] = np.nan
    log.note("source", f"Radar data: Deutscher Wetterdienst (DWD), RADOLAN {product}.")
    finding = "x and y are km east and north of the grid's south-west corner; times are UTC."
    log.note("units", finding)
    version = re.search(r"VS *([0-9])", header.partition("MS")[0])
    earth = "+ellps=WGS84" if version and int(version[1]) >= 5 else "+R=6370040"
    at = _ANCHORS.get(shape)
    space = Space(
        unit="km",
        quantity=_quantity(product, log),
        grid=Grid(shape, origin="lower"),
        placement=at and Placement(_PROJECTION + earth, 1000, (at[0] - 0.5, at[1] - 0.5), (9, 51)),
    )
    interval = re.search(r"INT *([0-9]{1,4})(U1)?", header)  # in minutes, or with U1 in days
    footprint = Footprint(seconds=interval and int(interval[1]) * (86400 if interval[2] else 60))
    return Raster(values.reshape(shape), space, time=np.datetime64(time, "s"), footprint=footprint)


def _quantity(product: str, log: Log) -> str:
    if product in (*_ONE_BYTE, "WN"):
        finding = f"{product} holds reflectivity, not rain, in RVP6 units: 2 × (dBZ + 32.5)."
        log.note(
            "reflectivity", finding, Phrase("For rain, {~pass} {rain=True}, or read RY or RW.")
        )
        return "reflectivity (RVP6 units)"
    return "rain (mm)" if _RAIN.fullmatch(product) else f"RADOLAN {product}"
