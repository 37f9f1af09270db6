"""AnnData's .h5ad files. Only the cells' table and the chosen coordinates are loaded."""

import math
from typing import Any

from ...core.errors import library_errors, require
from ...data.annotated import cell_frames
from ..interface import Loaders, Log, Options, Source, ready


class _Stored:
    """An array that stays in the file until it is indexed."""

    def __init__(self, item: Any, read: Any, source: Source) -> None:
        self._item, self._read, self._source = item, read, source
        self.shape = tuple(getattr(item, "shape", None) or item.attrs.get("shape", (0, 0)))

    def __getitem__(self, _: Any) -> Any:
        with library_errors("h5ad file"):
            self._source.check_size(self._unpacked_size())
            return self._read(self._item)

    def _unpacked_size(self) -> int:
        """A sparse matrix is made dense. An array that is not packed counted with the file."""
        item = self._item
        if hasattr(item, "nbytes"):
            return 0 if item.id.get_storage_size() >= item.nbytes else int(item.nbytes)
        parts = sum(getattr(part, "nbytes", 0) for part in item.values())
        return int(max(parts, 8 * math.prod(map(int, self.shape))))


def loaders(root: Any, source: Source, options: Options, log: Log) -> Loaders:
    options.allow(frozenset({"time", "basis", "embedding"}), "an AnnData file", log)
    read = require("anndata.io", "anndata", "cells").read_elem
    with library_errors("h5ad file"):
        obs = read(root["obs"])
        items = {**root.get("obsm", {}), **({"X": root["X"]} if "X" in root else {})}
        arrays = {name: _Stored(item, read, source) for name, item in items.items()}
    return ready(cell_frames(obs, arrays, options.time, options.basis, options.embedding, log))
