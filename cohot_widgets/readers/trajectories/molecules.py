"""GROMACS, PDB and DCD trajectories through chemfiles, and Amber's through netCDF4."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ...snapshots.checks import numbers
from ...snapshots.frame import Box, Frame, Space
from ...support.arrays import Floats
from ...support.log import Log, muted
from ..errors import ReadError, library_errors, require
from ..formats import Loader, molecular_format
from ..options import Options
from ..source import Source

_IN_NANOMETRES = ("GRO", "XTC", "TRR")


def frames(source: Source, options: Options, log: Log) -> Iterator[Loader]:
    kind = molecular_format(source.head)
    options.allow(frozenset(), f"a {kind} trajectory", log)
    chemfiles = require("chemfiles", "chemfiles", "molecules")
    size, unit = (10.0, "nm") if kind in _IN_NANOMETRES else (1.0, "Å")

    def reading(work: Any) -> Any:
        with library_errors(f"{kind} file"), muted(chemfiles.misc.ChemfilesWarning):
            try:
                return work()
            except chemfiles.ChemfilesError as error:  # which is no Exception
                raise OSError(str(error).replace(str(path), source.path.name)) from None

    def load(t: int) -> Frame:
        frame = reading(partial(trajectory.read_step, t))
        stated = {name: frame[name] for name in frame.list_properties()}
        title = re.search(r"\bt= *([-+]?[0-9]+\.?[0-9]*(e[-+]?[0-9]+)?)", str(stated.get("name")))
        time = stated.get("time", float(title[1]) if title else None)
        cell = np.array(frame.cell.lengths) / size, np.array(frame.cell.angles)
        if kind == "PDB" and (cell[0] == 1).all():  # stands for no cell
            cell = np.zeros(3), cell[1]
        return _atoms(frame.positions / size, unit, *cell, time, options)

    with source.on_disk(options.frames is not None) as path:
        trajectory = reading(partial(chemfiles.Trajectory, str(path), "r", kind))
        with trajectory:
            count = reading(lambda: trajectory.nsteps)
            source.declare(count)
            yield from (partial(load, t) for t in range(count))


def amber_loaders(dataset: Any, source: Source, options: Options, log: Log) -> Iterator[Loader]:
    options.allow(frozenset(), "an Amber trajectory", log)
    if "coordinates" not in dataset.variables or dataset["coordinates"].shape[-1] != 3:
        raise ReadError("it is an Amber file without coordinates. Choose the trajectory.")
    shape = dataset["coordinates"].shape
    series = len(shape) == 3  # a restart file has one frame, and no axis for it

    def load(t: int) -> Frame:
        def values(name: str, default: Any) -> Any:
            with library_errors("Amber file"):
                stored = dataset.variables.get(name)
                return (
                    default
                    if stored is None
                    else numbers(stored[t if series else ...].values, name)
                )

        cell = values("cell_lengths", np.zeros(3)), values("cell_angles", np.full(3, 90.0))
        time = values("time", None)
        return _atoms(
            values("coordinates", None), "Å", *cell, None if time is None else float(time), options
        )

    source.declare(shape[0] if series else 1, shape[-2])
    return (partial(load, t) for t in range(shape[0] if series else 1))


def _atoms(
    points: Floats, unit: str, lengths: Floats, angles: Floats, time: Any, options: Options
) -> Frame:
    """In these formats an atom keeps its row, so that is its id."""
    closed = lengths > 0
    box = Box(
        np.zeros(3),
        np.where(closed, lengths, np.inf),
        bool(closed.any() and np.abs(angles - 90).max() > 1e-3),
    )
    ids = None if options.id is False else np.arange(len(points))
    return Frame(points, Space(("x", "y", "z"), unit, spare_z=True), ids=ids, time=time, box=box)
