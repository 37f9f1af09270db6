"""The transfer operator and its kernel as heat maps."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ..core.arrays import Floats, Ints
from ..data import Snapshots, as_snapshots
from ..explore import operator_matrix
from ..sets import Analysis
from ..sets.parameters import Parameters
from ..sets.result import Result
from .palette import set_colour
from .style import axis_name, colour_bar, finish, heading, settings, short, theme_named, time_name

_KERNELS = {"entropic": "Entropic", "gaussian": "Gaussian blur", "ball": "Ball blur"}
_MOST_CELLS = 300


def operator(
    result: Result,
    *,
    order: str = "set",
    bins: int = 200,
    title: str | None = None,
    theme: str = "light",
) -> go.Figure:
    """Where the mass of each point (row) goes (column), ordered by "set" or by "position".

    Coherent sets are blocks on the diagonal. Strips along the edges give each point's set.

    Args:
        result: From `find_coherent_sets`.
        order: "set" or "position".
        bins: The most rows and columns.
        title, theme: Plain text, and "light" or "dark".

    Returns:
        A Plotly figure.

    >>> import cohot_widgets as cw
    >>> result = cw.find_coherent_sets(cw.datasets.three_wells(200))
    >>> figure = cw.figures.operator(result)
    """
    look, data = theme_named(theme), result.snapshots
    matrix, row_labels, column_labels, binned = operator_matrix(result, order, bins)
    rows, columns = matrix.shape
    figure = go.Figure(
        go.Heatmap(
            z=matrix.astype(np.float32),
            colorscale=look.ramp,
            zmin=0,
            zmax=_top(matrix, matrix),
            colorbar=colour_bar("share of the row's mass") | {"x": 1.01},
            hovertemplate="from %{y} to %{x}: %{z:.3g}<extra></extra>",
        )
    )
    left, above = -0.5 - 0.035 * columns, -0.5 - 0.035 * rows
    strips = [
        {"x0": left, "x1": left + 0.025 * columns, "y0": start, "y1": stop, "fillcolor": colour}
        for start, stop, colour in _runs(row_labels)
    ] + [
        {"y0": above, "y1": above + 0.025 * rows, "x0": start, "x1": stop, "fillcolor": colour}
        for start, stop, colour in _runs(column_labels)
    ]
    bare = {"showticklabels": False, "showgrid": False, "constrain": "domain"}
    figure.update_layout(
        shapes=[{"type": "rect", "line": {"width": 0}, **strip} for strip in strips],
        plot_bgcolor=look.paper,
        xaxis=bare | {"range": [left, columns - 0.5], "title": f"to {time_name(data, -1)}"},
        yaxis=bare | {"range": [rows - 0.5, above], "title": f"from {time_name(data, 0)}"},
        yaxis_scaleanchor="x",
        yaxis_scaleratio=columns / rows,
        width=640,
    )
    subtitle = f"{settings(result)} · by {order}" + (
        f" · {rows} × {columns} bins" if binned else ""
    )
    finish(figure, look, heading(title, data.name, "transfer operator"), subtitle, 600)
    return figure.update_layout(margin_t=76)


def kernels(
    data: Any,
    *,
    epsilon: float | Sequence[float] | None = None,
    title: str | None = None,
    theme: str = "light",
) -> go.Figure:
    """The kernel π / (m nᵀ) of the three methods, balanced, at equal blur widths √(ε/2).

    `data` is snapshots, arrays or a `Result`. Each `epsilon` gives a row, on one colour scale;
    without it, the result's or the data's suggested one is taken.

    Args:
        data: Two frames.
        epsilon: One value, or several.
        title, theme: Plain text, and "light" or "dark".

    Returns:
        A Plotly figure.

    >>> import cohot_widgets as cw
    >>> figure = cw.figures.kernels(cw.datasets.gaussian_mixtures_1d(40), epsilon=0.02)
    """
    look = theme_named(theme)
    snapshots = as_snapshots(getattr(data, "snapshots", data))
    if epsilon is None:
        epsilon = getattr(data, "epsilon", snapshots.suggested.get("epsilon", "auto"))
    analysis = Analysis(snapshots)
    given = np.atleast_1d(np.array(epsilon, object)).tolist()
    if not given:
        raise ValueError("epsilon is empty. Give one number, or a list with one for each row.")
    figure = make_subplots(
        len(given),
        3,
        shared_xaxes=True,
        shared_yaxes=True,
        subplot_titles=list(_KERNELS.values()),
        horizontal_spacing=0.025,
        vertical_spacing=0.08 / len(given),
    )
    line = snapshots.dimension == 1
    place = axis_name(snapshots, 0) if line else "rank by position"
    subtitle = "π / (m nᵀ), balanced"
    for row, value in enumerate(given, 1):
        results = [
            analysis.run(Parameters(value, math.inf, 1, method=method, min_mass=0))
            for method in _KERNELS
        ]
        cells = [_kernel(result) for result in results]
        top = max(_top(kernel, plan) for kernel, plan, _, _ in cells)
        for column, (kernel, _, before, after) in enumerate(cells, 1):
            heat = go.Heatmap(
                z=kernel.T.astype(np.float32),
                x=before,
                y=after,
                name=results[column - 1].parameters.method,
                colorscale=look.ramp,
                zmin=0,
                zmax=top,
                showscale=column == 3,
                colorbar=colour_bar("") | {"y": 1 - (row - 1) / len(given) * 1.03},
                hovertemplate="%{x:.3g} to %{y:.3g}: %{z:.3g}<extra></extra>",
            )
            figure.add_trace(heat, row, column)
        width = f"<b>blur width {short(math.sqrt(results[0].epsilon / 2))}</b>"
        name = f"{width}<br>{place} at {time_name(snapshots, -1)}"
        figure.update_yaxes(title_text=name, row=row, col=1)
        if not all(result.converged for result in results):
            subtitle += f" · <b>row {row} not converged</b>"
    figure.update_xaxes(title_text=f"{place} at {time_name(snapshots, 0)}", row=len(given))
    figure.update_xaxes(showgrid=False).update_yaxes(showgrid=False)
    name = heading(title, snapshots.name, "three kernels")
    return finish(figure, look, name, subtitle, 150 + 250 * len(given)).update_layout(margin_l=84)


def _kernel(result: Result) -> tuple[Floats, Floats, Floats, Floats]:
    """The kernel and the plan on cells of neighbouring points, and the cells' places."""
    plan = result.plan()
    places = []
    for axis, t in enumerate((0, -1)):
        order, starts, place = _cells(result.snapshots, t)
        plan = np.add.reduceat(plan.take(order, axis), starts, axis)
        places.append(place)
    independent = np.outer(plan.sum(axis=1), plan.sum(axis=0))
    kernel = np.divide(plan, independent, out=np.zeros_like(plan), where=independent > 1e-30)
    return kernel, plan, places[0], places[1]


def _cells(data: Snapshots, t: int) -> tuple[Ints, Ints, Floats]:
    points = data.points[t]
    order = np.lexsort(points.T[::-1])
    along = points[order, 0] if data.dimension == 1 else np.arange(len(order), dtype=float)
    starts = np.unique(along, return_index=True)[1]
    starts = starts[:: math.ceil(len(starts) / _MOST_CELLS)]
    return order, starts, np.add.reduceat(along, starts) / np.diff(starts, append=len(along))


def _top(values: Floats, mass: Floats) -> float:
    """The end of a colour scale: all but the brightest 2% of the mass lies below it."""
    return float(np.quantile(values, 0.98, weights=mass, method="inverted_cdf"))


def _runs(labels: Ints) -> list[tuple[float, float, str]]:
    """The ends and the colour of each stretch of equal labels."""
    starts = np.flatnonzero(np.diff(labels, prepend=-2)).tolist()
    stops = [*starts[1:], len(labels)]
    return [(a - 0.5, b - 0.5, set_colour(labels[a])) for a, b in zip(starts, stops, strict=True)]
