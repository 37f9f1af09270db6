"""Tracers that a velocity field carries, as snapshots with ids."""

from .release import tracers

__all__ = ["tracers"]
