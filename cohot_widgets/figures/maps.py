"""Sets, singular vectors and memberships, drawn where the points are."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray
from plotly.colors import hex_to_rgb
from plotly.subplots import make_subplots

from ..core.arrays import Bools, Floats, Ints
from ..explore import other_time_labels
from ..explore.frames import frame_number
from ..sets.result import Result
from .palette import ASIDE, set_colour
from .placement import View, graticule
from .style import (
    Theme,
    colour_bar,
    finish,
    heading,
    plain,
    settings,
    subscript,
    theme_named,
    time_name,
)

_WIDTH = 700  # the usual room for maps in a notebook; it only sets the height
_GAP = 62
_MOST_SVG_POINTS = 3000


class Board:
    def __init__(self, view: View, topics: Sequence[str], theme: Theme) -> None:
        self.view, self.theme = view, theme
        self.dimension = len(view.axes)
        spans = np.ptp(view.ranges(), axis=1)
        shape = spans[1] / spans[0] if self.dimension == 2 else 0.55 if self.dimension == 1 else 1
        count = len(view.frames)
        # Long, low maps are larger when they are stacked.
        self.columns = 1 if shape < 0.4 else count if count <= 4 else 3
        self._rows_each = math.ceil(count / self.columns)
        self.rows = len(topics) * self._rows_each
        tallest = 460 if self.rows == 1 else 320
        panel = float(np.clip(shape * _WIDTH / self.columns, 110, tallest))
        self.height = self.rows * (panel + _GAP)
        self._side = math.sqrt(panel * min(_WIDTH / self.columns, panel / shape))
        titles = []
        for topic in topics:
            lead = f"<b>{topic}</b> · " if topic else ""
            titles += [lead + time_name(view.data, t) for t in view.frames]
            titles += [""] * (-count % self.columns)
        kind = {"type": "scene" if self.dimension == 3 else "xy"}
        self.figure = make_subplots(
            self.rows,
            self.columns,
            specs=[[dict(kind) for _ in range(self.columns)] for _ in range(self.rows)],
            subplot_titles=titles,
            horizontal_spacing=0.03,
            vertical_spacing=_GAP / self.height,
        )
        self._drawn: set[tuple[int, int]] = set()

    def _add(self, trace: Any, topic: int, slot: int) -> None:
        row, column = divmod(slot, self.columns)
        cell = (topic * self._rows_each + row + 1, column + 1)
        if cell not in self._drawn and self.view.projection:
            self.figure.add_traces(graticule(self.view, self.theme), *cell)
        self._drawn.add(cell)
        self.figure.add_trace(trace, *cell)

    def points(
        self,
        topic: int,
        slot: int,
        chosen: Bools,
        heights: Floats,
        marker: dict[str, Any],
        **trace: Any,
    ) -> None:
        """Draw the chosen ones of the view's points. `heights` is their y on a line."""
        view, t = self.view, self.view.frames[slot]
        places, count = view.places[t][chosen], len(view.rows[t])
        where = dict(zip("xyz", places.T, strict=False))
        size: Any = float(np.clip(0.5 * self._side / math.sqrt(count), 2.5, 8))
        weights = view.data.weights[t][view.rows[t]]
        if self.dimension == 1:
            where["y"], size = heights[chosen], min(size, 5.5)
        elif np.ptp(weights) > 0:
            size = size * np.sqrt(np.clip(weights / weights.mean(), 0.2, 5))[chosen]
        kind = go.Scatter if count <= _MOST_SVG_POINTS else go.Scattergl
        if self.dimension == 3:
            kind, size = go.Scatter3d, size * 0.55
            marker = {key: value for key, value in marker.items() if key != "opacity"}
        marker = {"size": size, "line": {"width": 0}, "opacity": 1} | marker
        self._add(kind(**where, mode="markers", marker=marker, **trace), topic, slot)

    def pixels(self, topic: int, slot: int, values: NDArray[Any], **trace: Any) -> None:
        view = self.view
        assert view.grid is not None
        dx, dy = (step * view.stride for step in view.grid.spacing)
        where = {"x0": view.low[0], "y0": view.low[1], "dx": dx, "dy": dy}
        image = view.image(view.frames[slot], values)
        self._add(go.Heatmap(z=image, hoverongaps=False, **where, **trace), topic, slot)

    def finish(self, title: str, subtitle: str, height_name: str) -> go.Figure:
        if self.dimension == 3:
            self._set_scenes()
        else:
            self._set_axes(height_name)
        subtitle = " · ".join([subtitle, *self.view.remarks()])
        return finish(self.figure, self.theme, title, subtitle, self.height + 80)

    def _set_scenes(self) -> None:
        ranges = self.view.ranges()
        spans = np.ptp(ranges, axis=1)
        axes = zip(("xaxis", "yaxis", "zaxis"), self.view.names, ranges, strict=True)
        self.figure.update_scenes(
            {key: {"title": {"text": name}, "range": ends} for key, name, ends in axes},
            aspectratio=dict(zip("xyz", spans / spans.max(), strict=True)),
            camera={"eye": {"x": 1.75, "y": -1.75, "z": 1.2}, "center": {"z": -0.12}},
        )

    def _set_axes(self, height_name: str) -> None:
        view, figure = self.view, self.figure
        ranges, flat = view.ranges(), self.dimension == 2
        figure.update_xaxes(range=ranges[0], matches="x", showgrid=False, constrain="domain")
        figure.update_yaxes(matches="y", showgrid=not flat, showticklabels=False)
        figure.update_yaxes(showticklabels=True, col=1)
        figure.update_xaxes(title_text=view.names[0], row=self.rows)
        figure.update_yaxes(title_text=view.names[1] if flat else height_name, col=1)
        figure.layout.xaxis.matches = figure.layout.yaxis.matches = None
        if flat:
            downwards = view.grid is not None and view.grid.origin == "upper"
            figure.update_yaxes(
                range=ranges[1][::-1] if downwards else ranges[1],
                constrain="domain",
                constraintoward="top",  # keeps each map under its title
            )
            figure.layout.yaxis.scaleanchor = "x"
        else:  # Plotly does not find the range of matched axes by itself
            heights = np.concatenate([[0], *(trace.y for trace in figure.data)])
            margin = 0.06 * (np.ptp(heights) or 1)
            figure.update_yaxes(range=[heights.min() - margin, heights.max() + margin])
        if view.projection:
            figure.update_xaxes(title_text="km", row=self.rows)
            figure.update_yaxes(title_text="km", col=1)
        seam = {"line": {"color": self.theme.muted, "width": 1, "dash": "dot"}, "opacity": 0.7}
        for axis in np.flatnonzero(view.periodic):
            for end in (view.low[axis], view.high[axis]):
                (figure.add_hline if axis else figure.add_vline)(end, layer="below", **seam)


_PALEST, _FAINT = 0.35, 0.08
_MOST_ROWS = 6


def sets(
    result: Result,
    *,
    which: int | Sequence[int] | None = None,
    labels_from: int | None = None,
    frames: Sequence[int] = (0, -1),
    axes: Sequence[int] | None = None,
    max_points: int = 20_000,
    title: str | None = None,
    theme: str = "light",
) -> go.Figure:
    """Each set in its colour, paler where membership is unsure.

    With ids, `labels_from=0` colours each particle by the set that it has in that frame.

    Args:
        result: From `find_coherent_sets`.
        which: The sets to bring out, with −1 for no set; the others are faint. All by default.
        labels_from: A frame number, or None.
        frames: Up to 24 frames to draw.
        axes: One to three coordinates to draw.
        max_points: Above it, a random sample is drawn.
        title, theme: Plain text, and "light" or "dark".

    Returns:
        A Plotly figure.

    >>> import cohot_widgets as cw
    >>> result = cw.find_coherent_sets(cw.datasets.three_wells(200))
    >>> figure = cw.figures.sets(result)
    """
    data = result.snapshots
    view = View(data, frames, axes, max_points)
    board = Board(view, [""], theme_named(theme))
    subtitle = settings(result)
    if labels_from is not None:
        labels_from = frame_number(data, labels_from)
        subtitle += f" · each particle in its colour of {time_name(data, labels_from)}"
    listed: set[int] = set()
    wanted = None if which is None else _columns(which, result.n_sets, "sets", first=-1)
    for slot, t in enumerate(view.frames):
        rows = view.rows[t]
        if labels_from is None:
            labels, sure = result.labels[t][rows], _sureness(result, result.memberships[t][rows])
        else:
            labels, sure = other_time_labels(result, t, labels_from)[rows], np.ones(len(rows))
        sure[labels < 0] = 0.8
        if wanted is not None:
            sure[~np.isin(labels, wanted)] = _FAINT
        heights = _density(view, t) if board.dimension == 1 else sure
        if view.grid:
            _label_image(board, slot, labels, sure, result.n_sets)
        for label in np.unique(labels).tolist():
            # An image has no legend entry of its own, so empty traces stand in.
            chosen = (labels == label) & (view.grid is None)
            name, marker = _set_name(result, label), {"color": set_colour(label)}
            legend = {"name": name, "legendgroup": str(label), "showlegend": label not in listed}
            legend["legendrank"] = label + 1 if label >= 0 else result.n_sets + 1
            listed.add(label)
            if view.grid:
                board.figure.add_scatter(
                    x=[None], y=[None], mode="markers", marker=marker, **legend
                )
                continue
            hover = f"{name}<br>row %{{customdata}}<extra></extra>"
            details = {"customdata": rows[chosen], "hovertemplate": hover}
            board.points(
                0, slot, chosen, heights, marker | {"opacity": sure[chosen]}, **legend, **details
            )
    board.figure.update_layout(showlegend=True, legend_title_text="mass, coherence")
    if view.grid:
        board.figure.update_layout(legend={"itemclick": False, "itemdoubleclick": False})
    height_name = plain(data.quantity or "weight") if _weighted(view) else "density"
    return board.finish(heading(title, data.name, "coherent sets"), subtitle, height_name)


def vectors(
    result: Result,
    *,
    which: int | Sequence[int] | None = None,
    frames: Sequence[int] = (0, -1),
    axes: Sequence[int] | None = None,
    max_points: int = 20_000,
    title: str | None = None,
    theme: str = "light",
) -> go.Figure:
    """The partition vectors on one colour scale. `which` takes columns: 0 is f₂.

    Args:
        result: From `find_coherent_sets`.
        which: The first six by default.
        frames: Up to 24 frames to draw.
        axes: One to three coordinates to draw.
        max_points: Above it, a random sample is drawn.
        title, theme: Plain text, and "light" or "dark".

    Returns:
        A Plotly figure.

    >>> import cohot_widgets as cw
    >>> result = cw.find_coherent_sets(cw.datasets.three_wells(200))
    >>> figure = cw.figures.vectors(result)
    """
    look, view = theme_named(theme), View(result.snapshots, frames, axes, max_points)
    columns = _columns(which, result.n_vectors, "vectors")
    names = [f"{subscript('f', k + 2)}, {subscript('g', k + 2)}" for k in columns]
    board = Board(view, names, look)
    _fields(board, result, result.vectors, columns)
    # A few far points must not wash out the rest.
    sizes = np.concatenate([np.abs(result.vectors[t][:, columns]).ravel() for t in view.frames])
    top = float(np.quantile(sizes, 0.995)) or 1.0
    scale = {"colorscale": look.diverging, "cmin": -top, "cmax": top, "colorbar": colour_bar("")}
    board.figure.update_layout(coloraxis=scale)
    name = heading(title, result.snapshots.name, "partition vectors")
    return board.finish(name, _subtitle(result, columns, which, result.n_vectors), "value")


def memberships(
    result: Result,
    *,
    which: int | Sequence[int] | None = None,
    frames: Sequence[int] = (0, -1),
    axes: Sequence[int] | None = None,
    max_points: int = 20_000,
    title: str | None = None,
    theme: str = "light",
) -> go.Figure:
    """How much each point belongs to each set, from 0 to 1. `which` takes set numbers.

    Args:
        result: From `find_coherent_sets`.
        which: The first six by default.
        frames: Up to 24 frames to draw.
        axes: One to three coordinates to draw.
        max_points: Above it, a random sample is drawn.
        title, theme: Plain text, and "light" or "dark".

    Returns:
        A Plotly figure.

    >>> import cohot_widgets as cw
    >>> result = cw.find_coherent_sets(cw.datasets.three_wells(200))
    >>> figure = cw.figures.memberships(result)
    """
    look, view = theme_named(theme), View(result.snapshots, frames, axes, max_points)
    columns = _columns(which, result.n_sets, "sets")
    board = Board(view, [f"Set {k}" for k in columns], look)
    _fields(board, result, result.memberships, columns)
    colours = [_mix(look.ramp[1], look.panel, 0.55), *look.ramp[1:]]  # 0 must still show
    scale = {"colorscale": colours, "cmin": 0, "cmax": 1, "colorbar": colour_bar("membership")}
    board.figure.update_layout(coloraxis=scale)
    name = heading(title, result.snapshots.name, "memberships")
    return board.finish(name, _subtitle(result, columns, which, result.n_sets), "membership")


def _columns(which: Any, count: int, what: str, first: int = 0) -> list[int]:
    if which is None:
        return list(range(min(count, _MOST_ROWS)))
    chosen = np.atleast_1d(which).tolist()
    if not chosen or not all(type(k) is int and first <= k < count for k in chosen):
        raise ValueError(
            f"which must name {what} by numbers from {first} to {count - 1}, not {which!r}."
        )
    return list(chosen)


def _subtitle(result: Result, columns: list[int], which: Any, count: int) -> str:
    cut = which is None and len(columns) < count
    return settings(result) + (f" · the first {len(columns)} of {count}" if cut else "")


def _fields(board: Board, result: Result, tables: Sequence[Floats], columns: list[int]) -> None:
    """Colour by a column of each frame's table. Points that took no part are grey."""
    view = board.view
    for slot, t in enumerate(view.frames):
        table = tables[t][view.rows[t]]
        aside = (result.labels[t][view.rows[t]] < 0) & ~result.vectors[t][view.rows[t]].any(axis=1)
        for topic, values in enumerate(table[:, columns].T):
            if view.grid:
                if aside.any():
                    grey = {"colorscale": [ASIDE, ASIDE], "showscale": False, "hoverinfo": "skip"}
                    board.pixels(topic, slot, np.where(aside, 0, np.nan), **grey)
                hover = {"coloraxis": "coloraxis", "hovertemplate": "%{z:.3f}<extra></extra>"}
                board.pixels(topic, slot, np.where(aside, np.nan, values), **hover)
                continue
            if aside.any():
                words = {"hovertemplate": "Set aside<extra></extra>", "showlegend": False}
                board.points(topic, slot, aside, values, {"color": ASIDE, "opacity": 0.6}, **words)
            words = {"hovertemplate": "%{marker.color:.3f}<extra></extra>", "showlegend": False}
            marker = {"color": values[~aside], "coloraxis": "coloraxis"}
            board.points(topic, slot, ~aside, values, marker, **words)


def _set_name(result: Result, label: int) -> str:
    if label < 0:
        return "In no set"
    return f"Set {label}: {result.masses[label]:.0%}, {result.coherence[label]:.3f}"


def _sureness(result: Result, table: Floats) -> Floats:
    """Opacity: 1 for a full member, palest for an even split."""
    even = 1 / max(result.n_sets, 2)  # A lone set shares its points with the reservoir.
    return _PALEST + (1 - _PALEST) * np.clip((table.max(axis=1) - even) / (1 - even), 0, 1)


def _label_image(board: Board, slot: int, labels: Ints, sure: Floats, count: int) -> None:
    """One heat map for all sets: the whole part of a value is the set, the rest its opacity."""
    scale = []
    for k in range(count + 1):
        colour = set_colour(k - 1)
        scale += [(k / (count + 1), _mix(colour, board.theme.panel, 0))]
        scale += [((k + 1) / (count + 1), colour)]
    shown = board.view.image(board.view.frames[slot], labels)
    board.pixels(
        0,
        slot,
        labels + 0.999 * sure,
        colorscale=scale,
        zmin=-1,
        zmax=count,
        showscale=False,
        customdata=np.nan_to_num(shown).astype(np.int16),
        hovertemplate="Set %{customdata} at (%{x}, %{y})<extra></extra>",
    )


def _mix(colour: str, ground: str, share: float) -> str:
    mixed = share * np.array(hex_to_rgb(colour)) + (1 - share) * np.array(hex_to_rgb(ground))
    return "#{:02X}{:02X}{:02X}".format(*np.rint(mixed).astype(int))


def _weighted(view: View) -> bool:
    return any(np.ptp(view.data.weights[t]) > 0 for t in view.frames)


def _density(view: View, t: int) -> Floats:
    """A height for points on a line: their weight, or how crowded they are if all weigh alike."""
    from scipy.ndimage import gaussian_filter1d

    if _weighted(view):
        return view.data.weights[t][view.rows[t]]
    x = view.places[t][:, 0]
    counts, edges = np.histogram(x, 400, tuple(view.ranges()[0]), density=True)
    return np.interp(x, (edges[1:] + edges[:-1]) / 2, gaussian_filter1d(counts, 6))
