"""What shows where on Earth a map is: meridians and parallels, coasts and borders."""

import numpy as np
import plotly.graph_objects as go

from ..geometry import atlas
from ..support.arrays import Floats
from .style import Theme
from .views import View

QUIET = {"hoverinfo": "skip", "showlegend": False}
# The atlas is good to about a kilometre, which a map of fewer degrees than this would show.
_SMALLEST_MAP = 0.2


def joined(lines: list[Floats]) -> dict[str, Floats]:
    """The x and y of one trace that draws these (n, 2) lines apart."""
    gap = np.full((1, 2), np.nan)
    x, y = np.concatenate([gap[:0], *(part for line in lines for part in (line, gap))]).T
    return {"x": x, "y": y}


def graticule(view: View, theme: Theme) -> list[go.Scatter]:
    """The lines of a projected view, and their names."""
    assert view.projection is not None
    low, high = view.ranges().T
    polar = abs(view.projection.centre[1]) == 90
    lines, names = [], list[str]()
    marks: list[Floats] = []
    for name, line in view.projection.named_graticule():
        lines.append(line)
        margin = 0.05 * (high - low)
        inside = line[((line > low + margin) & (line < high - margin)).all(axis=1)]
        if not len(inside) or name in names:
            continue
        # Meridians crowd together at a pole, so their names go to the other end.
        outer = np.hypot(*inside.T).argmax() if polar else 0
        mark = inside[len(inside) // 14 if name[-1] in "NS" else outer]
        if all((np.abs(mark - other) > (high - low) * [0.14, 0.06]).any() for other in marks):
            marks.append(mark)
            names.append(name)
    x, y = np.reshape(marks, (-1, 2)).T
    font = {"size": 9, "color": theme.muted}
    return [
        go.Scatter(**joined(lines), mode="lines", line={"color": theme.line, "width": 1}, **QUIET),
        go.Scatter(x=x, y=y, mode="text", text=names, textfont=font, **QUIET),
    ]


def coasts(view: View, theme: Theme) -> list[go.Scatter]:
    """Coasts and borders, where the data has a place on Earth that can be worked out."""
    data, t = view.data, view.frames[0]
    project: atlas.Mapping2D | None = view.projection
    degrees = data.points[t][view.rows[t]]
    if data.placement is not None and not data.sphere:
        try:
            project, back = data.placement.mappings()
        except (ImportError, ValueError):
            return []
        degrees = back(degrees)
    if project is None or np.ptp(degrees, axis=0).max() < _SMALLEST_MAP:
        return []
    traces = []
    for kind, width in zip(atlas.KINDS, (1, 0.4), strict=True):
        bounds = atlas.bounds_around(degrees, margin=1)
        places, lengths = atlas.lines_within(kind, project, bounds, view.low, view.high)
        if len(lengths):
            where = joined(np.split(places, np.cumsum(lengths)[:-1]))
            stroke = {"color": theme.muted, "width": width}
            traces.append(go.Scatter(**where, name=kind, mode="lines", line=stroke, **QUIET))
    return traces
