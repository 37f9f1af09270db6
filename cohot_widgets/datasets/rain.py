"""Simulated radar images of two rain areas, one of which fades."""

import numpy as np

from ..snapshots import Snapshots
from ..snapshots.recipe import example
from ..support.arrays import Floats

_SHAPE = (100, 160)
_PIXEL = 2.0  # km
_DRIZZLE = 0.02  # mm; less counts as dry
# For each area, in km: its centre, its half-axes, its drift, and what is left of its rain.
_AREAS = (
    ((75, 110), (22, 30), (14, 6), 1.0),
    ((225, 85), (27, 22), (14, 6), 0.35),
)


@example
def synthetic_rain(seed: int | None = 0) -> Snapshots:
    """Two simulated radar images, 20 minutes apart, on 2 km pixels.

    Both rain areas drift east-north-east, and the eastern one loses two thirds of its rain.
    Balanced transport must then feed the western area from the eastern; unbalanced need not.

    Args:
        seed: Of the random numbers.

    Returns:
        `Snapshots`, with `suggested` parameters.

    >>> import cohot_widgets as cw
    >>> cw.datasets.synthetic_rain().grid.shape
    (100, 160)
    """
    random = np.random.default_rng(seed)
    rows, columns = np.indices(_SHAPE)
    pixels = _PIXEL * np.stack([columns, rows], axis=-1)
    images = np.zeros((2, *_SHAPE))
    for centre, size, drift, left in _AREAS:
        waves, phases = random.normal(0, 0.11, (2, 40)), random.uniform(0, 2 * np.pi, 40)
        before = _area(pixels - centre, size, waves, phases)
        after = _area(pixels - centre - drift, size, waves, phases + random.normal(0, 0.4, 40))
        images += [2000 * before, 2000 * left * after]
    images[images < _DRIZZLE] = 0
    data = Snapshots.from_images(images, _PIXEL, origin="lower", times=["0 min", "20 min"])
    return data.described(
        name="Synthetic rain",
        axes=("east", "north"),
        unit="km",
        quantity="rain (mm)",
        notes=["Simulated: two rain areas drift, and the eastern one fades."],
        suggested={"epsilon": 200.0, "kappa": 2000.0, "n_vectors": 1},
    )


def _area(offsets: Floats, size: tuple[int, int], waves: Floats, phases: Floats) -> Floats:
    """A flat-topped hump of total 1, roughened into showers by a sum of random waves."""
    rough = np.cos(offsets @ waves + phases).sum(axis=-1) / np.sqrt(len(phases) / 2)
    radius = np.hypot(*np.moveaxis(offsets / size, -1, 0)) * np.exp(-0.08 * rough)
    rain = np.exp(0.55 * rough - radius**3)
    return rain / rain.sum()
