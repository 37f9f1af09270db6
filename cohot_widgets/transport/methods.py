"""The methods by name: how each solves a pair, and reads its saved solution."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..support.progress import Tick, silent
from .coupling import Coupling, Saved
from .entropic import Potentials
from .kernels import Kernel
from .problem import Pair, TransportProblem
from .smoothed import ExactPlan, solve_exactly
from .solver import solve

# Below this ε, as a share of the costs, float64 has too few digits left for c/ε.
_FINEST = 1e-11

#: A coupling, and the kernel that found it if that is worth keeping.
Solution = tuple[Coupling, Kernel | None]


class Method(NamedTuple):
    solve: Callable[[Pair, TransportProblem, Any, Tick], Solution]
    restored: Callable[[Saved, Pair], Coupling]


_EXACT = Method(solve_exactly, ExactPlan.restored)
#: Names that share an entry can start from each other's couplings.
METHODS = {"entropic": Method(solve, Potentials.restored), "gaussian": _EXACT, "ball": _EXACT}


def couple_pair(
    pair: Pair, problem: TransportProblem, warm: Coupling | None = None, tick: Tick = silent
) -> Solution:
    """`warm` is a coupling of the same pair by the same entry of `METHODS`."""
    if problem.epsilon < _FINEST * pair.spread:
        raise ValueError(
            f"epsilon = {problem.epsilon:.3g} is too small to compute with: typical squared "
            f"distances here are {pair.spread:.3g}. It is in squared length units; start from "
            '"auto".'
        )
    return METHODS[problem.method].solve(pair, problem, warm, tick)
