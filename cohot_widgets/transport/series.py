"""Couple every consecutive pair, here or on an executor."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, suppress
from typing import Any, Protocol, TypeVar

from ..support.progress import Progress, Tick, silent, ticker
from ..support.threads import one_blas_thread
from .kernels import Kernel
from .plan import Coupling, Plan
from .problem import Pair
from .smoothed import ExactPlan, exact_matrix
from .solver import Potentials, solve

_Value = TypeVar("_Value")
# Enough to keep a large pool busy, without sending it a whole series at once.
_IN_FLIGHT = 64
# Below this ε, as a share of the costs, float64 has too few digits left for c/ε.
_FINEST = 1e-11


class Executor(Protocol):
    """A `concurrent.futures` executor or a Dask `Client`."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any: ...


def in_order(
    executor: Executor, function: Callable[..., _Value], calls: Iterable[tuple[Any, ...]]
) -> Generator[_Value, None, None]:
    """The results of the calls. One whose worker was lost for good is made here instead."""
    if not callable(getattr(executor, "submit", None)):
        raise ValueError(
            f"executor must be a concurrent.futures executor or a Dask Client, not {executor!r}."
        )
    pending: deque[tuple[Any, tuple[Any, ...]]] = deque()

    def oldest() -> _Value:
        future, arguments = pending[0]
        try:
            value = function(*arguments) if future is None else future.result()
        except (BrokenExecutor, CancelledError):
            value = function(*arguments)
        pending.popleft()
        return value

    try:
        for arguments in calls:
            future = None
            with suppress(BrokenExecutor):
                future = executor.submit(function, *arguments)
            pending.append((future, arguments))
            if len(pending) >= _IN_FLIGHT:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        for future, _ in pending:
            if future is not None:
                future.cancel()


def _couple(
    pair: Pair,
    method: str,
    epsilon: float,
    kappa: float,
    earlier: Coupling | None = None,
    forced_kernel: str | None = None,
    tick: Tick = silent,
) -> tuple[Coupling, Kernel | None]:
    if epsilon < _FINEST * pair.spread:
        raise ValueError(
            f"epsilon = {epsilon:.3g} is too small to compute with: typical squared distances "
            f'here are {pair.spread:.3g}. It is in squared length units; start from "auto".'
        )
    if method == "entropic":
        warm = earlier if isinstance(earlier, Potentials) else None
        return solve(pair, epsilon, kappa, warm, forced_kernel, tick)
    matrix = earlier.matrix if isinstance(earlier, ExactPlan) else exact_matrix(pair)
    return ExactPlan(matrix, method, epsilon), None


def couple_remotely(*arguments: Any) -> Coupling:
    """A worker's task. It sends back the potentials and keeps its kernel."""
    with one_blas_thread():
        return _couple(*arguments)[0]


def couple(
    pairs: Sequence[Pair],
    method: str,
    epsilon: float,
    kappa: float,
    earlier: Sequence[Coupling] | None = None,
    forced_kernel: str | None = None,
    progress: Progress = silent,
    executor: Executor | None = None,
) -> Plan:
    """The plan of a series. `earlier` couplings of the same pairs give a warm start."""
    plan = Plan(pairs)
    calls = [
        (pair, method, epsilon, kappa, earlier[t] if earlier else None, forced_kernel)
        for t, pair in enumerate(pairs)
    ]
    ticks = [ticker(progress, "Transport", t, len(pairs)) for t in range(len(pairs))]
    ticks[0](0)
    if executor is None:
        for arguments, tick in zip(calls, ticks, strict=True):
            plan.append(*_couple(*arguments, tick))
            tick(1)
    else:
        with closing(in_order(executor, couple_remotely, calls)) as couplings:
            for coupling, tick in zip(couplings, ticks, strict=True):
                plan.append(coupling)
                tick(1)
    return plan
