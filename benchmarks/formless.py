"""Simulated tracks in which no region holds together better than another."""

import numpy as np

import cohot_widgets as cw


def _tracked(frames: np.ndarray, period: float | None) -> cw.Snapshots:
    ids = [np.arange(frames.shape[1])] * len(frames)
    return cw.Snapshots.from_points(frames, period=period, ids=ids)


def walkers(
    random: np.random.Generator, n: int, frames: int, step: float, periodic: bool, d: int = 2
) -> cw.Snapshots:
    """Random walkers in the unit box. `step` is along each axis, in spacings."""
    steps = random.normal(0, step * n ** (-1 / d), (frames, n, d))
    steps[0] = random.random((n, d))
    free = steps.cumsum(axis=0)
    return _tracked(free % 1, 1) if periodic else _tracked(np.abs((free + 1) % 2 - 1), None)


def shears(random: np.random.Generator, n: int, frames: int, strain: float) -> cw.Snapshots:
    """A periodic box, sheared along x and y in turn by a sine wave of random phase.

    `strain` is the largest shear of a step. This is Pierrehumbert's model of chaotic mixing.
    """
    places = [random.random((n, 2))]
    for t in range(frames - 1):
        moved = places[-1].copy()
        wave = np.sin(2 * np.pi * (moved[:, 1 - t % 2] + random.random()))
        moved[:, t % 2] += strain / (2 * np.pi) * wave
        places.append(moved % 1)
    return _tracked(np.array(places), 1)


def eddies(
    random: np.random.Generator, n: int, frames: int, strain: float, waves: int = 4
) -> cw.Snapshots:
    """A closed box, stirred by eddies that are drawn anew for every step.

    The stream function is a random sum of sin(πkx) sin(πly), with k and l up to `waves`. `strain`
    is the root mean square vorticity times a step.
    """
    numbers, parts = np.pi * np.arange(1, waves + 1), 2 + int(4 * strain)
    squares = np.add.outer(numbers**2, numbers**2)

    def velocity(points: np.ndarray) -> np.ndarray:
        x, y = points.T[..., None] * numbers
        u = (np.sin(x) @ stream * np.cos(y)) @ numbers
        v = -(np.cos(x) * numbers @ stream * np.sin(y)).sum(axis=1)
        return np.column_stack([u, v]) / parts

    places = [random.random((n, 2))]
    for _ in range(frames - 1):
        stream = random.normal(size=squares.shape) / squares
        stream *= 2 * strain / np.linalg.norm(stream * squares)
        moved = places[-1]
        for _ in range(parts):
            moved = moved + velocity(moved + velocity(moved) / 2)
        places.append(moved)
    return _tracked(np.array(places), None)
