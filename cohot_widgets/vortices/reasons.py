"""Why there is no vortex, and what limits a census."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.notes import Note, listing
from ..data import Snapshots
from ..motion import Motion
from .census import FEWEST_FRAMES
from .members import FEWEST_MEMBERS
from .pathlines import Paths
from .rotation import Swirl
from .vortex import Vortex

# Of the way in which neighbours move among each other, an affine map leaves about 0.8 unexplained
# for random walks, and under 0.2 for a flow that the points resolve.
_UNRELATED = 0.3
# In radians, or as a stretch: a typical step beyond this is too long to follow a vortex.
_LONG_STEP = 0.6
# In turns. Less is jitter, or the wobble of a shear.
_SOME_TURN = 0.05
# In radians a step: a turn that stands out from jitter.
_CLEAR_TURN = 0.3


def too_little(data: Snapshots) -> Note | None:
    if len(data) < FEWEST_FRAMES:
        return Note(
            "no-vortex-few-frames",
            f"The frames are too few: it takes {FEWEST_FRAMES} to see a vortex turn, and there "
            f"{'is one' if len(data) == 1 else f'are {len(data)}'}.",
        )
    if (most := max(map(len, data.points))) < 2 * FEWEST_MEMBERS:
        return Note(
            "no-vortex-few-points",
            f"The points are too few: one vortex needs {FEWEST_MEMBERS} and some around it, and "
            f"the fullest frame has {most}.",
        )
    return None


def no_motion() -> Note:
    return Note(
        "no-vortex-no-motion",
        "The motion was not found, so there are no paths to follow. Frames closer in time, more of "
        "the points, or their ids would help.",
    )


def elsewhere(count: int) -> Note:
    return Note("no-vortex-elsewhere", f"None of the {count:,} vortices visits the region.")


def clearest(swirls: list[Swirl]) -> Swirl:
    """The first in which turns stand out from jitter, of those that have most probes."""
    for swirl in (usable := [s for s in swirls if 2 * len(s.probes) > len(swirls[0].probes)]):
        if np.mean(np.abs(swirl.turns) > _CLEAR_TURN) > 0.005:
            return swirl
    return usable[-1]


def why_none(swirl: Swirl, intervals: int, too_fast: int) -> Note:
    measured = np.isfinite(swirl.turns)
    if not measured.any():
        return Note(
            "no-vortex-short-tracks",
            "The tracks are too short: hardly any goes on from one frame to the next.",
        )
    change = np.median(np.abs(swirl.turns[measured]) + swirl.stretches[measured])
    if too_fast or change > _LONG_STEP:
        return Note(
            "no-vortex-long-steps",
            "The frames are too far apart: between two of them, neighbours part or turn too much "
            "to be followed. A step must be well under half a turn.",
        )
    turned = np.abs(np.nansum(swirl.turns, axis=1)) / (2 * math.pi)
    if np.nanmedian(swirl.misfits[turned >= np.quantile(turned, 0.95)]) > _UNRELATED:
        return Note(
            "no-vortex-unlike",
            "Nothing turns as a group, since neighbours do not move alike. They move at random, or "
            "the points are too few to show the flow between them.",
        )
    if intervals:
        return Note(
            "no-vortex-small",
            f"Some places turn, but nowhere do {FEWEST_MEMBERS} particles stay together for a "
            "whole turn. The points are too few for vortices this small, or they mix or leave.",
        )
    if (most := np.quantile(turned, 0.99)) < _SOME_TURN:
        return Note(
            "no-vortex-no-turn",
            "Nothing turns in this time: the particles rest, drift or slide past each other.",
        )
    return Note(
        "no-vortex-part-of-a-turn",
        "Nothing turns full circle in one go: while they are in view, the particles that turn most "
        f"make {most:.1f} turns in all. A longer series or a wider view may show vortices.",
    )


def of_vortices(vortices: Sequence[Vortex], too_fast: int) -> Iterator[Note]:
    if renewing := [k for k, vortex in enumerate(vortices) if vortex.renews]:
        yield Note(
            "converging",
            f"The flow spirals into or out of {'vortices' if renewing[1:] else 'vortex'} "
            f"{listing(renewing, 6)}, so the water there changes. The outline is the circle on "
            "which it goes round fastest.",
        )
    if too_fast and vortices:
        yield Note(
            "too-fast",
            f"The frames are too far apart for {too_fast} more, left out: they make half a turn or "
            "more in a step, so their sense cannot be told.",
        )


def limits(
    data: Snapshots, paths: Paths, learned: Motion | None, angles: Floats | None
) -> Iterator[Note]:
    if angles is not None:
        yield Note(
            "turning-view",
            f"The whole view turns, by {angles[-1] / (2 * math.pi):+.2g} turns in all. That is no "
            "vortex, so it was taken out before senses and turns were measured.",
        )
    ended = np.bincount(paths.last, minlength=len(data))[:-1]
    broken = np.flatnonzero(ended > 0.5 * np.array([len(f.names) for f in paths.frames[:-1]]))
    if len(broken):
        cause = "The motion was not found" if learned else "Most tracks end"
        yield Note(
            "broken-paths",
            f"{cause} after frame{'s' * (len(broken) > 1)} {listing(broken.tolist(), 6)}, so a "
            "vortex may end there and be counted again.",
        )
    if data.times.dtype.kind in "iufMm" and data.times[0] > data.times[-1]:
        yield Note(
            "backwards",
            "The times run backwards, and so do births, deaths and the sense of turning.",
        )
