"""What a user should know about the motion that a result follows, or does not."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..geometry.cloud import evenly
from ..geometry.neighbours import Neighbours
from ..motion import Motion
from ..motion.pixels import lacks_optical_flow, lattice_of
from ..snapshots.identities import shared_rows
from ..snapshots.timing import step_lengths
from ..support.arrays import Bools, Ints
from ..support.notes import Note
from .clouds import Clouds
from .verdicts import is_overstated

# Where this share keeps its set over a single step, the ids have nothing to add.
_RIGHT = 0.9
# A picture is visibly worse with this much more speckle.
_SPECKLE = 0.1
_PARTIAL = 0.85
# Images that overlap by this share at rest mostly stand still.
_STILL = 0.8
_SHORTER = "Frames closer in time, or more of the points, would help."


def on_motion(motion: Motion, wanted: str) -> Iterator[Note]:
    count, failed = len(motion.coverage), motion.coverage == 0
    if motion.kind == "none":
        if wanted != "none" and lacks_optical_flow(motion.snapshots):
            finding = "No motion was sought: for images that needs pip install scikit-image."
            yield Note("no-optical-flow", finding)
        elif wanted != "none":
            yield Note(
                "no-motion",
                "The motion was not found, so the sets come from the least motion that explains "
                "the frames.",
                _SHORTER,
            )
        lengths = step_lengths(motion.snapshots)
        if lengths.max() > 1.05 * lengths.min():
            yield Note(
                "uneven-steps",
                f"The time steps are uneven (the longest is {lengths.max() / lengths.min():.3g} "
                "times the shortest), and without motion they count alike.",
            )
    elif failed.any():
        steps = f"{failed.sum()} of the {count} steps"
        cause = f"The motion was not found in {steps}"
        cause = cause if motion.kind == "learn" else f"{steps} share no id with the next frame"
        yield Note(
            "steps-without-motion",
            f"{cause} (from {_frames(failed)}), so no motion is followed there and the sets may be "
            "wrong.",
        )
    sought = wanted != "none" and motion.kind != "tracks" and failed.any()
    if sought and _stands_still(motion, failed):
        yield Note(
            "still-background",
            "Most of the image stands still. A still background, such as reflections or uneven "
            "light, can hide what moves.",
            "Subtract an image of the background, or take frames farther apart.",
        )
    partial = ~failed & (motion.coverage < _PARTIAL)
    if motion.kind == "learn" and partial.any():
        where = f" from {_frames(partial)}" if count > 1 else ""
        yield Note(
            "partial-motion",
            f"The motion{where} was found for as few as {motion.coverage[partial].min():.0%} of "
            "the points; the rest are moved as their neighbours are.",
            _SHORTER,
        )


def _stands_still(motion: Motion, steps: Bools) -> bool:
    """Whether these are images whose flow was sought, and that overlap well without one."""
    data = motion.snapshots
    if lattice_of(data) is None or lacks_optical_flow(data):
        return False
    return bool(np.median(motion.matched[steps]) > _STILL)


def on_truth(
    motion: Motion,
    has_tracks: bool,
    labels: Sequence[Ints],
    score: float | None,
    count: int,
    coherence: float,
) -> Iterator[Note]:
    """What `count` ids say. `coherence` is the share of all mass that the plan keeps in its set."""
    points = len(motion.snapshots.points[0])
    if score is not None and count < min(max(10, points / 10), points / 2):
        yield Note(
            "few-ids",
            f"The score rests on {count} id{'s' * (count > 1)} of {points:,}: no other is in both "
            "the first frame and the last.",
        )
    if motion.kind != "none":
        return
    cure = "tracks" if has_tracks else "learn"
    if is_overstated(coherence, score, count):
        finding = (
            f"Only {score:.0%} of the particles really keep their set, though the coherence is "
            f"{coherence:.0%}: "
        )
        if _mixes_at_once(motion, labels):
            yield Note("overstated", f"{finding}they mix from one frame to the next.")
        else:
            finding += "transport alone does not see how they move."
            yield Note("overstated", finding, f'Try motion="{cure}".', motion=cure)
    elif has_tracks:
        right = len(labels) == 2 and score is not None and score >= _RIGHT
        if not right and not _mixes_at_once(motion, labels):
            finding = "This data has ids, which only score the sets here."
            yield Note("unused-ids", finding, f'Try motion="{cure}".', motion=cure)


def _mixes_at_once(motion: Motion, labels: Sequence[Ints]) -> bool:
    """Whether the second frame's sets, traced back by the ids, lie scattered in the first.

    Following such a motion gives scattered sets, so it is no cure.
    """
    here, there = shared_rows(motion.snapshots, 0, 1)
    traced = np.full(len(labels[0]), -1)
    traced[here] = labels[1][there]
    if is_scattered(motion, traced):
        return True
    # A series smooths its sets at every step, but a pair shows them just as they are traced.
    pair = len(labels) == 2
    return pair and _speckle(motion, traced) > _speckle(motion, labels[0]) + _SPECKLE


def on_shapes(clouds: Clouds, motion: Motion, boundary: str, labels: Ints) -> Iterator[Note]:
    """The ways in which sets can hold along a motion and still mean little."""
    if motion.kind == "none":
        return
    if boundary == "closed" and clouds.frays:
        yield Note(
            "fraying",
            "The cloud frays into open space, so strips along its edge look coherent because they "
            "border on nothing.",
            'Try boundary="leaking", with fewer vectors.',
            boundary="leaking",
        )
    if is_scattered(motion, labels):
        yield Note(
            "scattered",
            "The sets are scattered through each other in the first frame, so they are not regions "
            "that travel together: the particles mix. Coherence and score mean little.",
        )


def is_scattered(motion: Motion, labels: Ints) -> bool:
    """Over few steps any region of the last frame can be traced back, however well it mixed."""
    if (count := np.count_nonzero(labels >= 0)) < 50:
        return False
    chance = 1 - np.square(np.bincount(labels[labels >= 0]) / count).sum()
    return bool(_speckle(motion, labels) > 0.4 * chance + 3 / count**0.5)


def _speckle(motion: Motion, labels: Ints) -> float:
    """The share of the first frame's labelled points whose nearest neighbour has another label."""
    data = motion.snapshots
    points, labels = data.positions(0)[labels >= 0], labels[labels >= 0]
    if len(points) < 2:
        return 0.0
    rows = evenly(len(points), 1000)
    whole = len(points) == len(data.points[0])
    search = motion.search(0) if whole else Neighbours(points, data.period)
    nearest = search.nearest(points[rows], 2)[1][:, 1]
    return float(np.mean(labels[rows] != labels[nearest]))


def _frames(steps: Bools) -> str:
    numbers = [str(t) for t in np.flatnonzero(steps)]
    more = f" and {len(numbers) - 6} more" if len(numbers) > 6 else ""
    return f"frame{'s' * (len(numbers) > 1)} {', '.join(numbers[:6])}{more}"
