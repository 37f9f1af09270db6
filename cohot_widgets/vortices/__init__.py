"""Paths to a census of vortices, each with its outlines and its life."""

from .value import Vortex, Vortices

__all__ = ["Vortex", "Vortices"]
