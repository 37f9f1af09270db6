"""What all figures share: themes, titles and safe text."""

import math
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from ..data import Snapshots
from ..sets.result import Result
from ..transport.cost import is_squared

# Plotly reads tags, entities, %{templates} and $LaTeX$ in any text; it decodes these entities.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;"})
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class Theme(NamedTuple):
    paper: str
    panel: str
    ink: str
    muted: str
    line: str
    #: From nothing to much.
    ramp: tuple[str, ...]
    #: From negative through zero to positive.
    diverging: tuple[str, ...]


_THEMES = {
    "light": Theme(
        *("#FFFFFF", "#F7F8FA", "#1F2933", "#616E7C", "#DDE1E6"),
        ramp=("#F7F8FA", "#A9D3EC", "#3B94C9", "#0B5A96", "#0A2351"),
        diverging=("#0A4C86", "#5BA3D0", "#DAD9D6", "#E58F52", "#9C3A00"),
    ),
    "dark": Theme(
        *("#15181C", "#1E2227", "#E6E9ED", "#9AA5B1", "#363C44"),
        ramp=("#1E2227", "#174B78", "#2A86C2", "#86C8EE", "#F0F9FF"),
        diverging=("#A5DAFA", "#3187C2", "#4A4E54", "#CC6A24", "#FFD0A1"),
    ),
}


def theme_named(name: str) -> Theme:
    if name not in _THEMES:
        raise ValueError(f'theme must be "light" or "dark", not {name!r}.')
    return _THEMES[name]


def plain(text: Any) -> str:
    """`text` so that Plotly shows it letter for letter."""
    return str(text).translate(_ENTITIES)


def subscript(symbol: str, number: int) -> str:
    return symbol + str(number).translate(_SUBSCRIPTS)


def short(value: float) -> str:
    """Three significant digits, without an exponent for everyday sizes."""
    return "∞" if math.isinf(value) else f"{float(f'{value:.3g}'):,g}"


def time_name(data: Snapshots, t: int) -> str:
    stamp = data.times[t]
    if data.times.dtype.kind == "M":
        return str(np.datetime_as_string(stamp, unit="auto")).replace("T", " ")
    return f"t = {stamp:.10g}" if data.times.dtype.kind in "iuf" else plain(stamp)


def axis_name(data: Snapshots, axis: int, *, scene: bool = False) -> str:
    name = data.axes[axis] if axis < len(data.axes) else f"x{axis + 1}"
    name = f"{name} ({data.unit})" if data.unit and f"({data.unit})" not in name else name
    # A 3D scene obeys a few tags but decodes no entities, so look-alikes have to do there.
    return name.replace("<", "‹").replace(">", "›") if scene else plain(name)


def heading(title: str | None, name: str, subject: str) -> str:
    """The caller's title, or the data's name and what is shown."""
    if title is not None:
        return plain(title)
    # File names can be longer than a figure is wide.
    name = name if len(name) <= 48 else f"{name[:23]}…{name[-24:]}"
    return f"{plain(name)}: {subject}" if name else subject.capitalize()


def epsilon_and_kappa(epsilon: float, kappa: float) -> list[str]:
    return [f"ε = {short(epsilon)}", "balanced" if math.isinf(kappa) else f"κ = {short(kappa)}"]


def settings(result: Result) -> str:
    """The parameters in a line, with a warning where the numbers cannot be trusted."""
    parts = epsilon_and_kappa(result.epsilon, result.kappa)
    if result.parameters.method != "entropic":
        parts.append(f"{result.parameters.method} blur")
    if not is_squared(result.parameters.cost):
        parts.append(f"cost: {plain(result.parameters.cost)}")
    if result.motion != "none":
        parts.append({"tracks": "along the tracks", "learn": "learned motion"}[result.motion])
    if len(result.snapshots) > 2:
        parts.append(f"{len(result.snapshots):,} frames chained")
    if not result.converged:
        parts.append("<b>not converged</b>")
    parts.append(f"evidence: <b>{result.evidence.headline}</b>")
    return " · ".join(parts)


def colour_bar(title: str) -> dict[str, Any]:
    size = {"thickness": 10, "lenmode": "pixels", "len": 220, "y": 1, "yanchor": "top", "ypad": 0}
    return {
        "title": {"text": title, "side": "right", "font": {"size": 12}},
        "outlinewidth": 0,
        **size,
    }


def finish(figure: go.Figure, theme: Theme, title: str, subtitle: str, height: float) -> go.Figure:
    """Give the figure the common look. It is a template, so that the user's own changes win."""
    axis = {
        "gridcolor": theme.line,
        "zeroline": False,
        "automargin": True,
        "ticks": "",
        "tickfont": {"size": 11, "color": theme.muted},
        "title": {"font": {"size": 12, "color": theme.muted}},
    }
    wall = {"gridcolor": theme.line, "zeroline": False, "tickfont": {"size": 10}, "nticks": 5}
    wall |= {"showbackground": True, "backgroundcolor": theme.panel, "showspikes": False}
    look = {
        "font": {"family": "system-ui, Segoe UI, Arial, sans-serif", "color": theme.ink},
        "paper_bgcolor": theme.paper,
        "plot_bgcolor": theme.panel,
        "xaxis": axis | {"title_standoff": 6},
        "yaxis": axis | {"title_standoff": 6},
        "scene": {"xaxis": wall, "yaxis": wall, "zaxis": wall},
        "hovermode": "closest",
        "legend": {
            "itemsizing": "constant",
            "tracegroupgap": 0,
            "title": axis["title"],
            "bgcolor": "rgba(0,0,0,0)",
        },
        "margin": {"l": 60, "r": 24, "t": 92, "b": 50},
    }
    small = f"font-size:12px;color:{theme.muted}"
    figure.update_annotations(font_size=13, selector={"xref": "paper"})
    return figure.update_layout(
        template=go.layout.Template(layout=look),
        height=round(height),
        title={
            "text": f"<b>{title}</b><br><span style='{small}'>{subtitle}</span>",
            "font": {"size": 16},
            "x": 0,
            "xref": "container",
            "pad": {"l": 16},
            "y": 1 - 28 / height,
        },
    )
