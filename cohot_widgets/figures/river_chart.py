"""A lineage: a map of one frame with the sets' trails, above a river or a Sankey chart."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ..core.arrays import Floats
from ..explore.frames import frame_number
from ..lineage import Lineage
from ..lineage.river import river
from .palette import set_colour
from .placement import QUIET, View, coasts, graticule, joined
from .style import Theme, finish, heading, plain, short, theme_named, time_name
from .timeline import clock_of, give_reason, lay_out, mark_time, pieces_of

_MOST_NUMBERED = 40
# Along a ribbon that bends: how far it has gone, and how far it has risen.
_ALONG = np.linspace(0, 1, 13)
_RISEN = _ALONG**2 * (3 - 2 * _ALONG)


def lineage(
    found: Lineage, *, frame: int | None = None, title: str | None = None, theme: str = "light"
) -> go.Figure:
    """The sets of one frame with their trails, and a band for each set that is as wide as its mass.

    For groups the chart is a Sankey chart. Of more than two axes, the map has the first two.

    Args:
        found: From `track_sets`.
        frame: A frame number. By default it is the last one in which the most sets are alive.
        title, theme: Plain text, and "light" or "dark".

    Returns:
        A Plotly figure.

    >>> import cohot_widgets as cw
    >>> figure = cw.figures.lineage(cw.track_sets(cw.datasets.storms()))
    """
    data, look, record = found.snapshots, theme_named(theme), found._record
    busiest = max(range(len(data)), key=lambda t: (len(record.alive[t]), t))
    now = busiest if frame is None else frame_number(data, frame)
    view = View(data, sorted({now, 0, len(data) - 1}), range(min(data.dimension, 2)), 20_000)
    if grid := view.grid:
        view.low = np.array(grid.offset, float)
        view.high = view.low + np.multiply(np.subtract(grid.shape[::-1], 1), grid.spacing)
    if data.dimension == 1:  # Its points stand at the height of their set's number.
        view.places[now] = np.column_stack([view.places[now], found.labels[now][view.rows[now]]])
    figure = go.Figure(graticule(view, look) if view.projection else [])
    figure.add_traces([_members(found, view, now, look), *(shores := coasts(view, look))])
    if found.names is None and data.dimension == 2:
        figure.add_traces(list(_trails(found, view, now, look)))
    clock, time_axis = clock_of(data)
    figure.add_traces(list(_bands(found, clock)))
    time_axis["range"] = np.add(
        time_axis["range"], np.ptp(clock) * np.array([-0.01, 0.01])
    ).tolist()
    rows = {"range": [1.02, -0.02], "showticklabels": False, "title": {"text": "mass"}}
    if data.dimension == 1:
        view.low, view.high = np.append(view.low, -1), np.append(view.high, found.n_sets)
        view.periodic, view.names = np.append(view.periodic, False), [*view.names, "set"]
    height = lay_out(figure, view, 240 * bool(found.n_sets), time_axis, rows)
    if data.dimension == 1:
        figure.update_layout(yaxis_scaleanchor=None)
    if found.n_sets:
        mark_time(figure, clock[now], look)
    else:
        give_reason(figure, found.notes[0], look)
    noun = "groups" if found.names else "sets"
    said = [f"{len(record.alive[now])} of {found.n_sets} {noun} at {time_name(data, now)}"]
    said += [f"ε = {short(found.epsilon)}"]
    said += ["balanced" if math.isinf(found.kappa) else f"κ = {short(found.kappa)}"]
    said += ["<b>not converged</b>"] * bool(found.warning) + view.remarks()
    said += ["Natural Earth"] if shores else []
    figure.update_layout(
        legend={"orientation": "v", "x": 1.02, "xanchor": "left", "yanchor": "top"}
    )
    return finish(figure, look, heading(title, data.name, "lineage"), " · ".join(said), height)


def _name(found: Lineage, k: int) -> str:
    return plain(found.names[k]) if found.names else f"Set {k}"


def _members(found: Lineage, view: View, now: int, look: Theme) -> Any:
    """The pixels or points of one frame, in the colours of their sets."""
    sets, numbers = np.unique(np.append(found.labels[now][view.rows[now]], -1), return_inverse=True)
    colours = [look.line, *map(set_colour, sets[1:].tolist())]
    if grid := view.grid:
        steps = [((k + end) / len(sets), c) for k, c in enumerate(colours) for end in (0, 1)]
        dx, dy = np.multiply(grid.spacing, view.stride)
        place = {"x0": view.low[0], "dx": dx, "y0": view.low[1], "dy": dy}
        scale = {"colorscale": steps, "zmin": -0.5, "zmax": len(sets) - 0.5, "showscale": False}
        return go.Heatmap(z=view.image(now, numbers[:-1]), opacity=0.6, **place, **scale, **QUIET)
    x, y = view.places[now].T
    marker = {"color": np.array(colours)[numbers[:-1]], "size": 4, "opacity": 0.7}
    return go.Scatter(x=x, y=y, mode="markers", marker=marker, **QUIET)


def _trails(found: Lineage, view: View, now: int, look: Theme) -> Iterator[go.Scatter]:
    record = found._record
    centres, alive = record.places(record.whole.centre), record.alive[now].tolist()
    for k in range(found.n_sets):
        stroke = {"color": set_colour(k), "width": 2 if k in alive else 1}
        lines = joined(pieces_of(centres[record.set == k], view))
        yield go.Scatter(**lines, mode="lines", line=stroke, legendgroup=str(k), **QUIET)
    if 0 < len(alive) <= _MOST_NUMBERED:
        x, y = np.transpose([pieces_of(c[None], view)[0][0] for c in centres[record.frame == now]])
        font = {"size": 11, "color": look.ink}
        yield go.Scatter(x=x, y=y, mode="text", text=list(map(str, alive)), textfont=font, **QUIET)


def _bands(found: Lineage, clock: Floats) -> Iterator[go.Scatter]:
    """A trace for each set. Its branches, or its flows to other groups, are a fainter one."""
    record, chart = found._record, river(found._record)
    # A group's bar reaches a little past the first and the last frame.
    frames, times = np.arange(-1, len(clock) + 1), np.pad(clock, 1, "reflect", reflect_type="odd")
    sets, pairs = record.set[chart.owners], record.set[chart.ribbons]
    is_flow = (chart.ribbons[:, 0] != chart.ribbons[:, 1]) & (found.names is not None)
    is_flow |= pairs[:, 0] != pairs[:, 1]
    rises = np.where(is_flow[:, None], _RISEN, _ALONG)
    x = np.interp(chart.spans[:, :1] + np.diff(chart.spans) * _ALONG, frames, times)
    tops, bottoms = (
        chart.ends[:, [k]] * (1 - rises) + chart.ends[:, [k + 2]] * rises for k in (0, 1)
    )
    rings = np.stack([np.hstack([x, x[:, ::-1]]), np.hstack([tops, bottoms[:, ::-1]])], axis=-1)
    for faint in (True, False):
        for k in np.unique(sets[is_flow == faint]).tolist():
            yield go.Scatter(
                **joined(list(rings[(sets == k) & (is_flow == faint)])),
                name=_name(found, k),
                mode="none",
                fill="toself",
                fillcolor=set_colour(k),
                opacity=0.55 if faint else 1,
                hoveron="fills",
                hoverinfo="name",
                legendgroup=str(k),
                showlegend=found.names is not None and not faint,
                xaxis="x2",
                yaxis="y2",
            )
