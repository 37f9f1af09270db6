"""A grid of linked maps: a column for each frame, a row for each thing shown."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray
from plotly.subplots import make_subplots

from ..support.arrays import Bools, Floats
from .geography import graticule
from .style import Theme, finish, time_name
from .views import View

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
