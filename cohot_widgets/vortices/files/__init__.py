"""A census as a table, and as CSV, GeoJSON or CF NetCDF."""

from .formats import SUFFIXES, check_format, file_bytes

__all__ = ["SUFFIXES", "check_format", "file_bytes"]
