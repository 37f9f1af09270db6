"""Sinkhorn with Anderson acceleration. Plain Sinkhorn converges at rate σ₂², so it is slowest
just when there are coherent sets."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import lapack

from ..support.arrays import Floats
from .dual import Dual, Iterate
from .kernels import OutOfRangeError

_MEMORY = 30
_MEMORY_BYTES = 160e6

#: The step that is to be accelerated.
Direction = Callable[[Iterate], Floats]


def anderson(dual: Dual, state: Iterate, direction: Direction | None = None) -> Iterator[Iterate]:
    """Ever better states. A step that lowers the dual value is shortened or replaced.

    Without a `direction`, the steps are Sinkhorn's.
    """
    # Until the worst errors are gone, the steps say nothing about the slow modes.
    for _ in range(3):
        if state.residual > 20:
            yield (state := dual.sinkhorn_step(state))
    count = len(state.psi)
    memory = int(np.clip(_MEMORY_BYTES / (16 * count), 6, _MEMORY))
    # Light points get a say too, since each of them has to converge.
    weights = np.sqrt(np.exp(state.log_n) + 0.01 / count)
    moves, changes = np.empty((memory, count)), np.empty((memory, count))
    gram = np.zeros((memory, memory))
    step_of = direction or (lambda state: dual.tau * state.error)
    stored, plain = 0, step_of(state)
    while True:
        used, new = min(stored, memory), None
        if used:
            system = gram[:used, :used] + 1e-12 * np.eye(used)
            _, mix, failed = lapack.dposv(system, changes[:used] @ (weights * plain))
            if not failed:
                new = _try_step(dual, state, plain - mix @ moves[:used])
        elif direction:
            new = _try_step(dual, state, plain)
        if new is None:
            stored, new = 0, dual.sinkhorn_step(state)
        yield new
        following = step_of(new)
        change, slot = following - plain, stored % memory
        weighted = weights * change
        norm = np.linalg.norm(weighted)
        if norm > 0:
            changes[slot] = weighted / norm
            moves[slot] = (new.psi - state.psi + change) / norm
            stored += 1
            used = min(stored, memory)
            gram[slot, :used] = gram[:used, slot] = changes[:used] @ changes[slot]
        state, plain = new, following


def _try_step(dual: Dual, state: Iterate, step: Floats) -> Iterate | None:
    """The whole step, or else a quarter of the way to it from Sinkhorn's."""
    for sinkhorn in (0.0, 0.75):
        if sinkhorn:
            step = step + sinkhorn * (dual.tau * state.error - step)
        try:
            new = dual.at(state.psi + step)
        except OutOfRangeError:
            continue
        if new.improves(state):
            return new
    return None
