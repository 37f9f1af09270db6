"""What a user should know about the frames themselves, which no parameter can mend."""

from collections.abc import Callable

import numpy as np

from ..geometry.cloud import evenly
from ..motion import Motion
from ..snapshots import Snapshots
from ..snapshots.gaps import counts_of, full_span
from ..snapshots.identities import shared_rows, stays
from ..support.log import listing
from ..support.notes import Note

# With fewer points a frame, three sets could not even be pairs.
_FEWEST_POINTS = 6
# Under this share of the ids or of the paths at both ends, nobody lasts.
_LASTING = 0.05


def on_few_points(data: Snapshots) -> Note | None:
    counts = counts_of(data)
    if np.median(counts) >= _FEWEST_POINTS:
        return None
    return Note(
        "few-points",
        f"{_range(counts)} points a frame are too few: a set is a "
        "crowd that travels together, and single animals or particles make none.",
        "Use data that shows a dozen or more at each time.",
    )


def on_gaps(data: Snapshots, kept: list[int]) -> Note | None:
    if not (hidden := sorted(set(range(len(data))) - set(kept))):
        return None
    beside = sorted({t + side for t in hidden for side in (-1, 1)} - set(hidden))
    it = "them" if len(hidden) > 1 else "it"
    return Note(
        "bridged",
        f"{_thin(data, hidden, beside)}, so the sets were found without {it}, and then carried to "
        f"{it} from the frame before.",
    )


def on_ends(data: Snapshots) -> Note | None:
    span, last = full_span(data), len(data) - 1
    if not (ends := [*range(span[0]), *range(span[1] + 1, last + 1)]):
        return None
    thin = _thin(data, ends, [t for t in span if t not in (0, last)])
    return Note(
        "thin-ends",
        f"{thin}, and the sets rest on the first frame and the last, so they may be wrong.",
        "Use only frames {} to {}.".format(*span),
        frames=span,
    )


def on_stays(data: Snapshots, tracks: Callable[[], Motion]) -> Note | None:
    """For ids that link the frames. Where the flow carries on, they may only be broken tracks."""
    first, last = full_span(data)
    if last - first < 2:
        return None
    lasting = len(shared_rows(data, first, last)[0])
    if lasting > _LASTING * min(len(data.points[t]) for t in (first, last)):
        return None
    lengths = np.sort(stays(data))
    # That of a typical point, since false detections are many ids with few points.
    typical = int(lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)])
    ends = tracks().paths(evenly(len(data.points[first]), 300), first, last)[1]
    who = f"Only {lasting:,} of the" if lasting else "None of the"
    span = _fullest_span(data, max((typical - 1) // 2, 1))
    return Note(
        "short-tracks" if np.mean(ends == last) > _LASTING else "nobody-lasts",
        f"{who} {len(lengths):,} ids last{'s' * (lasting < 2)} from the first frame to the last: "
        f"the typical stay is {typical} of the {len(data):,} frames. Sets over so long a time are "
        "not groups of the same individuals.",
        shorter(span),
        frames=span,
    )


def shorter(span: tuple[int, int]) -> str:
    return "Try a shorter span, such as frames {} to {}.".format(*span)


def _fullest_span(data: Snapshots, steps: int) -> tuple[int, int]:
    """The one of this length that most ids last through."""
    starts = evenly(len(data) - steps, 200).tolist()
    first = max(starts, key=lambda t: len(shared_rows(data, t, t + steps)[0]))
    return first, first + steps


def _thin(data: Snapshots, frames: list[int], beside: list[int]) -> str:
    counts, several = counts_of(data), len(frames) > 1
    return (
        f"Frame{'s' * several} {listing(frames, 6)} show{'s' * (not several)} only "
        f"{_range([counts[t] for t in frames])} of about "
        f"{round(np.median([counts[t] for t in beside])):,} {'pixels' if data.grid else 'points'}"
    )


def _range(counts: list[int]) -> str:
    low, high = min(counts), max(counts)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"
