"""Paths to a census of vortices, each with its outlines and its life."""

from .find import find_vortices, take_census
from .seeding import tracers_for
from .value import Vortex, Vortices

__all__ = ["Vortex", "Vortices", "find_vortices", "take_census", "tracers_for"]
