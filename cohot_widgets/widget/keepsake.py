"""Keeps the still picture in a notebook's output up with its widget."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_REST = 0.5


class Keepsake:
    """An output that is drawn anew after a cell has run, or once the controls have rested."""

    def __init__(self, output: Callable[[], dict[str, Any]]) -> None:
        from IPython.core.getipython import get_ipython
        from IPython.display import display

        shell: Any = get_ipython()
        self._output, self._events = output, shell.events
        self._lock = threading.Lock()
        #: Set while the output is out of date.
        self._timer: threading.Timer | None = None
        self._handle = display(output(), raw=True, display_id=True)

    def outdate(self, _: Any = None) -> None:
        with self._lock:
            if self._timer is None:
                self._events.register("post_run_cell", self._renew)
            else:
                self._timer.cancel()
            self._timer = threading.Timer(_REST, self._renew)
            self._timer.daemon = True
            with suppress(RuntimeError):  # Without threads, the next cell does it.
                self._timer.start()

    def _renew(self, _: Any = None) -> None:
        with self._lock:
            if self._timer is not None:
                self._timer.cancel()
                self._timer = None
                self._events.unregister("post_run_cell", self._renew)
                self._handle.update(self._output(), raw=True)
