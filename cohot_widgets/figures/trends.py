"""Figures of the tables of `explore.convergence` and `explore.windows`, and of a gridded FTLE."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from ..core.errors import must
from .palette import SET_COLOURS
from .style import (
    colour_bar,
    epsilon_and_kappa,
    finish,
    heading,
    plain,
    short,
    subscript,
    theme_named,
)


def convergence(table: Any, *, title: str | None = None, theme: str = "light") -> go.Figure:
    """The singular values against the number of points: a dot a run, and a line through the means.

    Args:
        table: From `cw.explore.convergence`.
        title, theme: As for `cw.figures.sets`.

    Returns:
        A Plotly figure.

    >>> import cohot_widgets as cw
    >>> table = cw.explore.convergence(cw.datasets.three_wells(200), [100, 200], 2)
    >>> cw.figures.convergence(table).data[0].name
    'σ₂'
    """
    figure, sigmas = go.Figure(), [name for name in table if name.startswith("sigma_")][:5]
    for name, colour in zip(sigmas, SET_COLOURS, strict=False):
        means, label = table.groupby("n")[name].mean(), _named(name)
        shared = {"name": label, "legendgroup": label}
        figure.add_scatter(x=means.index, y=means, mode="lines", line_color=colour, **shared)
        dots = {"color": colour, "size": 5, "opacity": 0.6}
        figure.add_scatter(
            x=table.n, y=table[name], mode="markers", marker=dots, showlegend=False, **shared
        )
    figure.update_xaxes(
        type="log", title_text="Points a frame", tickvals=sorted(set(table.n)), tickformat=","
    )
    figure.update_yaxes(title_text="Singular value")
    name = heading(title, table.attrs.get("name", ""), "convergence")
    return finish(figure, theme_named(theme), name, _used(table), 400)


def windows(
    table: Any, value: str = "sigma_2", *, title: str | None = None, theme: str = "light"
) -> go.Figure:
    """A heat map of start against length. A dot marks each window whose sets are clear.

    Args:
        table: From `cw.explore.windows`.
        value: The column to show, such as "coherence".
        title, theme: As for `cw.figures.sets`.

    Returns:
        A Plotly figure.

    >>> import cohot_widgets as cw
    >>> table = cw.explore.windows(cw.datasets.double_gyre(4), [3, 5])
    >>> cw.figures.windows(table).data[0].z.shape
    (2, 3)
    """
    if value not in table or table[value].dtype.kind != "f":
        raise must("value", 'a column such as "sigma_2" or "coherence"', value)
    look, clear = theme_named(theme), table[table.verdict == "clear"]
    along = "start_time" if table.start_time.dtype.kind in "iufM" else "start"
    cells = table.pivot(index="length", columns=along, values=value)
    heat = go.Heatmap(
        x=cells.columns, y=cells.index.astype(str), z=cells.to_numpy(), xgap=1, ygap=1
    )
    heat.update(colorscale=look.ramp[1:], colorbar=colour_bar(_named(value)), hoverongaps=False)
    dots = {"color": look.paper, "size": 5, "line": {"color": look.ink, "width": 1}}
    marks = go.Scatter(x=clear[along], y=clear.length.astype(str), mode="markers", marker=dots)
    figure = go.Figure([heat, marks.update(showlegend=False, hoverinfo="skip")])
    figure.update_xaxes(
        title_text="Start" if along == "start_time" else "First frame", showgrid=False
    )
    figure.update_yaxes(title_text="Length in frames", type="category", showgrid=False)
    said = _used(table) + " · dots: the sets are clear" * bool(len(clear))
    return finish(figure, look, heading(title, table.attrs.get("name", ""), "windows"), said, 380)


def ftle(field: Any, *, title: str | None = None, theme: str = "light") -> go.Figure:
    """A map of the FTLE.

    Args:
        field: From `cw.explore.ftle`.
        title, theme: As for `cw.figures.sets`.

    Returns:
        A Plotly figure.

    >>> import cohot_widgets as cw
    >>> field = cw.explore.ftle(lambda t, p: p**2, [(0, 1), (0, 1)], (3, 4), 0, 0.5)
    >>> cw.figures.ftle(field).data[0].z.shape
    (3, 4)
    """
    look, unit, sphere = theme_named(theme), field.attrs.get("units"), "units" in field.x.attrs
    bar = colour_bar(f"FTLE ({unit})" if unit else "FTLE")
    figure = go.Figure(
        go.Heatmap(x=field.x, y=field.y, z=field.values, colorscale=look.ramp, colorbar=bar)
    )
    ratio = 1 / np.cos(np.radians(float(field.y.mean()))) if sphere else 1
    figure.update_xaxes(
        title_text="Longitude" if sphere else "x", constrain="domain", showgrid=False
    )
    figure.update_yaxes(
        title_text="Latitude" if sphere else "y", constrain="domain", showgrid=False
    )
    figure.update_yaxes(scaleanchor="x", scaleratio=ratio, constraintoward="top")
    ends = (field.attrs["start"], field.attrs["stop"])
    span = plain("from {} to {}".format(*(short(t) if isinstance(t, float) else t for t in ends)))
    tall = np.clip(ratio * np.ptp(field.y.values) / np.ptp(field.x.values), 0.3, 1)
    return finish(
        figure, look, plain(title or "Finite-time Lyapunov exponent"), span, 150 + 540 * tall
    )


def _named(column: str) -> str:
    if column.startswith("sigma_"):
        return subscript("σ", int(column.removeprefix("sigma_")))
    return "Least coherence" if column == "coherence" else plain(column)


def _used(table: Any) -> str:
    parts = epsilon_and_kappa(table.epsilon.iloc[0], table.kappa.iloc[0])
    failed = int((~table.converged).sum())
    return " · ".join(parts + [f"<b>{failed} did not converge</b>"] * bool(failed))
