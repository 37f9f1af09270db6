"""A background that stands still behind what moves, such as reflections or uneven light.

It matches best where it is, and so holds a flow back. Such a flow is known by how much it leaves
*unexplained* of the change between the two images, in which the background has no part. The flow
is then sought again without the background, which is what both images have at each pixel.

The constants are empirical, and tests/motion/test_backgrounds.py measures what they do.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ..support.arrays import Floats

# From these likenesses at rest, the images have some still detail, and much.
_SOME, _MUCH = 0.35, 0.6
# A camera's image has a floor of light, and its flow is doubted from these unexplained shares on:
# with much still detail, and without. Rain has no floor, and grows and fades.
_DOUBTED_IF_STILL, _DOUBTED = 0.1, 0.2
# From these shares on a flow is held back, and stuck if its typical step is under so many pixels.
_HELD_BACK, _STUCK, _STANDING = 0.4, 0.6, 0.5
# A flow without the background is taken up to this share, and half of the doubted one's.
_EXPLAINS = 0.25
# What is narrower than this, in pixels, is no part of a broad background.
_WIDEST_TRACER = 5
# A tracer that overlaps itself loses the overlap, and what is left of it seems to step this many
# of its widths at most, however little it moved.
_LEAST_WIDTHS = 2.0


class _Change:
    """Two images, of which the later is scaled to the brightness of the earlier."""

    def __init__(self, first: Floats, second: Floats) -> None:
        self.images = first, second * (first.sum() / max(second.sum(), 1e-300))
        self._a, self._b = (ndimage.gaussian_filter(image, 1) for image in self.images)

    def unexplained(self, flow: Floats | None) -> float:
        """The share of the squared change that is left along the flow, beyond the pixels' noise."""
        if flow is None:
            return 1.0
        places = np.indices(self._a.shape) + flow
        later = ndimage.map_coordinates(self._b, places, order=1, cval=np.nan)
        known = np.isfinite(later)
        left, change = (np.square(self._a - b)[known].sum() for b in (later, self._b))
        # Second differences have 6 times the noise's variance, and the filter leaves 1/4π of it.
        wiggle = np.median(np.abs(np.diff(np.subtract(*self.images)[::4], 2))) / 0.6745
        noise = known.sum() * wiggle**2 / (24 * np.pi)
        least = max(noise, 1e-12 * np.square(self._a).sum(), 1e-300)
        return float((left - noise) / max(change - noise, least))

    def without(self, background: Floats) -> "_Change":
        first, second = (image - background for image in self.images)
        return _Change(first, second)

    @property
    def width(self) -> float:
        """Of what the first image shows: the standard deviation, if that is round spots."""
        slopes = np.square(np.gradient(self._a)).sum()
        return float(np.sqrt(np.square(self._a).sum() / max(slopes, 1e-300)))


def freed(
    first: Floats,
    second: Floats,
    flow: Floats | None,
    likeness_at_rest: float,
    search: Callable[[Floats, Floats], Floats | None],
) -> Floats | None:
    """The `flow` that `search` found, unless a background held it back: then a better, or None."""
    on_a_floor = np.count_nonzero(first > 0) > 0.8 * first.size
    still = likeness_at_rest > _SOME
    if not (on_a_floor or (still and flow is not None)):
        return flow
    change, doubted = (
        _Change(first, second),
        _DOUBTED_IF_STILL if likeness_at_rest > _MUCH else _DOUBTED,
    )
    if (left := change.unexplained(flow)) < (doubted if on_a_floor else _STUCK):
        return flow
    enough, common = min(_EXPLAINS, left / 2), np.minimum(*change.images)
    # Its broad part first, since taking that away leaves the tracers whole.
    moving = change.without(ndimage.grey_opening(common, _WIDEST_TRACER))
    if moving.unexplained(better := search(*moving.images)) < enough:
        return better
    if not still or left < _HELD_BACK:
        return flow
    moving = change.without(common)
    if (better := search(*moving.images)) is not None and moving.unexplained(better) < enough:
        if _typical_step(better) > _LEAST_WIDTHS * moving.width:
            return better
        if on_a_floor:  # Something moves, by too little to be measured.
            return None
    stuck = flow is None or left > 1 or (left > _STUCK and _typical_step(flow) < _STANDING)
    return None if stuck else flow


def _typical_step(flow: Floats) -> float:
    return float(np.median(np.hypot(*flow)))
