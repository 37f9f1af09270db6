"""Share calls out over an executor, and get their results in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Protocol, TypeVar

_Value = TypeVar("_Value")
# Enough to keep a large pool busy, without sending it a whole series at once.
_IN_FLIGHT = 64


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
    from .threads import has_threads  # It brings SciPy, which is slow to import.

    if not (worth_it and has_threads()):
        yield from map(function, items)
        return
    with ThreadPoolExecutor(2) as pool:
        yield from in_order(pool, function, ((item,) for item in items), ahead=6)
