"""Small helpers for every layer: arrays, atomic files, memory, notes, progress and threads."""
