"""Readers of simulations' trajectories."""
