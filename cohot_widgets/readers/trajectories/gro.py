"""GROMACS' gro files. Their columns widen with the precision, which chemfiles does not follow."""

from functools import partial

import numpy as np

from ...data.frame import Frame
from ..interface import Loaders, Log, Options, Source
from .molecules import atoms, title_time
from .records import Block, Records

# Where the positions start, after the residue, the atom's name and its number.
_START = 20


def frames(source: Source, options: Options, log: Log) -> Loaders:
    options.allow(frozenset(), "a GRO trajectory", log)
    # The columns count bytes, and so does this encoding.
    records = Records(source.lines(options.frames is not None, "latin-1"))
    while line := records.next_filled():
        # A title may be blank, or a number. The count is the last line before the atoms.
        title, following = "", records.line(strip=False)
        if following.strip().isdigit():
            title, line, following = line, following.strip(), records.line(strip=False)
        count = records.count(line)
        rest = records.block(max(count - 1, 0))
        rows = Block([following, *rest.lines], records.number - count + 1)
        yield partial(_frame, title, rows, records.block(1, "lines for the box"), options)


def _frame(title: str, rows: Block, box: Block, options: Options) -> Frame:
    first = rows.lines[0]
    point = first.find(".", _START)
    rows.cut(_START, max(first.find(".", point + 1) - point, 1), 3)
    size = 9 if len(box.lines[0].split()) > 3 else 3
    box.split(size)
    sides = box.numbers(range(size))[0]
    tilted = bool(np.any(sides[3:]))
    return atoms(rows.numbers(range(3)), "nm", sides[:3], tilted, title_time(title), options)
