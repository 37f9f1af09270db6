"""Join the steps and remember them; auto values; sweeps."""

from .find import ConvergenceWarning, find_coherent_sets
from .pipeline import Analysis
from .sweeps import Sweep, sweep

__all__ = ["Analysis", "ConvergenceWarning", "Sweep", "find_coherent_sets", "sweep"]
