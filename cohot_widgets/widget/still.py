"""A still picture and a summary, for wherever the widget itself cannot be shown."""

import base64
import html
import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Floats
from .profile import density_profile
from .scene import Scene
from .steady import ShownResult

_SIDE, _GAP, _SHARPER = 380, 12, 2
_PAPER, _LINE = (247, 248, 250), (120, 130, 142)

# JupyterLab prefers a widget to its fallback even when the widget is gone. So a second output
# shows the still, but only while the first has nothing to show. Where styles are stripped it is
# empty, and there the first output's own picture is taken.
_STAND_IN = """<style>
.{name} {{ display: none; }}
{empty}:has(+ * .{name}) {{ display: none; }}
{empty} + * .{name} {{ display: block; max-width: {width}px; white-space: pre-wrap; }}
.{name}::before {{ content: ""; display: block; aspect-ratio: {width} / {height};
  background: url(data:image/png;base64,{png}) 0 0 / contain no-repeat; }}
.{name}::after {{ content: attr(aria-label); }}
</style><div class="{name} cohot-still" role="img" aria-label="{summary}"></div>"""


def summary(scene: Scene, look: ShownResult | None) -> str:
    data = scene.analysis.snapshots
    head = f"{data.name or 'Coherent sets'}: {data.summary}."
    if look is None:
        return f"{head} The sets are being computed."
    result = look.result
    kappa = "balanced" if result.kappa == np.inf else f"κ = {result.kappa:.3g}"
    sets = "; ".join(
        f"{mass:.0%}, {kept:.0%}"
        for mass, kept in zip(result.masses, result.coherence, strict=True)
    )
    found = f"{result.n_sets} sets at ε = {result.epsilon:.3g}, {kappa}. Mass, coherence: {sets}."
    return "\n".join([head, found, *result.notes])


def stand_in(name: str, png: bytes, text: str) -> str:
    width, height = struct.unpack(">II", png[16:24])
    return _STAND_IN.format(
        name=f"cohot-still-{name}",
        empty=".jp-OutputArea-child:not(:has(.cohot, img))",
        width=width,
        height=height,
        png=base64.b64encode(png).decode(),
        summary=html.escape(f"{text}\nA still picture: run the cell for the live widget."),
    )


def still(scene: Scene, look: ShownResult | None, downwards: bool) -> bytes:
    """The first and the last frame as a PNG, in the sets' colours."""
    from ..figures.palette import set_colour

    slots = (*(look.colours if look else ()), -1)
    palette = np.array([list(bytes.fromhex(set_colour(slot)[1:])) for slot in slots], np.uint8)
    panes = []
    for t in (0, -1):
        labels = look.result.labels[t][scene.rows[t]] if look else np.full(len(scene.rows[t]), -1)
        panes.append(_pane(scene, t, palette[labels])[:: 1 if downwards else -1])
    gap = np.full((len(panes[0]), _GAP * _SHARPER, 3), 255, np.uint8)
    image = np.hstack([panes[0], gap, panes[1]]).astype(np.uint16)
    parts = [image[i::_SHARPER, j::_SHARPER] for i, j in np.ndindex(_SHARPER, _SHARPER)]
    return _png((np.sum(parts, axis=0) // len(parts)).astype(np.uint8))


def _pane(scene: Scene, t: int, colours: NDArray[Any]) -> NDArray[np.uint8]:
    places, low, high = scene.places[t][:, :2], scene.low[:2], scene.high[:2]
    if scene.data.dimension == 1:
        heights = density_profile(places[:, 0], scene.data.weights[t][scene.rows[t]] + 1e-300)[0]
        top = 0.5 * scene.scale
        places = np.column_stack([places[:, 0], top * heights / heights.max()])
        low, high = np.array([low[0], 0]), np.array([high[0], top])
    zoom = _SIDE * _SHARPER * 0.96 / (float((high - low).max()) or 1)
    size = np.maximum(np.ceil((high - low) * zoom / 0.96 / _SHARPER), 60).astype(int) * _SHARPER
    image = np.full((size[1], size[0], 3), _PAPER, np.uint8)

    def dab(at: Floats, colour: Any, radius: float, square: bool = False) -> None:
        pixels = np.floor(np.clip((at - (low + high) / 2) * zoom + size / 2, -1e6, 1e6)).astype(int)
        reach, painted = int(radius), np.broadcast_to(colour, (len(at), 3))
        for step in np.array(list(np.ndindex(2 * reach + 1, 2 * reach + 1))) - reach:
            if square or np.hypot(*step) <= radius:
                x, y = (pixels + step).T
                seen = (x >= 0) & (y >= 0) & (x < size[0]) & (y < size[1])
                image[y[seen], x[seen]] = painted[seen]

    if grid := scene.data.grid:
        dab(places, colours, min(max(grid.spacing) * scene.block * zoom / 2 + 0.5, 40), square=True)
    else:
        dab(places, colours, float(np.clip(0.25 * np.sqrt(size.prod() / len(places)), 0.5, 7)))
    for vertices, lengths in scene.outlines[0].values():
        joined = np.delete(np.arange(len(vertices)), np.cumsum(lengths) - 1)
        for share in np.linspace(0, 1, 12):
            dab(vertices[joined] * (1 - share) + vertices[joined + 1] * share, _LINE, 0)
    return image


def _png(pixels: NDArray[np.uint8]) -> bytes:
    """Written here, since no imaging library is required."""
    height, width, _ = pixels.shape
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"IDAT": zlib.compress(np.insert(pixels.reshape(height, -1), 0, 0, axis=1).tobytes()),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks.items()
    )
