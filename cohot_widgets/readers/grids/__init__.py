"""Readers of images, radar and arrays."""
