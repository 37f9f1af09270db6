"""AnnData's cells, by time point."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..support.arrays import Floats
from ..support.log import Log, Offer, listing, quoted
from ..tables import cells, names, stamps
from .checks import numbers
from .frame import Frame, Space

_TIMES = (*names.TIME, "days", "hour", "hours", "stage", "age", "week")
_EMBEDDINGS = ("X_umap", "X_tsne", "X_draw_graph_fa", "X_phate")
_MOST_GENES = 200


def cell_frames(
    obs: pd.DataFrame, arrays: Mapping[str, Any], time: Any, basis: Any, embedding: Any, log: Log
) -> list[Frame]:
    """`arrays` are those of `obsm`, and "X"."""
    basis = _key(basis, "basis", arrays, ("X_pca", "X"), log)
    drawn = None if embedding is False else _key(embedding, "embedding", arrays, _EMBEDDINGS, log)
    if basis is None or (basis == "X" and arrays["X"].shape[1] > _MOST_GENES):
        raise ValueError(
            "the cells need coordinates of a few dozen dimensions. Run a PCA, or pass one of "
            f"{listing(name for name in arrays if name != 'X')} as basis=."
        )
    column = obs[_time_column(obs, time, log)].reset_index(drop=True).rename_axis("row")
    if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered:
        frame, times = column.cat.codes.to_numpy(), np.array(column.cat.categories.tolist())
    else:
        frame, times = stamps.frame_numbers(column.astype(object), ".", None, log)
    points = _dense(arrays[basis], basis)
    places = None if drawn in (None, basis) else _dense(arrays[drawn], drawn)[:, :3]
    kept = (frame >= 0) & np.isfinite(points).all(axis=1)
    if not kept.all():
        log.warn(f"dropped {np.sum(~kept)} of {len(kept)} cells without a time or a position.")
    log.note(f"Took {quoted(basis)} as positions and {quoted(column.name)} as time.")
    if places is not None:
        log.note(f"The cells are drawn on {quoted(drawn)}; embedding= chooses that.")
    stem = "PC" if basis == "X_pca" else basis.removeprefix("X_") + " "
    space = Space(tuple(f"{stem}{k + 1}" for k in range(points.shape[1])))
    others = cells.other_columns(obs, [column.name])
    chosen = (np.flatnonzero(kept & (frame == t)) for t in np.unique(frame[kept]))
    return [
        Frame(
            points[rows],
            space,
            time=times[frame[rows[0]]],
            embedding=None if places is None else places[rows],
            columns={name: values[rows] for name, values in others.items()},
        )
        for rows in chosen
    ]


def _key(given: Any, name: str, arrays: Mapping[str, Any], usual: tuple[str, ...], log: Log) -> Any:
    tried = usual if given is None else (given, f"X_{given}")
    found = next((key for key in tried if isinstance(key, str) and key in arrays), None)
    log.offers[name] = Offer(tuple(arrays), found)
    if found is None and given is not None:
        raise ValueError(f"there is no {quoted(given)}. Pass one of {listing(arrays)} as {name}=.")
    return found


def _time_column(obs: pd.DataFrame, given: Any, log: Log) -> Any:
    found = [
        label
        for label in obs.columns
        if (names.key(label) in _TIMES if given is None else label == given)
    ]
    log.offers["time"] = Offer(tuple(map(str, obs.columns)), found[0] if len(found) == 1 else None)
    if len(found) != 1:
        problem = (
            "cannot tell which column is time" if given is None else f"there is no {quoted(given)}"
        )
        raise ValueError(f"{problem}. The columns are {listing(obs.columns)}. Pass one as time=.")
    if obs[found[0]].nunique() > max(len(obs) / 2, 10):
        raise ValueError(
            f"nearly every cell has a time of its own in {quoted(found[0])}. Bin it, or pass "
            "another column as time=."
        )
    return found[0]


def _dense(array: Any, name: str) -> Floats:
    whole = array if isinstance(array, pd.DataFrame) else array[:]
    return numbers(whole.toarray() if hasattr(whole, "toarray") else whole, quoted(name))
