"""Two-dimensional turbulence, in which vortices are born, merge and die."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates

from ..snapshots import Snapshots
from ..snapshots.checks import whole
from ..snapshots.recipe import example
from ..support.arrays import Floats

SIDE = 2 * math.pi
#: The time between two frames. The vorticity starts at a root mean square of 1.
STEP = 0.5
_SPIN_UP = 40


@example
def turbulence(n: int = 8000, steps: int = 100, seed: int = 0) -> Snapshots:
    """`steps` + 1 frames of `n` simulated tracers in decaying two-dimensional turbulence, with ids.

    The box is periodic, 2π a side. Random eddies have had time to roll up into some thirty
    vortices, which go on to pair and merge.

    Args:
        n: How many tracers.
        steps: One less than the frames, which are 0.5 apart.
        seed: Of the random numbers.

    Returns:
        `Snapshots`, with `suggested` parameters.

    >>> import cohot_widgets as cw
    >>> cw.datasets.turbulence(500, 10).summary
    '11 frames of 500 points in 2D'
    """
    n, steps, seed = whole(n, "n", 2), whole(steps, "steps", 1), whole(seed, "seed", 0)
    frames = [np.random.default_rng(seed).uniform(0, SIDE, (n, 2))]
    fields = velocities(seed)
    before = next(fields)
    for _ in range(steps):
        after = next(fields)
        points, between = frames[-1], (before + after) / 2
        a = _at(before, points)
        b = _at(between, points + STEP / 2 * a)
        c = _at(between, points + STEP / 2 * b)
        d = _at(after, points + STEP * c)
        frames.append((points + STEP / 6 * (a + 2 * b + 2 * c + d)) % SIDE)
        before = after
    ids, times = [np.arange(n)] * len(frames), STEP * np.arange(len(frames))
    return Snapshots.from_points(frames, None, (SIDE, SIDE), ids, times).described(
        name="Turbulence",
        notes=["Simulated: tracers in decaying two-dimensional turbulence."],
        suggested={"motion": "tracks", "checkpoints": 10},
    )


def _at(field: Floats, points: Floats) -> Floats:
    places = points.T * (field.shape[1] / SIDE)
    return np.column_stack([map_coordinates(u, places, order=1, mode="grid-wrap") for u in field])


def velocities(seed: int = 0, size: int = 128) -> Iterator[Floats]:
    """The velocity, (2, x, y), at every `STEP` without end.

    It solves ∂ω/∂t + u·∇ω = 0 in Fourier space by Runge–Kutta steps, with a filter on the shortest
    waves in place of viscosity.
    """
    kx, ky = np.meshgrid(fft.fftfreq(size, 1 / size), np.arange(size // 2 + 1), indexing="ij")
    k = np.hypot(kx, ky)
    to_velocity = np.array([1j * ky, -1j * kx]) / np.maximum(k, 1) ** 2
    factors = np.concatenate([to_velocity, [1j * kx, 1j * ky]])
    damping = 32 * (k / (size / 2.2)) ** 12

    def change(omega: Floats) -> Floats:
        u, v, along_x, along_y = fft.irfft2(factors * omega)
        return -fft.rfft2(u * along_x + v * along_y)

    noise = fft.rfft2(np.random.default_rng(seed).normal(size=(size, size)))
    omega = noise * k**3 / (1 + (k / (size / 13)) ** 9)
    omega /= fft.irfft2(omega).std()
    age = 0.0
    while True:
        velocity = fft.irfft2(to_velocity * omega)
        if age >= _SPIN_UP:
            yield velocity
        # Stable while no wave is carried on by much over two radians a step.
        parts = math.ceil(STEP * np.hypot(*velocity).max() * size / 5.5)
        h = STEP / parts
        for _ in range(parts):
            a = change(omega)
            b = change(omega + h / 2 * a)
            c = change(omega + h / 2 * b)
            omega += h / 6 * (a + 2 * b + 2 * c + change(omega + h * c))
            omega *= np.exp(-h * damping)
        age += STEP
