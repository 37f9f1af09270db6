"""Lucas–Kanade's flow between two images whose brightness may differ, on a pyramid.

Around each pixel, the step u and an offset o solve the least-squares problem
Σ (∇b · u + o − (a − b))² over a window. Without the offset, which scikit-image's
`optical_flow_ilk` lacks, rain that grows or fades on a slope would seem to move along it.
"""

import numpy as np
from scipy import ndimage

from .pixels import resized

_SMALLEST_SIDE, _SINGULAR = 16, 1e-14
# In pixels of its own level: a longer step is no start for the next, as it was not measured.
_REACH = 4
# On an even slope a step and an offset look the same. This small price of the offset decides.
_PRICE = 1e-3


def lucas_kanade(a: np.ndarray, b: np.ndarray, radius: int) -> np.ndarray:
    """(2, rows, columns): the step from each pixel of `a` to its place in `b`."""

    def mean(values: np.ndarray) -> np.ndarray:
        return ndimage.uniform_filter(values, 2 * radius + 1, mode="mirror")

    a, b = (np.asarray(image, np.float32) for image in (a, b))
    start = np.zeros((2, *a.shape), np.float32)
    if min(a.shape) > 2 * _SMALLEST_SIDE:
        half = tuple(-(-size // 2) for size in a.shape)
        coarse = lucas_kanade(resized(a, half), resized(b, half), radius).clip(-_REACH, _REACH)
        start[:] = [2 * resized(part, a.shape) for part in coarse]
        b = ndimage.map_coordinates(b, np.indices(a.shape) + start, order=1, mode="nearest")
    y, x = np.asarray(np.gradient(b))
    terms = y, x, y * start[0] + x * start[1] + a - b
    means = [mean(term) for term in terms]
    # With the best offset, the sums of products become covariances.
    yy, xy, xx, yc, xc = (
        (mean(terms[i] * terms[j]) - (1 - _PRICE) * means[i] * means[j]).astype(float)
        for i, j in ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2))
    )
    determinant = yy * xx - xy * xy
    determinant[np.abs(determinant) < _SINGULAR] = np.inf
    return np.array([xx * yc - xy * xc, yy * xc - xy * yc]) / determinant
