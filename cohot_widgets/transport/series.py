"""Couple every consecutive pair, here or on an executor."""

from collections.abc import Sequence
from contextlib import closing

from ..support.executors import Executor, in_order, in_turns
from ..support.progress import Progress, silent, ticker
from ..support.threads import one_blas_thread
from .coupling import Coupling
from .methods import Task
from .plan import Plan
from .problem import Pair, TransportProblem


def couple_remotely(task: Task) -> Coupling:
    """A worker's part. It sends back the potentials and keeps its kernel."""
    with one_blas_thread():
        return (task.quickly() or task.surely())[0]


def couple(
    pairs: Sequence[Pair],
    problem: TransportProblem,
    earlier: Sequence[Coupling] | None = None,
    progress: Progress = silent,
    executor: Executor | None = None,
) -> Plan:
    """The plan of a series. `earlier` couplings of the same pairs give a warm start."""
    plan = Plan(pairs)
    tasks = [Task(pair, problem, earlier[t] if earlier else None) for t, pair in enumerate(pairs)]
    ticks = [ticker(progress, "Transport", t, len(pairs)) for t in range(len(pairs))]
    ticks[0](0)
    if executor is None:
        with closing(in_turns(Task.quickly, tasks, pairs[0].in_bulk)) as solutions:
            for solution, task, tick in zip(solutions, tasks, ticks, strict=True):
                plan.append(*(solution or task.surely(tick)))
                tick(1)
    else:
        with closing(in_order(executor, couple_remotely, ((t,) for t in tasks))) as couplings:
            for coupling, tick in zip(couplings, ticks, strict=True):
                plan.append(coupling)
                tick(1)
    return plan
