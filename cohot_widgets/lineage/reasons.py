"""Why a lineage has no sets, and what limits one."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..core.arrays import Floats
from ..core.notes import Note, Phrase
from ..data import Snapshots
from ..geometry.cloud import evenly
from .basins import density_at, gathered
from .drift import Drift
from .graph import Graph
from .value import Lineage

# A lone set is only the cloud itself if its peak stands less than this many times above the density
# that half of the mass lies in. A Gaussian clump has 2 in the plane, and 1.26 on a line.
_EVEN = {1: 1.15, 2: 1.5, 3: 1.8}
# Frames are unrelated if they are less alike than this, and lead a decoy by less than that share of
# the room above it. `python -m benchmarks.lineage` tries both on data with no structure.
_ALIKE, _LEAD = 0.9, 0.3


def are_related(data: Snapshots, drift: Drift, width: float) -> bool:
    """Whether a moved frame is more like the next than like a decoy.

    The likeness is the cosine between the blurred masses. Any two crowded frames have a high one.
    One decoy is the next frame turned about its centre, and the other is the farthest in time.
    """
    filled = [t for t, weights in enumerate(data.weights) if weights.any()]
    steps = [t for t, later in pairwise(filled) if later == t + 1]
    if data.sphere or data.dimension > 3 or not steps:
        return True

    def blurred(places: Floats, t: int) -> tuple[Floats, Floats]:
        """Sites and their masses, scaled so that `alike` gives a cosine."""
        weights = data.weights[t]
        sites = gathered(places[weights > 0], weights[weights > 0], 1.5 * width, data.period)[1:]
        return sites[0], sites[1] / np.sqrt(alike(sites, sites))

    def alike(a: tuple[Floats, Floats], b: tuple[Floats, Floats]) -> float:
        return float(a[1] @ density_at(a[0], *b, 1.5 * width, data.period))

    def lead(t: int) -> float:
        moved, (y, nu) = blurred(drift.places(t), t), blurred(data.points[t + 1], t + 1)
        if (true := alike(moved, (y, nu))) > _ALIKE:
            return 1.0
        turned = 2 * nu @ y / nu.sum() - y, nu
        far = filled[-1] if t + 1 - filled[0] < filled[-1] - t else filled[0]
        # A lone clump, or a pair, is its own turned copy, which is then no decoy.
        decoy = 0.0 if alike((y, nu), turned) > _ALIKE else alike(moved, turned)
        decoy = min(decoy, alike(moved, blurred(data.points[far], far)))
        return (true - decoy) / max(1 - decoy, 1 - _ALIKE)

    return bool(np.median([lead(steps[k]) for k in evenly(len(steps), 5)]) > _LEAD)


def why_none(found: Lineage) -> Note | None:
    """The reason why there are no sets, or why those that were found are none."""
    graph = found._graph
    if graph.names is not None or graph.has_masks:
        return None if found.n_sets else Note("no-sets-empty", "The masks hold no object.")
    if _is_even(found):
        return Note(
            "no-sets-even",
            "The mass is spread evenly: no clump stands out from the rest by more than chance.",
            Phrase("For regions of an even flow, use {~find_coherent_sets}."),
        )
    if not graph.related:
        return Note(
            "no-sets-unrelated",
            "No set lasts: each frame is no more like the next than chance would have it.",
            Phrase(
                "Take frames closer in time, or raise {epsilon} if things move far between them."
            ),
        )
    if not found.n_sets:
        return Note(
            "no-sets-lasting",
            f"No clump is heavy enough for {found.parameters.min_life} frames in a row.",
            Phrase("Lower {min_mass} or {min_life}, or raise {epsilon} for larger sets."),
        )
    return None


def _is_even(found: Lineage) -> bool:
    graph, data = found._graph, found.snapshots
    if found.n_sets != 1 or data.dimension > 3:
        return False
    if data.grid and np.median(list(map(len, data.points))) < np.prod(data.grid.shape) / 2:
        return False
    even = []
    for basins, sets in zip(graph.basins, found._sets, strict=True):
        if basins.masses[sets == 0].sum() > 0.9 * basins.masses.sum():
            top = basins.peaks.argmax()
            peak = (np.sqrt(basins.peaks[top]) - 2 * basins.errors[top]) ** 2
            even.append(peak < _EVEN[data.dimension] * basins.level)
    return sum(even) > len(data) / 2


def unconverged(graph: Graph) -> Note | None:
    solved = [step.potentials for step in graph.steps if step.potentials]
    if all(one.converged for one in solved):
        return None
    residual = max(one.residual for one in solved)
    finding = f"The transport did not converge (masses are off by up to {residual:.2g})."
    return Note("not-converged", finding, "Raise ε or lower κ.")


def limits(found: Lineage, samples: bool) -> Iterator[Note]:
    graph, wanted = found._graph, found.parameters.motion
    if warning := unconverged(graph):
        yield warning
    if samples:
        yield Note(
            "samples",
            "The frames were taken as samples, whose sizes say nothing about growth. So the "
            "transport is balanced, and a mass is a share of its frame.",
            Phrase("If the counts do mean something, give {kappa} as a number."),
        )
    elif graph.motion == "none" and wanted != "none":
        yield Note("no-motion", "No motion was found, so each set is sought near where it was.")
