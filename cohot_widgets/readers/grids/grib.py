"""GRIB 1 and 2, which ecCodes decodes and cfgrib arranges by CF's conventions."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...core.errors import library_errors, require
from ...core.notes import muted
from ...data.decoding import screened
from ..interface import Loaders, Log, Options, Source
from . import cf

_KEYS = ["discipline", "parameterCategory", "parameterNumber"]
# ecCodes lacks the local table of NOAA's radar mosaic MRMS, in which gaps are negative numbers.
_MRMS, _RAIN, _REFLECTIVITY = 209, 6, (9, 10, 11)


def frames(source: Source, options: Options, log: Log) -> Loaders:
    with opened(source, options.frames is not None) as groups:
        yield from cf.loaders(groups, source, options, log)


@contextmanager
def opened(source: Source, in_part: bool) -> Iterator[dict[str, Any]]:
    """A `Dataset` for each kind of level. One whose names are taken already goes by a number."""
    cfgrib = require("cfgrib", "cfgrib", "grib")
    logging.getLogger("cfgrib").addHandler(logging.NullHandler())
    # Without an index path, nothing is written beside the file.
    settings = {"indexpath": "", "errors": "raise", "read_keys": _KEYS}
    with source.on_disk(in_part) as path:
        with library_errors("GRIB file"), muted(FutureWarning):
            found = cfgrib.open_datasets(str(path), settings, cache=False, decode_timedelta=True)
        groups: dict[str, Any] = {}
        for k, dataset in enumerate(map(_with_local_names, found)):
            taken = any(dataset.keys() & other.keys() for other in groups.values())
            groups[f"/{k}" if taken else "/" * (k + 1)] = screened(dataset, as_stored=True)
        yield groups


def _with_local_names(dataset: Any) -> Any:
    for name, array in dataset.data_vars.items():
        facts = dataset.variables[name].attrs
        for key in [key for key in facts if facts[key] == "unknown"]:
            del facts[key]
        discipline, category, number = (array.attrs.get(f"GRIB_{key}") for key in _KEYS)
        if discipline == _MRMS and category == _RAIN and number and "rain" not in dataset:
            facts.update(units="mm/h" if number == 1 else "mm", valid_min=0.0)
            dataset = dataset.rename({name: "rain"})
        elif discipline == _MRMS and category in _REFLECTIVITY:
            facts.update(units="dBZ", valid_min=-98.0)
    return dataset
