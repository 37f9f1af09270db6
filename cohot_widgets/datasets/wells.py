"""Particles that diffuse among three wells while a circular force turns them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..snapshots import Snapshots
from ..snapshots.checks import whole
from ..snapshots.recipe import example

# Positions are complex numbers, so that cos 3φ is the real part of a cube.
Positions = NDArray[np.complex128]

BETA = 2.0
STEP = 0.01
PATH_STEPS = 50_000
POINTS_PER_PATH = 10_000
_KICK = math.sqrt(2 * STEP / BETA)
_BLOCK = 4096  # particles moved together: few enough to stay in the cache


@example
def three_wells(n: int = 1000, seed: int | None = 0, *, steps: int = 300) -> Snapshots:
    """Two snapshots of `n` simulated particles in three wells, with their ids.

    dx = (−∇W + exp(−βW) (x₂, −x₁)) dt + √(2/β) dw, with W = cos 3φ + 10 (r − 1)² and β = 2, by
    Euler–Maruyama steps of 0.01 (Koltai et al., arXiv:2006.16085). The first frame is drawn
    without replacement from one 50,000-step path from (1, 0) with the circular force off; the
    second is the same particles `steps` steps later, with it on.

    Above 10,000 points, every 10,000 come from an independent path of their own.

    Args:
        n: How many particles.
        seed: Of the random numbers.
        steps: Between the two frames.

    Returns:
        `Snapshots`, with `suggested` parameters.

    >>> import cohot_widgets as cw
    >>> cw.datasets.three_wells(200).summary
    '2 frames of 200 points in 2D'
    """
    n, steps = whole(n, "n", 1), whole(steps, "steps", 1)
    random = np.random.default_rng(seed)
    visited = _paths(math.ceil(n / POINTS_PER_PATH), random)
    start = random.choice(visited, n, replace=False)
    end = np.concatenate([_move(start[k : k + _BLOCK], steps, random) for k in range(0, n, _BLOCK)])
    frames = [np.column_stack([z.real, z.imag]) for z in (start, end)]
    data = Snapshots.from_points(frames, ids=[np.arange(n)] * 2, times=[0, round(steps * STEP, 2)])
    return data.described(
        name="Three wells",
        notes=["Simulated: diffusion in three wells, turned clockwise by a circular force."],
        suggested={"epsilon": "auto", "kappa": 1.0, "n_vectors": 2},
    )


def _landscape(z: Any) -> tuple[Any, Any]:
    """W and −∇W at a position, or at an array of them."""
    r = abs(z)
    inverse = 1 / r
    outward = z * inverse
    cube = outward * outward * outward
    stretch = r - 1
    force = outward * (3j * (cube.imag * inverse) - 20 * stretch)
    return cube.real + 10 * stretch * stretch, force


def _kicks(count: int, random: np.random.Generator) -> Positions:
    return (_KICK * random.standard_normal(2 * count)).view(np.complex128)


def _paths(count: int, random: np.random.Generator) -> Positions:
    """Every position on `count` paths without the circular force."""
    visited = _kicks(PATH_STEPS * count, random)
    # One path runs many times faster on Python's own numbers than on arrays of length 1.
    rows: Any = visited.tolist() if count == 1 else visited.reshape(PATH_STEPS, count)
    z: Any = 1 + 0j
    for k in range(PATH_STEPS):
        rows[k] = z = z + STEP * _landscape(z)[1] + rows[k]
    return np.asarray(rows).ravel()


def _move(z: Positions, steps: int, random: np.random.Generator) -> Positions:
    for _ in range(steps):
        energy, force = _landscape(z)
        z = z + STEP * (force - 1j * np.exp(-BETA * energy) * z) + _kicks(len(z), random)
    return z
