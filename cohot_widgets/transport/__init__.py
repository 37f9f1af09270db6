"""Frames to a plan. This layer knows arrays, and nothing of files, figures or widgets."""

from ..geometry.cloud import Cloud
from .kernels import KERNELS
from .plan import Coupling, Plan
from .problem import Pair
from .series import Executor, couple, couple_remotely, in_order
from .smoothed import ExactPlan
from .solver import Potentials

__all__ = [
    "KERNELS",
    "Cloud",
    "Coupling",
    "ExactPlan",
    "Executor",
    "Pair",
    "Plan",
    "Potentials",
    "couple",
    "couple_remotely",
    "in_order",
]
