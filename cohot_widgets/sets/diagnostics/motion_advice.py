"""Notes on the motion that a result follows, or does not."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...chain.route import Route
from ...core.arrays import Bools, Ints
from ...core.notes import Note, Phrase, keyword, listing
from ...data.identities import shared_rows
from ...data.time.timing import step_lengths
from ...geometry.cloud import evenly
from ...geometry.distances import shortest
from ...geometry.neighbours import Neighbours
from ...motion.pixels import lattice_of
from ...motion.prediction import Motion
from .evidence import is_overstated

# Where this share keeps its set over a single step, the ids have nothing to add.
_RIGHT = 0.9
# Sets look visibly worse with this much more `_speckle`.
_SPECKLE = 0.1
# A step's motion is partial if it was found for less than this share of the points.
_PARTIAL = 0.85
# Images that overlap by this share at rest mostly stand still.
_STILL = 0.8
# Images of the same clumps overlap by this share at rest, if their motion is too slight to find.
_ALIKE = 0.65
# Sets are scattered if this much more of the first frame lies amid another set than of the last.
_AMID = 0.06
_SHORTER = "Frames closer in time, or more of the points, would help."
# `swirls` follows so many pairs of a point and its neighbour of this rank.
_PAIRS, _RANK = 300, 4
# A pair circles if it makes a turn, does this share of its turning one way, and parts by no more
# than this factor.
_ONE_WAY, _PARTING = 0.7, 4
# The flow has vortices if this share of the pairs circle.
_CIRCLING = 0.03


def on_motion(motion: Motion, wanted: str) -> Iterator[Note]:
    count, failed = len(motion.coverage), motion.coverage == 0
    if motion.kind == "none":
        if wanted != "none":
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
    elif sought and _are_unlike(motion, failed):
        yield Note(
            "unlike",
            "The images are not alike, at rest or along any motion that was found, so nothing "
            "shows that a part of one became a part of the next.",
            "Take frames closer in time.",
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
    if lattice_of(data) is None:
        return False
    return bool(np.median(motion.matched[steps]) > _STILL)


def _are_unlike(motion: Motion, steps: Bools) -> bool:
    """Any two images of separate clumps give tidy sets, by nearness alone."""
    data = motion.snapshots
    if lattice_of(data) is None or steps.mean() <= 0.5:
        return False
    return bool(np.median(motion.matched[steps]) < _ALIKE)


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
            yield Note(
                "overstated", finding, Phrase("Try {}.", keyword("motion", cure)), motion=cure
            )
    elif has_tracks:
        right = len(labels) == 2 and score is not None and score >= _RIGHT
        if not right and not _mixes_at_once(motion, labels):
            finding = "This data has ids, which only score the sets here."
            yield Note(
                "unused-ids", finding, Phrase("Try {}.", keyword("motion", cure)), motion=cure
            )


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


def on_shapes(route: Route, boundary: str, labels: Sequence[Ints]) -> Iterator[Note]:
    """The ways in which sets can hold along a motion and still mean little."""
    if not route.has_motion:
        return
    if boundary == "closed" and route.clouds.frays:
        yield Note(
            "fraying",
            "The cloud frays into open space, so strips along its edge look coherent because they "
            "border on nothing.",
            Phrase('Try {boundary="leaking"}, with fewer vectors.'),
            boundary="leaking",
        )
    first, last = (_amid(route.motion, labels[t], t) for t in (0, len(labels) - 1))
    if is_scattered(route.motion, labels[0]) or first > _AMID + 3 * last:
        yield Note(
            "scattered",
            f"The sets are scattered through each other: in the first frame, {first:.0%} of the "
            "points lie amid another set. So they are not regions that travel together: the "
            "particles mix. Coherence and score mean little.",
        )


def _amid(motion: Motion, labels: Ints, t: int) -> float:
    """The share of the frame's points whose neighbours are mostly in other sets."""
    if len(rows := np.flatnonzero(labels >= 0)) < 50:
        return 0.0
    rows = rows[evenly(len(rows), 2000)]
    around = labels[motion.search(t).nearest(motion.snapshots.positions(t)[rows], 13)[1][:, 1:]]
    own, other = (around == labels[rows, None]).sum(axis=1), (around >= 0).sum(axis=1)
    return float(np.mean(2 * own < other - 1))


def is_scattered(motion: Motion, labels: Ints) -> bool:
    """Whether neighbours in the first frame differ in their sets nearly as often as by chance.

    Over few steps any region of the last frame can be traced back, however well it mixed.
    """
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
    return f"frame{'s' * int(steps.sum() > 1)} {listing(np.flatnonzero(steps).tolist(), 6)}"


def swirls(motion: Motion) -> bool:
    """Whether neighbours circle each other and stay close, on a plane or on the sphere."""
    data = motion.snapshots
    if motion.kind == "none" or data.dimension != 2 or len(data) < 4 or data.grid is not None:
        return False
    first = data.positions(0)
    rows = evenly(len(first), _PAIRS)
    partners = Neighbours(first, data.period).nearest(first[rows], _RANK + 1)[1][:, -1]
    paths = motion.paths(np.append(rows, partners), 0, len(data) - 1)[0]
    here, there = data.in_space(paths.reshape(-1, 2)).reshape(2, len(rows), len(data), -1)
    gaps = shortest(there - here, data.period)
    a, b = gaps[:, :-1], gaps[:, 1:]
    if data.sphere:
        across = (np.cross(a, b) * here[:, 1:]).sum(axis=2) / np.linalg.norm(here[:, 1:], axis=2)
    else:
        across = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    angles, lengths = np.arctan2(across, (a * b).sum(axis=2)), np.linalg.norm(gaps, axis=2)
    # Up to each frame, since a vortex need not last to the end.
    turned, turning = np.abs(angles.cumsum(axis=1)), np.abs(angles).cumsum(axis=1)
    close = np.maximum.accumulate(lengths, axis=1)[:, 1:] <= _PARTING * lengths[:, :1]
    circling = (turned >= np.maximum(2 * np.pi, _ONE_WAY * turning)) & close
    return bool(circling.any(axis=1).mean() >= _CIRCLING)
