"""The latest value of each step of a pipeline."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

_Value = TypeVar("_Value")


class Memo:
    def __init__(self) -> None:
        self._steps: dict[str, tuple[Any, Any]] = {}

    def __call__(self, name: str, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """The step's value for this key. It is stored once whole, so a stop leaves no halves."""
        if name not in self._steps or self._steps[name][0] != key:
            self._steps[name] = (key, compute())
        return self._steps[name][1]

    def latest(self, name: str) -> tuple[Any, Any] | None:
        """A step's key and value, if it has run."""
        return self._steps.get(name)
