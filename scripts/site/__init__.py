"""The static site: `python -m scripts.site [FOLDER]`."""
