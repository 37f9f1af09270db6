"""Frames to predicted positions: by tracks, learned from the points, or by optical flow."""

from .finder import MOTIONS, MotionFinder
from .prediction import Bridge, Motion, Step
from .store import StepStore

__all__ = ["MOTIONS", "Bridge", "Motion", "MotionFinder", "Step", "StepStore"]
