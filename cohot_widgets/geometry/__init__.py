"""Clouds of points, periodic distance, the sphere, map projections and sampling."""
