"""Why a plan has forgotten where its points began: ε, κ, or the length of the series."""

from collections.abc import Iterator

import numpy as np

from ..geometry.periodic import shortest
from ..support.notes import Note
from ..transport import Plan
from .advice import destroyed
from .data_advice import shorter
from .route import Route

# A span works while this share of the variance of the starting places is still known.
_REMEMBERED = 0.5


def on_forgetting(route: Route, plan: Plan, by_blur: bool) -> Iterator[Note]:
    """For a plan whose singular values are all small. `by_blur`: ε is large enough to do that."""
    if by_blur:
        yield Note("blurred", "ε is so large that the blur hides any structure.", "Lower it.")
    elif len(route.motion.kept) > 2:
        span = _remembered_span(route, plan)
        yield Note(
            "forgotten",
            "By the last frame, little is left of where a point began: the points mix, come and "
            "go, or are too few for so many steps.",
            shorter(span),
            frames=span,
        )


def refuse_parameters(route: Route, plan: Plan, by_blur: bool, given_kappa: bool) -> None:
    """For a plan that tells no point from another: raise if ε or κ is the cause."""
    # With motion, the automatic κ is meant to destroy what has left.
    suspect = given_kappa or route.motion.kind == "none"
    starved = suspect and any(destroyed(plan, t) > 0.5 for t in range(len(plan.pairs)))
    if by_blur and not starved:
        raise ValueError(
            "the plan tells no point from another: epsilon is far too large for this data. "
            'Lower it, or use "auto".'
        )
    if starved or len(route.motion.kept) == 2:
        raise ValueError(
            "the plan tells no point from another: the frames lie so far apart that, at this "
            "kappa, only one point keeps any mass. Raise kappa (math.inf is balanced, and ignores "
            "how far the frames lie apart)."
        )


def _remembered_span(route: Route, plan: Plan) -> tuple[int, int]:
    """From the first well-filled station, for as long as its places can be told apart."""
    stations, frames = route.stations, route.frames
    sizes = np.array([len(cloud) for cloud in stations[:-1]])
    start = int(np.argmax(sizes >= np.median(sizes)))
    points = stations[start].points
    values = np.ascontiguousarray(shortest(points - points[0], route.clouds.snapshots.period).T)
    values, spreads = values / np.abs(values).max(), []
    for k in range(start, len(stations)):
        values = plan.carry(values, k - 1, k) if k > start else values
        weights = stations[k].weights
        spreads.append(np.square(values - (values @ weights)[:, None]).sum(axis=0) @ weights)
        if spreads[-1] < _REMEMBERED * spreads[0]:
            break
    first = frames[start]
    # Half of the series at most, since the whole of it has failed.
    last = min(frames[k - 1], first + frames[-1] // 2)
    return first, max(t for t in route.motion.kept if t <= max(last, route.motion.leg(first).stop))
