"""A reader is a module with `frames(source, options, log) -> Loaders`. These are its names."""

from collections.abc import Callable, Iterator
from functools import partial

from ..core.notes import Log
from ..data.frame import Frame
from ..data.images import Raster, Volume
from ..data.tables.rows import Rows
from .options import RASTER, STACK, TABLE, Options
from .source import Source

__all__ = ["RASTER", "STACK", "TABLE", "Loader", "Loaders", "Log", "Options", "Source", "ready"]

#: A reader yields one of these for each frame. It is called, if at all, before the next is taken.
#: A table yields its rows instead, as they may make frames only with those of other files.
Loader = Callable[[], Frame | Raster | Volume] | Rows
Loaders = Iterator[Loader]


def ready(frames: list[Frame]) -> Iterator[Callable[[], Frame]]:
    """Loaders of frames that are loaded already."""
    return (partial(frames.__getitem__, t) for t in range(len(frames)))
