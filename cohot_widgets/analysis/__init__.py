"""Join the steps and remember them; auto values; sweeps."""

from .pipeline import Analysis, ConvergenceWarning, find_coherent_sets
from .sweeps import Sweep, sweep

__all__ = ["Analysis", "ConvergenceWarning", "Sweep", "find_coherent_sets", "sweep"]
