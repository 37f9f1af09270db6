"""Products with the Gaussian kernel: one interface, chosen by estimated cost."""

from .base import Kernel, OutOfRangeError, SingularPairs
from .choice import KERNELS, kernels, prefers_cells
from .explicit import ExplicitKernel

__all__ = [
    "KERNELS",
    "ExplicitKernel",
    "Kernel",
    "OutOfRangeError",
    "SingularPairs",
    "kernels",
    "prefers_cells",
]
