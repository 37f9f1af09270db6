"""How many vectors the spectrum suggests.

A vector decays at the rate r = −log σ. On a cloud with no structure the rates are those of a
drum, and jump too: by ((k + 1) / k)² after k vectors on a line, and by up to 2 on a square or a
torus. A *gap* is a larger jump.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats

#: No more vectors than this are suggested, or than the second number where there is no gap.
MOST, FEW = 12, 3
# A gap beats the jumps of a line and of a square by this factor.
_MARGIN = 1.15
# Rates below this are those of pieces that exchange nothing.
_APART = 1e-9
# A vector of which less survives, beside the first, marks no set.
_SURVIVING = 0.3
# Of several gaps the last one counts that has this share of the widest.
_WIDE = 0.6
# Vortices leave a step in σ that is so many times the mean of those after it, which are so many.
_STEP, _AFTER = 5, 4


class Gap(NamedTuple):
    vectors: int
    #: If not, they end at the largest jump among the first few.
    is_real: bool


def gap_in(values: Floats, fine_blur: bool) -> Gap:
    """From σ₂, σ₃, ….

    Under a `fine_blur` a set falls into crumbs that hold nearly as well, so a gap's width is its
    jump, and not its step in σ. And a flow mixes all but its vortices alike, so that after those
    the values crowd together: that counts as a gap too.
    """
    values = values[: MOST + 1]
    if len(values) < 2:
        return Gap(1, is_real=False)
    rates, k = _APART - np.log(np.clip(values, 1e-12, 1)), np.arange(1, len(values))
    jumps = np.log(rates[1:] / rates[:-1] / (_MARGIN * np.maximum((1 + 1 / k) ** 2, 2))).round(6)
    steps, surviving = -np.diff(values), values[:-1] >= _SURVIVING * values[0]
    found, widths = (jumps > 0) & surviving, jumps if fine_blur else steps
    if fine_blur and not found.any():
        after = len(steps) - k
        later = (values[1:] - values[-1]) / np.maximum(after, 1)
        found, widths = (steps > _STEP * later) & (after >= _AFTER) & surviving, steps
    if not found.any():
        return Gap(1 + int(np.argmax(np.where(surviving, jumps, -np.inf)[:FEW])), is_real=False)
    return Gap(int(k[found & (widths >= _WIDE * widths[found].max())][-1]), is_real=True)


def vectors_before_gap(values: Floats) -> int:
    """Without motion. A released name."""
    return gap_in(values, fine_blur=False).vectors
