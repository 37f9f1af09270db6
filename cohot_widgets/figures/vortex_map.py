"""A census of vortices: a map of outlines and trails, above a timeline of their lives."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb

from ..core.arrays import Floats
from ..explore.frames import frame_number
from ..geometry.projection import project_tracers
from ..vortices.value import Vortices
from .palette import SENSE_COLOURS
from .placement import QUIET, View, coasts, graticule, joined
from .style import Theme, finish, heading, plain, short, theme_named, time_name
from .timeline import clock_of, downwards, give_reason, lay_out, mark_time, pieces_of

_MOST_NUMBERED = 30
_SOURCES = {"tracks": "along the tracks", "learn": "learned motion"}


def vortices(
    found: Vortices, *, frame: int | None = None, title: str | None = None, theme: str = "light"
) -> go.Figure:
    """The vortices' outlines and trails, coloured by sense, and a bar for the life of each.

    Those that are alive in `frame` are filled. The others are drawn faintly, halfway through life.

    Args:
        found: From `find_vortices`.
        frame: A frame number. By default it is one in which the most are alive.
        title, theme: Plain text, and "light" or "dark".

    Returns:
        A Plotly figure.

    >>> import cohot_widgets as cw
    >>> figure = cw.figures.vortices(cw.find_vortices(cw.datasets.bickley_vortices(steps=100)))
    """
    data, look = found.snapshots, theme_named(theme)
    now = _busiest(found) if frame is None else frame_number(data, frame)
    view = _view(found)
    figure = go.Figure(graticule(view, look) if view.projection else [])
    figure.add_traces(shores := coasts(view, look))
    clock, time_axis = clock_of(data)
    for sense in (1, -1):
        if numbers := [k for k in range(len(found)) if _seen(found, k) == sense]:
            traces = [*_map(found, numbers, now, view, look), _bars(found, numbers, clock)]
            way = "Anticlockwise" if sense > 0 else "Clockwise"
            traces[-1].update(name=f"{way}: {len(numbers)}", showlegend=True)
            figure.add_traces([trace.update(legendgroup=way) for trace in traces])
    rows: dict[str, Any] = {"range": [len(found) - 0.4, -0.6], "title": {"text": "vortex"}}
    rows |= {"dtick": 1} if len(found) <= 16 else {}
    lower = float(np.clip(16 * len(found), 48, 260)) * bool(found)
    height = lay_out(figure, view, lower, time_axis, rows)
    if found:
        mark_time(figure, clock[now], look)
        alive = sum(now in vortex.frames for vortex in found)
        said = [f"Filled: {alive} of {len(found)}, at {time_name(data, now)}"]
        said.append(_SOURCES[found.motion])
    else:
        said = ["None was found"]
        give_reason(
            figure, " ".join(n for n in found.notes if n.code.startswith("no-vortex")), look
        )
    said += [view.projection.name] if view.projection else []
    said += ["Natural Earth"] if shores else []
    return finish(figure, look, heading(title, data.name, "vortices"), " · ".join(said), height)


def _busiest(found: Vortices) -> int:
    alive = np.zeros(len(found.snapshots), int)
    for vortex in found:
        alive[vortex.frames] += 1
    best = np.flatnonzero(alive == alive.max())
    return int(best[len(best) // 2])


def _seen(found: Vortices, k: int) -> int:
    """+1 if it is anticlockwise on the picture. With y downwards that is the opposite sense."""
    return -found[k].sense if downwards(found.snapshots) else found[k].sense


def _view(found: Vortices) -> View:
    """Around the first frame and every vortex. Tracers that stray later do not widen it."""
    view = View(found.snapshots, [0], None, 20_000, project_tracers)
    for vortex in found:
        places = vortex.outlines.reshape(-1, 2)
        places = view.projection(places) if view.projection else places
        view.low = np.where(view.periodic, view.low, np.minimum(view.low, places.min(axis=0)))
        view.high = np.where(view.periodic, view.high, np.maximum(view.high, places.max(axis=0)))
    return view


def _map(
    found: Vortices, numbers: list[int], now: int, view: View, look: Theme
) -> list[go.Scatter]:
    """The traces of some vortices that have one sense."""
    colour = SENSE_COLOURS[_seen(found, numbers[0])]
    trails: list[Floats] = []
    rings: dict[bool, list[Floats]] = {False: [], True: []}
    centres = []
    for vortex in (found[k] for k in numbers):
        alive = now in vortex.frames
        age = vortex.frames.index(now) if alive else len(vortex.frames) // 2
        rings[alive] += pieces_of(np.vstack([vortex.outlines[age], vortex.outlines[age][:1]]), view)
        trails += pieces_of(vortex.centres, view)
        centres.append(pieces_of(vortex.centres[[age]], view)[0][0])

    def tint(opacity: float) -> str:
        return "rgba({}, {}, {}, {})".format(*hex_to_rgb(colour), opacity)

    def lines(name: str, parts: list[Floats], opacity: float, width: float) -> go.Scatter:
        stroke = {"color": tint(opacity), "width": width}
        return go.Scatter(**joined(parts), name=name, mode="lines", line=stroke, **QUIET)

    x, y = np.transpose(centres)
    return [
        lines("other outlines", rings[False], 0.3, 0.8),
        lines("trails", trails, 0.6, 1),
        lines("outlines", rings[True], 1, 1.5).update(fill="toself", fillcolor=tint(0.3)),
        go.Scatter(
            x=x,
            y=y,
            name="centres",
            mode="markers+text" if len(found) <= _MOST_NUMBERED else "markers",
            marker={"color": colour, "size": 3},
            text=list(map(str, numbers)),
            textposition="top center",
            textfont={"size": 11, "color": look.ink},
            showlegend=False,
            **_hover(found, numbers),
        ),
    ]


def _hover(found: Vortices, numbers: list[int]) -> dict[str, Any]:
    data = found.snapshots
    texts = [
        f"<b>Vortex {k}</b><br>{time_name(data, vortex.frames[0])} to "
        f"{time_name(data, vortex.frames[-1])}<br>radius {short(vortex.radius)} {plain(data.unit)}"
        f"<br>{vortex.turns:.1f} turns<br>retention {vortex.retention:.0%}"
        for k, vortex in ((k, found[k]) for k in numbers)
    ]
    return {"hovertext": texts, "hoverinfo": "text"}


def _bars(found: Vortices, numbers: list[int], clock: Floats) -> go.Bar:
    births, deaths = (clock[[found[k].frames[end] for k in numbers]] for end in (0, -1))
    return go.Bar(
        base=births.tolist(),
        x=deaths - births,
        y=numbers,
        width=0.7 if len(found) <= 80 else 1,  # Gaps of under a pixel would make a moiré.
        orientation="h",
        marker={"color": SENSE_COLOURS[_seen(found, numbers[0])], "line": {"width": 0}},
        xaxis="x2",
        yaxis="y2",
        **_hover(found, numbers),
    )
