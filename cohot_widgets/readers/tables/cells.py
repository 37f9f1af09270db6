"""AnnData's .h5ad files. Only the cells' table and the chosen coordinates are loaded."""

import math
from collections.abc import Iterator
from typing import Any

from ...snapshots.annotated import cell_frames
from ...support.log import Log
from ..errors import check_count, library_errors, require
from ..formats import Loader, ready
from ..options import Options


class _Stored:
    """An array that stays in the file until it is indexed."""

    def __init__(self, item: Any, read: Any) -> None:
        self._item, self._read = item, read
        self.shape = tuple(getattr(item, "shape", None) or item.attrs.get("shape", (0, 0)))

    def __getitem__(self, _: Any) -> Any:
        check_count(math.prod(map(int, self.shape)), "values in that array", 500_000_000)
        with library_errors("h5ad file"):
            return self._read(self._item)


def loaders(root: Any, options: Options, log: Log) -> Iterator[Loader]:
    options.allow(frozenset({"time", "basis", "embedding"}), "an AnnData file", log)
    read = require("anndata.io", "anndata", "cells").read_elem
    with library_errors("h5ad file"):
        obs = read(root["obs"])
        items = {**root.get("obsm", {}), **({"X": root["X"]} if "X" in root else {})}
        arrays = {name: _Stored(item, read) for name, item in items.items()}
    return ready(cell_frames(obs, arrays, options.time, options.basis, options.embedding, log))
