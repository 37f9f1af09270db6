"""Coherent sets from unlabelled snapshots, by entropic optimal transport."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .support import moved

if TYPE_CHECKING:
    from . import datasets, explore, figures
    from .analysis import Analysis, ConvergenceWarning, find_coherent_sets
    from .analysis.sweeps import Sweep, sweep
    from .motion.tracers import tracers
    from .readers import ReadError, read
    from .results.parameters import Parameters
    from .results.result import Result
    from .results.storage import load
    from .snapshots import DataWarning, Snapshots
    from .support.notes import Note
    from .vortices import Vortex, Vortices, find_vortices
    from .widget import CoherentSetWidget

__version__ = "0.3.0"
__all__ = [
    "Analysis",
    "CoherentSetWidget",
    "ConvergenceWarning",
    "DataWarning",
    "Note",
    "Parameters",
    "ReadError",
    "Result",
    "Snapshots",
    "Sweep",
    "Vortex",
    "Vortices",
    "datasets",
    "explore",
    "figures",
    "find_coherent_sets",
    "find_vortices",
    "load",
    "read",
    "sweep",
    "tracers",
]

# Each name is imported on first use, so nobody waits for a library that they do not need.
_HOMES = {
    "Analysis": "analysis",
    "CoherentSetWidget": "widget",
    "ConvergenceWarning": "analysis",
    "DataWarning": "snapshots",
    "Note": "support.notes",
    "Parameters": "results.parameters",
    "ReadError": "readers",
    "Result": "results.result",
    "Snapshots": "snapshots",
    "Sweep": "analysis",
    "Vortex": "vortices",
    "Vortices": "vortices",
    "find_coherent_sets": "analysis",
    "find_vortices": "vortices",
    "load": "results.storage",
    "read": "readers",
    "sweep": "analysis",
    "tracers": "motion.tracers",
}

moved.install()


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    if name in __all__ or name in moved.MODULES:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
