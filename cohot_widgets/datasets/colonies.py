"""Colonies of cells that crawl, grow and die: data on which the plain method is right."""

import numpy as np

from ..snapshots import Snapshots
from ..snapshots.checks import whole
from ..snapshots.recipe import example

# An entry for each colony. Places and steps are complex numbers, and angles are in radians.
_SHARES = np.array([0.54, 0.28, 0.1, 0.08])
_CENTRES = np.array([-0.95 + 0.25j, 0.45 - 0.95j, 0.55 + 0.9j, 1.17 + 0.42j])
_LENGTHS = np.array([0.48, 0.28, 0.15, 0.15])
_WIDTHS = np.array([0.2, 0.17, 0.11, 0.11])
_ANGLES = np.array([1.45, 0.2, 0.8, 1.0])
_STEPS = np.array([0.1 + 0.12j, -0.1 - 0.1j, 0.15 + 0.05j, 0.15 - 0.05j])
_TURNS = np.array([-0.2, -0.3, -0.4, -0.4])
#: How many cells each one leaves, on average.
_GROWTH = np.array([0.35, 2.0, 1.0, 1.3])
_BEND, _JOSTLE = 0.25, 0.04


@example
def four_colonies(n: int = 1200, seed: int | None = 0) -> Snapshots:
    """Two snapshots of simulated cells in four colonies, with their ids.

    Each colony shifts and turns a little, so the least motion is close to the truth. The largest
    loses two thirds of its cells. In two others cells divide, and one daughter gets a new id. A
    wide blur merges the two small neighbours and splits the largest; a high price of mass forces
    mass from the dying colony into the growing ones.

    Args:
        n: How many cells there are at first.
        seed: Of the random numbers.

    Returns:
        `Snapshots`, with `suggested` parameters.

    >>> import cohot_widgets as cw
    >>> data = cw.datasets.four_colonies()
    >>> cw.find_coherent_sets(data, **data.suggested).score > 0.9
    True
    """
    n, random = whole(n, "n", 8), np.random.default_rng(seed)
    colony = np.searchsorted(np.cumsum(_SHARES), (np.arange(n) + 0.5) / n)
    along, across = random.standard_normal((2, n)) * [_LENGTHS[colony], _WIDTHS[colony]]
    offsets = (along + 1j * (across - _BEND * along**2)) * np.exp(1j * _ANGLES[colony])
    start = _CENTRES[colony] + offsets
    moved = (_CENTRES + _STEPS)[colony] + offsets * np.exp(1j * _TURNS[colony])

    offspring = np.floor(_GROWTH[colony] + random.random(n))
    living, mothers = np.flatnonzero(offspring > 0), np.flatnonzero(offspring > 1)
    end = moved[np.concatenate([living, mothers])]
    end += _JOSTLE * random.standard_normal(2 * len(end)).view(np.complex128)
    ids = [np.arange(n), np.concatenate([living, n + np.arange(len(mothers))])]
    frames = [np.column_stack([z.real, z.imag]) for z in (start, end)]
    return Snapshots.from_points(frames, ids=ids, times=["Day 1", "Day 2"]).described(
        name="Four colonies",
        notes=["Simulated: four colonies of cells crawl, while two grow and one dies back."],
        suggested={"epsilon": 0.15, "kappa": 0.5, "n_vectors": 3},
    )
