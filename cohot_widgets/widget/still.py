"""A still picture and a summary, for wherever the widget itself cannot be shown."""

import base64
import html
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..snapshots import Snapshots
from ..support.arrays import Floats
from .census import ShownVortices
from .findings import Findings
from .profile import density_profile
from .rings import rings
from .scene import Scene
from .steady import ShownResult

_SIDE, _GAP, _SHARPER = 380, 12, 2
_PAPER, _LINE, _TRACER = (247, 248, 250), (120, 130, 142), (205, 210, 217)

#: Segments as (n, 2 ends, 2), their colour, and their half width in pixels.
Strokes = tuple[Floats, Any, float]

# JupyterLab prefers a widget to its fallback even when the widget is gone. So a second output
# shows the still, but only while the first has nothing to show. Where styles are stripped, as on
# GitHub, it always shows.
_STAND_IN = """<style>
.{name} {{ display: none; }}
{empty}:has(+ * .{name}) {{ display: none; }}
{empty} + * .{name} {{ display: block; }}
</style><div class="{name} cohot-still"><img src="data:image/png;base64,{png}" alt="Both maps">
<pre>{summary}</pre></div>"""


def headline(data: Snapshots) -> str:
    return f"{data.name or 'Coherent sets'}: {data.summary}."


def summary(found: Findings) -> str:
    head, look = headline(found.scene.snapshots), found.shown
    if look is None:
        return f"{head} The {found.settings.view} are being computed."
    if isinstance(look, ShownVortices):
        count = len(look.vortices)
        counted = f"{count or 'No'} {'vortex' if count == 1 else 'vortices'}."
        return "\n".join([head, counted, *look.vortices.notes])
    result = look.result
    kappa = "balanced" if result.kappa == np.inf else f"κ = {result.kappa:.3g}"
    sets = "; ".join(
        f"{mass:.0%}, {kept:.0%}"
        for mass, kept in zip(result.masses, result.coherence, strict=True)
    )
    facts = f"{result.n_sets} sets at ε = {result.epsilon:.3g}, {kappa}. Mass, coherence: {sets}."
    return "\n".join([head, facts, *result.notes])


def stand_in(name: str, png: bytes, text: str) -> str:
    lines = [*text.splitlines(), "A still picture: run the cell for the live widget."]
    return _STAND_IN.format(
        name=f"cohot-still-{name}",
        empty=".jp-OutputArea-child:not(:has(.cohot, img))",
        png=base64.b64encode(png).decode(),
        summary="<br>".join(map(html.escape, lines)),
    )


def still(found: Findings, downwards: bool) -> bytes:
    """Both maps as a PNG."""
    shown = found.shown
    if isinstance(shown, ShownVortices):
        drawn = _vortex_panes(shown, downwards)
    else:
        drawn = _set_panes(found.scene, shown)
    panes = [pane[:: 1 if downwards else -1] for pane in drawn]
    gap = np.full((len(panes[0]), _GAP * _SHARPER, 3), 255, np.uint8)
    image = np.hstack([panes[0], gap, panes[1]]).astype(np.uint16)
    parts = [image[i::_SHARPER, j::_SHARPER] for i, j in np.ndindex(_SHARPER, _SHARPER)]
    return _png((np.sum(parts, axis=0) // len(parts)).astype(np.uint8))


def _set_panes(scene: Scene, look: ShownResult | None) -> Iterator[NDArray[np.uint8]]:
    """The first and the last frame, in the sets' colours."""
    from ..figures.palette import set_colour

    slots = (*(look.colours if look else ()), -1)
    palette = np.array([_rgb(set_colour(slot)) for slot in slots], np.uint8)
    for t in (0, -1):
        labels = look.result.labels[t][scene.rows[t]] if look else np.full(len(scene.rows[t]), -1)
        yield _pane(scene, t, palette[labels])


def _vortex_panes(shown: ShownVortices, downwards: bool) -> Iterator[NDArray[np.uint8]]:
    """Every vortex at its birth with its whole trail; then those alive when the widget opens."""
    from ..figures.palette import SENSE_COLOURS

    scene = shown.scene
    for side, t in enumerate((0, shown.opening)):
        strokes: list[Strokes] = []
        for vortex in (v for v in shown.drawn[::-1] if not side or t in v.frames):
            age = side * (t - vortex.frames[0])
            colour = _rgb(SENSE_COLOURS[-vortex.sense if downwards else vortex.sense])
            trail = scene.place(vortex.centres[: age + 1 if side else None])
            steps = np.stack([trail[:-1], trail[1:]], axis=1)
            # A long step is one across the map's edge.
            steps = steps[(np.ptp(steps, axis=1) < (scene.high - scene.low) / 2).all(axis=1)]
            strokes.append((steps, colour, 0))
            for ring in rings(scene, vortex.centres[[age]], vortex.outlines[[age]])[0]:
                strokes.append((np.stack([ring, np.roll(ring, 1, axis=0)], axis=1), colour, 1))
        yield _pane(scene, t, np.array(_TRACER), strokes)


def _rgb(colour: str) -> list[int]:
    return list(bytes.fromhex(colour[1:]))


def _pane(
    scene: Scene, t: int, colours: NDArray[Any], strokes: Sequence[Strokes] = ()
) -> NDArray[np.uint8]:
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
    coasts: list[Strokes] = []
    for vertices, lengths in scene.outlines[0].values():
        joined = np.delete(np.arange(len(vertices)), np.cumsum(lengths) - 1)
        coasts.append((np.stack([vertices[joined], vertices[joined + 1]], axis=1), _LINE, 0))
    for segments, colour, radius in (*coasts, *strokes):
        longest = np.ptp(segments, axis=1).max(initial=0) * zoom
        shares = np.linspace(0, 1, int(np.clip(longest + 2, 2, 40)))[:, None, None]
        dab(
            (segments[:, 0] * (1 - shares) + segments[:, 1] * shares).reshape(-1, 2), colour, radius
        )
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
