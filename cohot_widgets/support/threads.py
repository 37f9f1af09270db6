"""Keep BLAS on one thread while we compute, and share out large loops ourselves.

Our products are small. NumPy and SciPy each bring a thread pool, and the two spin against each
other for longer than a product takes. The user's setting is given back afterwards.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TypeVar

import scipy.linalg  # noqa: F401  Its BLAS must be loaded before the pools are listed.
from threadpoolctl import ThreadpoolController

_Value = TypeVar("_Value")

_lock = threading.Lock()
_limit = ExitStack()
_users = 0


@cache
def _pools() -> ThreadpoolController:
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
    with ThreadPoolExecutor(1) as helper:
        try:
            other = helper.submit(work, second)
        except RuntimeError:  # No thread could be started.
            return [work(first), work(second)]
        return [work(first), other.result()]
