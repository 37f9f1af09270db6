"""XTC, TRR, PDB and DCD trajectories through chemfiles, and Amber's through netCDF4."""

import math
import re
import struct
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import Fault, library_errors, require
from ...core.notes import muted, quoted
from ...data.checks import numbers
from ...data.frame import Box, Frame, Space
from ..formats import molecular_format
from ..interface import Loaders, Log, Options, Source

_IN_NANOMETRES = ("XTC", "TRR")
_STRAY_ATOM = re.compile(r"(?:\x1b\[[\d;]*[a-zA-Z]|[^A-Z])+(?:ATOM  |HETATM)")
_AKMA = 0.04888821  # CHARMM's unit of time, in ps


def frames(source: Source, options: Options, log: Log) -> Loaders:
    kind = (options.format or molecular_format(source.head)).upper()
    options.allow(frozenset(), f"a {kind} trajectory", log)
    chemfiles = require("chemfiles", "chemfiles", "molecules")
    size, unit = (10.0, "nm") if kind in _IN_NANOMETRES else (1.0, "Å")

    def reading(work: Any) -> Any:
        with library_errors(f"{kind} file"), muted(chemfiles.misc.ChemfilesWarning):
            try:
                return work()
            except chemfiles.ChemfilesError as error:  # which is no Exception
                raise OSError(str(error).replace(str(path), source.path.name)) from None

    def step(t: int) -> Any:
        return reading(partial(trajectory.read_step, t))

    def made(frame: Any, cell: Any, time: float | None) -> Frame:
        lengths = np.array(cell.lengths if cell else (0, 0, 0)) / size
        tilted = bool(cell) and _tilted(np.array(cell.angles))
        return atoms(frame.positions / size, unit, lengths, tilted, time, options)

    def load(t: int) -> Frame:
        frame = step(t)
        return made(frame, frame.cell, clock(t) if clock else _stated(frame, "time"))

    def models() -> Loaders:
        """A box holds until the next one. To chemfiles, what follows a model is a model too."""
        cell = None
        for frame in map(step, range(count)):
            if any(lengths := frame.cell.lengths):
                cell = None if tuple(lengths) == (1, 1, 1) else frame.cell  # 1 stands for no box
            if len(frame.atoms):
                yield partial(made, frame, cell, title_time(str(_stated(frame, "name"))))

    def placed() -> Loaders:
        """A TRR frame may hold only velocities or forces."""
        for frame in map(step, range(count)):
            if _stated(frame, "has_positions") is False:
                log.note("skipped-frames", "Skipped the frames that have no positions.")
            else:
                yield partial(made, frame, frame.cell, _stated(frame, "time"))

    log.clock = {"name": f"the {kind} frames", "units": "" if kind == "DCD" else "ps"}
    on_disk = _plain_copy if kind == "PDB" else Source.on_disk
    with on_disk(source, options.frames is not None) as path:
        trajectory = reading(partial(chemfiles.Trajectory, str(path), "r", kind))
        with trajectory:
            count = reading(lambda: trajectory.nsteps)
            clock = _dcd_clock(source.head, log) if kind == "DCD" else None
            source.declare(count)
            every = (partial(load, t) for t in range(count))
            yield from models() if kind == "PDB" else placed() if kind == "TRR" else every


@contextmanager
def _plain_copy(source: Source, in_part: bool) -> Iterator[Path]:
    """chemfiles knows only LF, and passes over an atom whose line starts with anything else."""
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "copy")).open("w", encoding="latin-1", newline="") as copy:
            for number, line in enumerate(source.lines(in_part, "latin-1"), 1):
                if _STRAY_ATOM.match(line):
                    finding = f"line {number} has stray signs before its atom: {quoted(line)}."
                    raise Fault.BAD_DATA(finding, "Remove them. They may be colour codes.")
                copy.write(line)
        yield path


def _stated(frame: Any, name: str) -> Any:
    return frame[name] if name in frame.list_properties() else None


def title_time(title: str) -> float | None:
    """GROMACS writes the time into a frame's title."""
    time = re.search(r"\bt= *([-+]?[0-9]+\.?[0-9]*(e[-+]?[0-9]+)?)", title)
    return float(time[1]) if time else None


def _dcd_clock(head: bytes, log: Log) -> Callable[[int], float | None]:
    """Each frame's time, from the header's first step, steps between frames and time step."""
    start, order = head.index(b"CORD") + 4, "<" if head.startswith(b"T") else ">"
    first, between = struct.unpack_from(f"{order}2i", head, start + 4)
    charmm = any(head[start + 76 : start + 80])  # X-PLOR has no version, and a double
    (delta,) = struct.unpack_from(order + ("f" if charmm else "d"), head, start + 36)
    if not (0 < delta < math.inf and between > 0):
        return lambda _: None
    if b"LAMMPS" in head[:400]:
        log.note("units", "The times are in the unit of the LAMMPS run.")
    elif delta == 1:  # as converters write it when they know none
        log.note("units", "The file states no time step, so the times count steps.")
    else:
        log.note("units", "The times are in ps, converted from the AKMA units of a DCD file.")
        delta *= _AKMA
    delta = float(f"{delta:.6g}")  # It was stored in single precision.
    return lambda t: float(f"{(first + t * between) * delta:.15g}")


def amber_loaders(dataset: Any, source: Source, options: Options, log: Log) -> Loaders:
    options.allow(frozenset(), "an Amber trajectory", log)
    if "coordinates" not in dataset.variables or dataset["coordinates"].shape[-1] != 3:
        raise Fault.INCOMPLETE("it is an Amber file without coordinates. Choose the trajectory.")
    shape = dataset["coordinates"].shape
    series = len(shape) == 3  # a restart file has one frame, and no axis for it

    def load(t: int) -> Frame:
        def values(name: str, default: Any) -> Any:
            with library_errors("Amber file"):
                if name not in dataset.variables:
                    return default
                return numbers(dataset.variables[name][t if series else ...].values, name)

        cell = values("cell_lengths", np.zeros(3)), _tilted(values("cell_angles", 90.0))
        points, time = values("coordinates", None), values("time", None)
        return atoms(points, "Å", *cell, None if time is None else float(time), options)

    source.declare(shape[0] if series else 1, shape[-2])
    return (partial(load, t) for t in range(shape[0] if series else 1))


def _tilted(angles: Floats) -> bool:
    return bool(np.abs(angles - 90).max() > 1e-3)


def atoms(
    points: Floats, unit: str, lengths: Floats, tilted: bool, time: Any, options: Options
) -> Frame:
    """In these formats an atom keeps its row, so that is its id."""
    closed = lengths > 0
    box = Box(np.zeros(3), np.where(closed, lengths, np.inf), tilted and bool(closed.any()))
    ids = None if options.id is False else np.arange(len(points))
    return Frame(points, Space(("x", "y", "z"), unit, spare_z=True), ids=ids, time=time, box=box)
