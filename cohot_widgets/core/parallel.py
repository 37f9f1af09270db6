"""Work on several cores: BLAS on one thread, our own threads for large loops, and executors.

Our products are small. NumPy and SciPy each bring a thread pool, and the two spin against each
other for longer than a product takes. The user's setting is given back afterwards.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any, Protocol, TypeVar

from threadpoolctl import ThreadpoolController

_Value = TypeVar("_Value")

_lock = threading.Lock()
_limit = ExitStack()
_users = 0
#: Each thread keeps its helper thread, which is slow to start. The key is the process's id, since
#: a forked process inherits the entry but not the thread.
_idle = threading.local()
# Enough to keep a large pool busy, without sending it a whole series at once.
_IN_FLIGHT = 64


@cache
def _pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  Its BLAS must be loaded before the pools are listed.

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    # The setting is global, so with several threads only the last one out restores it.
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_pools().limit(limits=1))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()


def has_threads() -> bool:
    """False where none can be started, as in a browser's own Python."""
    try:
        threading.Thread().start()
    except RuntimeError:
        return False
    return True


def in_halves(work: Callable[[range], _Value], count: int, worth_it: bool) -> list[_Value]:
    """`work` on `range(count)`: whole, or as two halves side by side.

    Always two, so that the order of a sum does not depend on the machine.
    """
    if not worth_it or count < 2:
        return [work(range(count))]
    first, second = range(count // 2), range(count // 2, count)
    # It is taken out while it works, so that a call within `work` gets one of its own.
    helper = vars(_idle).pop(key := str(os.getpid()), None) or ThreadPoolExecutor(1)
    try:
        other = helper.submit(work, second)
    except RuntimeError:  # No thread could be started.
        return [work(first), work(second)]
    try:
        return [work(first), other.result()]
    finally:
        wait([other])
        vars(_idle)[key] = helper


class Executor(Protocol):
    """A `concurrent.futures` executor or a Dask `Client`."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any: ...


def in_order(
    executor: Executor,
    function: Callable[..., _Value],
    calls: Iterable[tuple[Any, ...]],
    ahead: int = _IN_FLIGHT,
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
            if len(pending) >= ahead:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        for future, _ in pending:
            if future is not None:
                future.cancel()


def in_turns(
    function: Callable[[Any], _Value], items: Iterable[Any], worth_it: bool
) -> Generator[_Value, None, None]:
    """`map`, on two threads of our own if that is worth it."""
    if not (worth_it and has_threads()):
        yield from map(function, items)
        return
    with ThreadPoolExecutor(2) as pool:
        yield from in_order(pool, function, ((item,) for item in items), ahead=6)


def each(
    function: Callable[..., _Value],
    calls: Iterable[tuple[Any, ...]],
    executor: Executor | None,
    worth_it: bool,
) -> Generator[_Value, None, None]:
    """The results of large calls: from the executor if there is one, or else `in_turns`."""
    if executor is None:
        return in_turns(lambda call: function(*call), calls, worth_it)
    return in_order(executor, function, calls, ahead=16)
