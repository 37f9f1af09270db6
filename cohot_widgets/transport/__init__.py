"""Frames to a plan. This layer knows arrays, and nothing of files, figures or widgets."""

from ..geometry.cloud import Cloud
from ..support.executors import Executor, in_order
from .coupling import Coupling, Saved
from .entropic import Potentials
from .kernels import KERNELS
from .methods import METHODS, Task
from .plan import LeakingPlan, Plan
from .problem import Pair, TransportProblem
from .series import couple, couple_remotely
from .smoothed import ExactPlan

__all__ = [
    "KERNELS",
    "METHODS",
    "Cloud",
    "Coupling",
    "ExactPlan",
    "Executor",
    "LeakingPlan",
    "Pair",
    "Plan",
    "Potentials",
    "Saved",
    "Task",
    "TransportProblem",
    "couple",
    "couple_remotely",
    "in_order",
]
