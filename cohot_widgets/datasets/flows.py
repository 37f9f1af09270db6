"""Tracers in two time-dependent, incompressible flows."""

import math
from collections.abc import Callable

import numpy as np

from ..snapshots import Snapshots
from ..snapshots.checks import whole
from ..snapshots.recipe import example
from ..support.arrays import Floats

Velocity = Callable[[float, Floats], Floats]

STEP = 0.02
# The Bickley jet, in megametres and days.
_EARTH = 6.371
_SPEED = 5.413824
_WIDTH = 1.77
_AMPLITUDES = np.array([0.0075, 0.15, 0.3])
_WAVE_NUMBERS = np.array([2, 4, 6]) / _EARTH
_WAVE_SPEEDS = _SPEED * np.array([0.461 + (math.sqrt(5) - 1) * (0.205 - 0.461), 0.205, 0.461])


@example
def double_gyre(steps: int = 500, *, nx: int = 30, ny: int = 15) -> Snapshots:
    """`steps` + 1 frames, 0.02 apart, of simulated tracers in the double gyre, with their ids.

    The stream function is A sin(πf) sin(πy), with f = α sin(ωt) x² + (1 − 2α sin(ωt)) x,
    A = α = 0.25 and ω = 2π, on [0, 2] × [0, 1] (Koltai et al., arXiv:2006.16085). The tracers start
    on an `nx` × `ny` grid that stops 0.001 short of the walls; the singular values depend on that.

    Args:
        steps: One less than the frames.
        nx, ny: The starting grid.

    Returns:
        `Snapshots`, with `suggested` parameters.

    >>> import cohot_widgets as cw
    >>> cw.datasets.double_gyre(10).summary
    '11 frames of 450 points in 2D'
    """
    x = np.linspace(0.001, 1.999, whole(nx, "nx", 2))
    y = np.linspace(0.001, 0.999, whole(ny, "ny", 2))
    return _series(_advect(_gyre, _grid(x, y), steps), None).described(
        name="Double gyre",
        notes=["Simulated: tracers in two vortices whose border swings to and fro."],
        suggested={"epsilon": 0.001, "kappa": math.inf, "n_vectors": 2},
    )


@example
def bickley_jet(steps: int = 200, *, nx: int = 40, ny: int = 13) -> Snapshots:
    """`steps` + 1 frames, 0.06 days apart, of simulated tracers in the Bickley jet, with their ids.

    The stream function is U L (−tanh(y/L) + sech²(y/L) Σ aᵢ cos kᵢ(x − cᵢt)): a jet with three
    waves, which meanders between two rows of vortices. Lengths are in megametres, and x is
    periodic. The tracers start on an `nx` × `ny` grid. They are seen by an observer who rides the
    strongest wave, since that halves their largest step, and transport follows short steps best.

    Args:
        steps: One less than the frames.
        nx, ny: The starting grid.

    Returns:
        `Snapshots`, with `suggested` parameters.

    >>> import cohot_widgets as cw
    >>> cw.datasets.bickley_jet(10).summary
    '11 frames of 520 points in 2D'
    """
    length = math.pi * _EARTH
    x = (np.arange(whole(nx, "nx", 2)) + 0.5) * length / nx
    start = _grid(x, np.linspace(-3, 3, whole(ny, "ny", 2)))
    frames = _advect(_bickley, start, 3 * whole(steps, "steps", 1))
    frames[:, :, 0] -= _WAVE_SPEEDS[2] * STEP * np.arange(len(frames))[:, None]
    frames[:, :, 0] %= length
    return _series(frames, (length, math.inf))[::3].described(
        name="Bickley jet",
        unit="Mm",
        notes=["Simulated: tracers in a meandering jet, seen from its strongest wave."],
        suggested={"epsilon": 0.05, "kappa": math.inf, "n_vectors": 1},
    )


@example
def bickley_vortices(n: int = 2000, steps: int = 200, seed: int = 0) -> Snapshots:
    """`steps` + 1 frames, 0.1 days apart, of `n` simulated tracers scattered over the Bickley jet.

    The flow is that of `bickley_jet`, seen by a fixed observer: tracers move up to two spacings a
    step. Each frame has its rows in a new order. The ids are there to score with; `motion="learn"`
    does not read them.

    Args:
        n: How many tracers.
        steps: One less than the frames.
        seed: Of the random numbers.

    Returns:
        `Snapshots`, with `suggested` parameters.

    >>> import cohot_widgets as cw
    >>> cw.datasets.bickley_vortices(100, 10).summary
    '11 frames of 100 points in 2D'
    """
    n, length = whole(n, "n", 2), math.pi * _EARTH
    random = np.random.default_rng(whole(seed, "seed", 0))
    start = random.uniform([0, -3], [length, 3], (n, 2))
    frames = _advect(_bickley, start, 5 * whole(steps, "steps", 1))[::5]
    frames[:, :, 0] %= length
    ids = [random.permutation(n) for _ in frames]
    shuffled = [frame[order] for frame, order in zip(frames, ids, strict=True)]
    times = np.round(0.1 * np.arange(len(frames)), 1)
    return Snapshots.from_points(shuffled, None, (length, math.inf), ids, times).described(
        name="Bickley vortices",
        unit="Mm",
        notes=["Simulated: tracers in a meandering jet between two rows of three vortices."],
        suggested={"motion": "learn", "n_vectors": 7, "checkpoints": 10},
    )


def _grid(x: Floats, y: Floats) -> Floats:
    return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)


def _gyre(t: float, points: Floats) -> Floats:
    x, y = points.T
    swing = 0.25 * math.sin(2 * math.pi * t)
    f, slope = swing * x * x + (1 - 2 * swing) * x, 2 * swing * x + 1 - 2 * swing
    u = -np.sin(np.pi * f) * np.cos(np.pi * y)
    v = np.cos(np.pi * f) * np.sin(np.pi * y) * slope
    return 0.25 * np.pi * np.column_stack([u, v])


def _bickley(t: float, points: Floats) -> Floats:
    phases = _WAVE_NUMBERS * (points[:, :1] - _WAVE_SPEEDS * t)
    tanh = np.tanh(points[:, 1] / _WIDTH)
    u = 1 + 2 * tanh * (np.cos(phases) @ _AMPLITUDES)
    v = -_WIDTH * (np.sin(phases) @ (_AMPLITUDES * _WAVE_NUMBERS))
    return (_SPEED * (1 - tanh * tanh))[:, None] * np.column_stack([u, v])


def _advect(velocity: Velocity, start: Floats, steps: int) -> Floats:
    """The positions after each classical Runge–Kutta step, the start included."""
    frames = np.empty((whole(steps, "steps", 1) + 1, *start.shape))
    frames[0] = start
    for k, points in enumerate(frames[:-1]):
        t = k * STEP
        a = velocity(t, points)
        b = velocity(t + STEP / 2, points + STEP / 2 * a)
        c = velocity(t + STEP / 2, points + STEP / 2 * b)
        d = velocity(t + STEP, points + STEP * c)
        frames[k + 1] = points + STEP / 6 * (a + 2 * b + 2 * c + d)
    return frames


def _series(frames: Floats, period: tuple[float, float] | None) -> Snapshots:
    count, n, _ = frames.shape
    times = np.round(STEP * np.arange(count), 2)
    return Snapshots.from_points(frames, period=period, ids=[np.arange(n)] * count, times=times)
