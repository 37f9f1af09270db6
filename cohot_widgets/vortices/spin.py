"""How the paths around a path turn or stretch, step by step.

The neighbours' offsets z become w. In complex numbers the affine map that fits best is
w = αz + βz̄, with the eigenvalues Re α ± i √((Im α)² − |β|²). If they are complex the map turns, by
their angle and in the sense of Im α. Otherwise it stretches, by about √(|β|² − (Im α)²).
"""

import math
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..geometry.cloud import evenly
from ..support.arrays import Floats, Ints
from ..support.compiled import compiled
from ..support.executors import in_turns
from ..support.progress import Tick
from .paths import Paths
from .surface import Complexes

NEIGHBOURS = 10
# Among many paths only every k-th is a probe: (paths, k), with k interpolated between these.
# The smallest vortex, of 15 members, still has some.
_THINNING = ((4000, 20_000, 100_000, 300_000), (1, 5, 5, 10))
# Frames are skipped until the fastest paths turn by this many radians, to stand out from jitter.
_CLEAR_TURN = 0.3
_FEWEST_STEPS = 10


@dataclass(frozen=True, eq=False)
class Spins:
    """Step s goes from `frames[s]` to `frames[s + 1]`."""

    frames: Ints
    #: The paths that were measured.
    probes: Ints
    #: The rest are (probes, steps), and NaN where the path is absent. Turns are signed.
    turns: NDArray[np.float32]
    stretches: NDArray[np.float32]
    #: The share of the neighbours' motion among each other that the affine map does not explain.
    misfits: NDArray[np.float32]
    #: How far off the last neighbour is.
    reaches: NDArray[np.float32]


def measure_spins(paths: Paths, tick: Tick) -> Spins:
    last, size = len(paths.frames) - 1, int(np.median([len(f.names) for f in paths.frames]))
    skipped = int(np.interp(size, *_THINNING))
    frames = np.linspace(0, last, math.ceil(last / _lag(paths)) + 1).round().astype(np.intp)
    probes = np.arange(0, len(paths.first), skipped)
    values = np.full((4, len(probes), len(frames) - 1), np.nan, np.float32)
    steps = pairwise(frames.tolist())
    with closing(
        in_turns(lambda s: _spins(paths, s[0], s[1], skipped), steps, size > 2000)
    ) as found:
        for s, (names, measured) in enumerate(found):
            values[:, names // skipped, s] = measured
            tick((s + 1) / len(frames))
    return Spins(frames, probes, *values)


def _lag(paths: Paths) -> int:
    """How many frames make a step."""
    lag, last = 1, len(paths.frames) - 1
    skipped = len(paths.frames[0].names) // 1000 + 1
    while (longer := lag + lag // 2 + (lag < 2)) * _FEWEST_STEPS <= last:
        found = [_spins(paths, t, t + lag, skipped)[1] for t in evenly(last - lag + 1, 5)]
        turns = np.abs(np.concatenate([values[0] for values in found]))
        if not len(turns) or np.quantile(turns, 0.995) > _CLEAR_TURN:
            break
        lag = longer
    return lag


def _spins(paths: Paths, t: int, later: int, skipped: int) -> tuple[Ints, Floats]:
    """The probes that last from frame t to a later one, and their values."""
    frame, other, surface = paths.frames[t], paths.frames[later], paths.surface
    # Each frame's own places are used, since there neighbours lie close in memory.
    onward = np.full(len(frame.names), -1)
    lasting, row_of = paths.last[frame.names] >= later, np.empty(len(paths.last), np.int32)
    row_of[other.names] = np.arange(len(other.names), dtype=np.int32)
    onward[lasting] = row_of[frame.names[lasting]]
    rows = np.flatnonzero(lasting & (frame.names % skipped == 0))
    here, there = frame.places.take(rows, axis=0), other.places.take(onward[rows], axis=0)
    distances, around = frame.nearest_rows(here, NEIGHBOURS + 1)
    probes, easts = frame.names[rows].astype(np.intp), surface.easts(here)
    z = surface.chart(frame.places, around, here, easts)
    w = surface.chart(other.places, onward[around], there, easts)
    return probes, np.vstack([_fitted(z, w), distances[:, -1]])


@compiled
def _fitted(z: Complexes, w: Complexes) -> Floats:
    """(3, rows): the turn, stretch and misfit of the map from each row of z to that of w."""
    out = np.zeros((3, len(z)))
    for k in range(len(z)):
        z0, w0, count = 0j, 0j, 0
        for j in range(z.shape[1]):
            if w[k, j].real < np.inf:  # A path that has ended is NaN.
                z0, w0, count = z0 + z[k, j], w0 + w[k, j], count + 1
        z0, w0 = z0 / count, w0 / count
        size, shape, along, mirrored, later = 0.0, 0j, 0j, 0j, 0.0
        for j in range(z.shape[1]):
            if w[k, j].real < np.inf:
                a, b = z[k, j] - z0, w[k, j] - w0
                size += a.real**2 + a.imag**2
                later += b.real**2 + b.imag**2
                shape += a * a
                along += b * a.conjugate()
                mirrored += b * a
        determinant = size**2 - shape.real**2 - shape.imag**2
        if (
            2 * count < NEIGHBOURS or determinant <= 1e-6 * size**2
        ):  # Neighbours in a line tell nothing.
            continue
        alpha = (along * size - mirrored * shape.conjugate()) / determinant
        beta = (mirrored * size - along * shape) / determinant
        left = later - (alpha * along.conjugate() + beta * mirrored.conjugate()).real
        out[2, k] = left / (later + size - 2 * along.real + 1e-9 * size)
        excess = alpha.imag**2 - beta.real**2 - beta.imag**2
        if excess > 0:
            out[0, k] = math.copysign(math.atan2(math.sqrt(excess), alpha.real), alpha.imag)
        else:
            out[1, k] = math.sqrt(-excess)
    return out
