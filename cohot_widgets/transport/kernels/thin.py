"""Products of a large stored matrix with a few vectors.

BLAS first copies a large matrix into a layout of its own, which then takes longer than the
product. Given a few rows at a time, it reads them where they lie.
"""

import numpy as np

from ...support.arrays import Floats
from ...support.threads import in_halves

_ROWS = 8
# OpenBLAS makes no copy for a product of up to this many multiplications.
_SMALL = 1_000_000
# From this many entries on, a second thread repays its start.
_LARGE = 2_000_000


def row_sums(matrix: Floats, values: Floats) -> Floats:
    """values @ matrix.T"""
    out = np.empty((len(matrix), len(values)))
    columns, width = np.ascontiguousarray(values).T, matrix.shape[1]

    def fill(part: range) -> None:
        sliced = part.start
        if 0 < _ROWS * values.size <= _SMALL:
            sliced = part.stop - len(part) % _ROWS
            slices = matrix[part.start : sliced].reshape(-1, _ROWS, width)
            out[part.start : sliced] = (slices @ columns).reshape(-1, len(values))
        out[sliced : part.stop] = matrix[sliced : part.stop] @ columns

    in_halves(fill, len(matrix), matrix.size >= _LARGE)
    return out.T


def column_sums(matrix: Floats, values: Floats) -> Floats:
    """values @ matrix"""

    def add_up(part: range) -> Floats:
        return values[:, part.start : part.stop] @ matrix[part.start : part.stop]

    return np.sum(in_halves(add_up, len(matrix), matrix.size >= _LARGE), axis=0)
