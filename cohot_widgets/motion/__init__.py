"""Frames to predicted positions: by tracks, learned from the points, or by optical flow."""

from .finder import MOTIONS, MotionFinder
from .prediction import Motion, Step
from .store import StepStore

__all__ = ["MOTIONS", "Motion", "MotionFinder", "Step", "StepStore"]
