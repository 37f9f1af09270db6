"""Products with the Gaussian kernel: one interface, chosen by estimated cost."""

from .base import Averaging, Kernel, OutOfRangeError, SingularPairs
from .choice import KERNELS, kernels, prefers_cells
from .explicit import ExplicitKernel

__all__ = [
    "KERNELS",
    "Averaging",
    "ExplicitKernel",
    "Kernel",
    "OutOfRangeError",
    "SingularPairs",
    "kernels",
    "prefers_cells",
]
