"""Singular values, of one result or over a sweep."""

import math
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ..core.arrays import Floats
from ..sets.result import Result
from ..sets.sweeps import Sweep
from .palette import ASIDE, SET_COLOURS, set_colour
from .style import (
    Theme,
    colour_bar,
    finish,
    heading,
    plain,
    settings,
    short,
    subscript,
    theme_named,
)


def spectrum(result: Result, *, title: str | None = None, theme: str = "light") -> go.Figure:
    """The singular values, those in use in colour. A gap after σₖ suggests k sets.

    Args:
        result: From `find_coherent_sets`.
        title, theme: Plain text, and "light" or "dark".

    Returns:
        A Plotly figure.

    >>> import cohot_widgets as cw
    >>> result = cw.find_coherent_sets(cw.datasets.three_wells(200))
    >>> figure = cw.figures.spectrum(result)
    """
    look, values = theme_named(theme), result.singular_values
    numbers = range(1, len(values) + 1)
    used = [2 <= k <= result.n_vectors + 1 for k in numbers]
    figure = go.Figure(
        go.Bar(
            x=[subscript("σ", k) for k in numbers],
            y=values,
            marker={"color": [SET_COLOURS[0] if u else ASIDE for u in used], "line": {"width": 0}},
            texttemplate="%{y:.3f}" if len(values) <= 16 else None,
            textposition="outside",
            cliponaxis=False,
            hovertemplate="%{x} = %{y:.6f}<extra></extra>",
        )
    )
    figure.update_layout(bargap=0.45, barcornerradius=3, plot_bgcolor=look.paper)
    figure.update_xaxes(tickfont_size=14)
    figure.update_yaxes(range=[0, 1.08], title_text="singular value")
    subtitle = f"{settings(result)} · blue ones are in use"
    finish(figure, look, heading(title, result.snapshots.name, "spectrum"), subtitle, 360)
    return figure.update_layout(margin_t=76)


def sweep(sweep: Sweep, *, title: str | None = None, theme: str = "light") -> go.Figure:
    """Singular values, coherence and the agreement of neighbouring partitions.

    They are curves over ε or κ, or heat maps where both vary. Crosses mark unconverged runs.

    Args:
        sweep: From `cw.sweep`.
        title, theme: Plain text, and "light" or "dark".

    Returns:
        A Plotly figure.

    >>> import cohot_widgets as cw
    >>> figure = cw.figures.sweep(cw.sweep(cw.datasets.three_wells(200), [0.1, 1]))
    """
    look = theme_named(theme)
    both = len(sweep.epsilon) > 1 and len(sweep.kappa) > 1
    figure = _grids(sweep, look) if both else _curves(sweep, look)
    said = [f"the spectral gap suggests {sweep.suggested_n_sets} sets"]
    if sweep.stable_epsilon is not None:
        said.append("stable for ε from {} to {}".format(*map(short, sweep.stable_epsilon)))
    if not sweep.converged.all():
        said.append("<b>× not converged</b>")
    name = "Parameter sweep" if title is None else plain(title)
    return finish(figure, look, name, " · ".join(said), 420)


def _panels(*titles: str, gap: float) -> go.Figure:
    return make_subplots(1, 3, subplot_titles=titles, horizontal_spacing=gap)


def _curves(sweep: Sweep, look: Theme) -> go.Figure:
    figure = _panels("Singular values", "Coherence", "Agreement", gap=0.06)
    over_kappa, count = len(sweep.kappa) > 1, sweep.suggested_n_sets
    values = np.asarray(sweep.kappa if over_kappa else sweep.epsilon)
    x = _places(values)
    sigmas, coherence = (a.reshape(len(x), -1) for a in (sweep.singular_values, sweep.coherence))
    agreement = np.ravel(sweep.kappa_agreement if over_kappa else sweep.agreement)
    marker = {"symbol": np.where(sweep.converged.ravel(), "circle", "x").tolist(), "size": 6}

    # A line through values that were given out of order would zigzag.
    mode = "lines+markers" if len(set(np.sign(np.diff(x)))) <= 1 else "markers"

    def curve(column: int, label: str, y: Floats, colour: str, **more: Any) -> None:
        trace = {"x": x, "name": label, "marker": marker, "showlegend": False} | more
        hover = f"{label} = %{{y:.4f}}<extra></extra>"
        line = {"color": colour, "width": 2}
        figure.add_scatter(
            y=y, mode=mode, line=line, hovertemplate=hover, row=1, col=column, **trace
        )

    for k in range(1, sigmas.shape[1]):
        group, colour = ("σ above the gap", look.ink) if k < count else ("σ below it", ASIDE)
        legend = {"showlegend": k in (1, count), "legendgroup": group, "name": group}
        curve(1, subscript("σ", k + 1), sigmas[:, k], colour, **legend)
    for k, column in enumerate(coherence.T):
        curve(2, f"Set {k}", column, set_colour(k), showlegend=True)
    curve(3, "agreement", agreement, look.ink, x=np.sqrt(x[1:] * x[:-1]), marker={"size": 6})
    ticks = np.unique(np.linspace(0, len(x) - 1, 4).round().astype(int))
    figure.update_xaxes(
        type="log",
        range=np.log10([x.min(), x.max()]) + np.array([-0.12, 0.12]),
        title_text="κ" if over_kappa else "ε",
        tickvals=x[ticks],
        ticktext=[short(value) for value in values[ticks]],
        showgrid=False,
    )
    figure.update_yaxes(range=[-0.03, 1.04])
    figure.update_layout(legend={"orientation": "h", "y": 0, "yref": "container"})
    if not over_kappa and sweep.stable_epsilon is not None:
        band = {"fillcolor": SET_COLOURS[4], "opacity": 0.12, "line_width": 0, "layer": "below"}
        figure.add_vrect(*sweep.stable_epsilon, **band)
    return figure


def _places(values: Floats) -> Floats:
    """Positions on a log axis: ∞ stands a little past the largest number."""
    finite = values[np.isfinite(values)]
    beyond = finite.max() * max((finite.max() / finite.min()) ** (1 / 3), 3) if len(finite) else 1
    return np.where(np.isfinite(values), values, beyond)


def _grids(sweep: Sweep, look: Theme) -> go.Figure:
    count = sweep.suggested_n_sets
    sigmas = np.pad(sweep.singular_values, ((0, 0), (0, 0), (0, 1)))
    gap = f"Gap {subscript('σ', count)} − {subscript('σ', count + 1)}"
    figure = _panels(gap, "Lowest coherence", "Agreement with the next ε", gap=0.025)
    tables = (
        sigmas[:, :, count - 1] - sigmas[:, :, count],
        np.nanmin(sweep.coherence, axis=2),
        np.vstack([sweep.agreement, np.full(len(sweep.kappa), np.nan)]),
    )
    failed = np.nonzero(~sweep.converged)
    small = len(sweep.epsilon) <= 8 and len(sweep.kappa) <= 10
    for column, table in enumerate(tables, 1):
        heat = go.Heatmap(
            z=table.T,
            coloraxis="coloraxis",
            xgap=1,
            ygap=1,
            hoverongaps=False,
            text=[["" if np.isnan(v) else f"{v:.2f}" for v in row] for row in table.T],
            texttemplate="%{text}" if small else None,
            textfont={"size": 10},
            hovertemplate="%{z:.4f}<extra></extra>",
        )
        figure.add_trace(heat, 1, column)
        cross = {"marker": {"symbol": "x", "size": 12, "color": SET_COLOURS[5]}, "mode": "markers"}
        if len(failed[0]):
            marks = go.Scatter(x=failed[0], y=failed[1], name="not converged", **cross)
            figure.add_trace(marks, 1, column)
    for update, values in (
        (figure.update_xaxes, sweep.epsilon),
        (figure.update_yaxes, sweep.kappa),
    ):
        ticks = np.arange(len(values))[:: math.ceil(len(values) / 8)]
        names = [short(values[k]) for k in ticks]
        update(tickvals=ticks, ticktext=names, showgrid=False, range=[-0.5, len(values) - 0.5])
    figure.update_xaxes(title_text="ε").update_yaxes(showticklabels=False)
    figure.update_yaxes(title_text="κ", showticklabels=True, col=1)
    scale = {"colorscale": look.ramp, "cmin": 0, "cmax": 1, "colorbar": colour_bar("")}
    return figure.update_layout(coloraxis=scale, showlegend=False)
