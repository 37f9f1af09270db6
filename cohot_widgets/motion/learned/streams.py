"""Streams that pass through each other, as in a crowd, and the rival that needs no learning.

One smooth flow links one stream, and sends the points of the other along with it, away from their
partners. So what a flow leaves over in both frames is searched for a flow of its own.

The rival predicts that every point stays. Without ids, a prediction is judged by its *hits*: how
many different points of the later frame are the nearest to some predicted place. Right predictions
each hit another point, and wrong ones fall on those of others.

The constants are empirical, and tests/motion/test_crowds.py measures what they do.
"""

import numpy as np

from ...support.arrays import Ints
from ...support.progress import Tick
from .crowd import crowd_links
from .graph import Graph
from .step import Linker, Links

# What is left over is searched from the first share of the points on. That is slow where they were
# only missed, so after a step that was one flow it takes the second share.
_LEFT_OVER, _MUCH_LEFT_OVER, _FEWEST_LEFT = 0.08, 0.33, 8
_MOST_STREAMS = 3
# The rival is one only if a typical point has another within this many spacings of its place.
# Scattered points in a plane have one within 0.47.
_NEAR = 0.4
# In shares of the points: the rival's links are reviewed unless it has this many fewer hits, and
# the motion is not found if it has this many more.
_CLOSE, _BEATEN = 0.1, 0.02


def contested(linker: Linker, flow: Links, after_one_flow: bool, tick: Tick) -> Links | None:
    """The links of one `flow`, or those of a crowd if they score more. None if the rival wins."""
    x, y, links = linker.x, linker.y, flow
    least = _MUCH_LEFT_OVER if after_one_flow else _LEFT_OVER
    streams = _with_other_streams(x, y, flow.partners, least, tick)
    starts = [] if streams is flow.partners else [streams]
    distances, nearest = y.search.nearest(x.points, 1)
    rival = len(np.unique(nearest)) if np.median(distances[:, 0] / x.spacings) < _NEAR else 0
    hits = _hits(x, y, flow) if rival else len(x)
    if rival > hits - _CLOSE * len(x):
        starts.append(nearest[:, 0])
    for start in starts:
        links = crowd_links(x, y, start, flow.model, linker.least_noise, links.score) or links
    hits = hits if links is flow else _hits(x, y, links)
    return None if rival > hits + _BEATEN * len(x) else links


def _with_other_streams(x: Graph, y: Graph, partners: Ints, least: float, tick: Tick) -> Ints:
    """The same array, if there are none."""
    for _ in range(_MOST_STREAMS - 1):
        loose = np.flatnonzero(partners < 0)
        free = np.flatnonzero(np.bincount(partners + 1, minlength=len(y) + 1)[1:] == 0)
        if min(len(loose), len(free)) < max(least * len(x), _FEWEST_LEFT):
            break
        # A part of a graph's points is in order already, so its rows are those given.
        earlier = Graph(x.points[loose], x.period, x.dimension)
        later = Graph(y.points[free], y.period, y.dimension)
        if (found := Linker(earlier, later, None, lambda _: tick(0.99)).links(None, False)) is None:
            break
        partners = partners.copy()
        partners[loose] = np.append(free, -1)[found.partners]
    return partners


def _hits(x: Graph, y: Graph, links: Links) -> int:
    return len(np.unique(y.search.nearest(x.points + links.steps, 1)[1]))
