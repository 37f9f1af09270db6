"""LAMMPS text dumps."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.arrays import Floats
from ...core.errors import Fault
from ...core.notes import Phrase, listing
from ...data.frame import Box, Frame, Space
from ..interface import Loaders, Log, Options, Source
from .records import COPY_AGAIN, Block, Records, to_float

# Plain, scaled, unwrapped, and both.
_SUFFIXES = ("", "s", "u", "su")


@dataclass(frozen=True)
class _Cell:
    corner: Floats
    #: The three edge vectors, as rows.
    edges: Floats
    periodic: tuple[bool, ...]


def frames(source: Source, options: Options, log: Log) -> Loaders:
    options.allow(frozenset(), "a LAMMPS dump", log)
    records = Records(source.lines(options.frames is not None))
    step = count = cell = None
    started = False
    while line := records.next_filled():
        started, words = True, line.split()
        if words in (["ITEM:", "TIME"], ["ITEM:", "TIMESTEP"]):
            stated = _step(records)
            if step is None or words[1] == "TIME":  # The length of a step may vary.
                step, log.clock = stated, {"name": line}
        elif words == ["ITEM:", "UNITS"]:
            records.line()
        elif words == ["ITEM:", "NUMBER", "OF", "ATOMS"]:
            count = records.count(records.line())
        elif words[:3] == ["ITEM:", "BOX", "BOUNDS"]:
            cell = _cell(words[3:], records, log)
        elif words[:2] == ["ITEM:", "ATOMS"] and count is not None and cell is not None:
            yield partial(_frame, records.block(count), words[2:], cell, step, options, log)
            step = count = cell = None
            started = False
        else:
            raise records.unexpected(line, "the next ITEM (TIMESTEP, NUMBER, BOX, ATOMS)")
    if started:
        raise Fault.DAMAGED("it is cut short in the header of its last frame.", COPY_AGAIN)


def _step(records: Records) -> float:
    line = records.line()
    step = to_float(line)
    if not abs(step) < 1e18:
        raise records.unexpected(line, "a time step")
    return int(step) if step.is_integer() else step


def _cell(flags: list[str], records: Records, log: Log) -> _Cell:
    width = 4 if "abc" in flags else 3 if "xy" in flags else 2
    block = records.block(3, "lines of box bounds")
    block.split(width)
    rows = block.numbers(range(width))
    if width == 4:
        corner, edges = rows[:, 3], rows[:, :3]
    else:
        xy, xz, yz = rows[:, 2] if width == 3 else (0.0, 0.0, 0.0)
        # The bounds of a tilted box are those of the upright box around it.
        corner = rows[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
        far = rows[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0]
        edges = np.diag(far - corner) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]])
    walls = [flag for flag in flags if len(flag) == 2 and set(flag) <= set("pfsm")]
    if len(walls) < 2:
        finding = "The dump does not say which axes are periodic, so none is; "
        log.note("no-box", finding + Phrase("{period=} sets them."))
    periodic = tuple(wall == "pp" for wall in [*walls, "", "", ""][:3])
    if not (np.diag(edges)[:2] > 0).all() and width < 4:
        raise records.unexpected(block.lines[-1].strip(), "box bounds that go from low to high")
    return _Cell(corner, edges, periodic)


def _frame(
    block: Block, columns: list[str], cell: _Cell, step: float | None, options: Options, log: Log
) -> Frame:
    found = [next((a + s for s in _SUFFIXES if a + s in columns), None) for a in "xyz"]
    if None in found[:2]:
        raise Fault.INCOMPLETE(
            f"its atoms have the columns {listing(columns)}, and no positions. "
            "Dump x y z, xs ys zs, xu yu zu or xsu ysu zsu."
        )
    # Each axis may have a style of its own.
    taken = [name for name in found if name]
    d, scaled = len(taken), np.array(["s" in name for name in taken])
    block.split(len(columns))
    points = block.numbers([columns.index(name) for name in taken])
    corner, edges = cell.corner[:d], cell.edges[:d, :d]
    if scaled.any():
        if not scaled.all() and (edges != np.diag(np.diag(edges))).any():
            finding = "it mixes scaled and plain axes in a tilted box."
            raise Fault.UNSUPPORTED(finding, "Dump one kind.")
        points = np.where(scaled, corner + points @ edges, points)
    lengths = np.diag(edges)
    closed = np.array(cell.periodic[:d]) & (lengths > 0)
    tilted = bool((edges - np.diag(lengths))[np.array(cell.periodic[:d])].any())
    if "u" in "".join(taken) and closed.any() and not tilted and options.period is None:
        log.note("wrapped", "Unwrapped positions were folded back into the periodic box.")
        points[:, closed] = corner[closed] + (points - corner)[:, closed] % lengths[closed]
    has_ids = "id" in columns and options.id is not False
    log.note("columns", f"Columns taken: {' '.join(taken + ['id'] * has_ids)}.")
    return Frame(
        points,
        Space(("x", "y", "z")[:d], spare_z=True),
        ids=block.ids(columns.index("id")) if has_ids else None,
        time=step,
        box=Box(corner, np.where(closed, lengths, math.inf), tilted),
    )
