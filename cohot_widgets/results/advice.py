"""What a user should know about a result, in plain sentences."""

from collections.abc import Iterator

import numpy as np

from ..segmentation import NOISE, SAME, Sets, Spectrum, WithoutIslands

# A singular value this close to 1 belongs to a piece that exchanges next to no mass.
_APART = 1e-5
_BLURRED = 0.2


def on_solvers(spectrum: Spectrum) -> Iterator[str]:
    plan = spectrum.plan
    if not all(coupling.converged for coupling in plan.couplings):
        residual = max(coupling.residual for coupling in plan.couplings)
        yield (
            f"The transport did not converge (masses are off by up to {residual:.2g}), so the "
            "sets may be wrong; raise ε or lower κ."
        )
    if not spectrum.converged:
        yield "The SVD did not converge, as its values lie too close together; raise ε."
    lost = plan.end_weights[0] @ (plan.growth(0) < np.log(0.01))
    if lost > 0.5:
        yield (
            f"κ is so small that {lost:.0%} of the mass is destroyed rather than moved, and its "
            "sets are guesses; raise κ, or use balanced transport."
        )


def on_spectrum(found: WithoutIslands, n_vectors: int) -> Iterator[str]:
    spectrum, values = found.spectrum, found.spectrum.values
    real = np.count_nonzero(values > NOISE)
    following = values[n_vectors] if n_vectors < len(values) else 0.0
    if following > 1 - _APART:
        yield (
            "ε is so small that the data falls apart into more pieces than there are vectors to "
            "tell them apart; raise ε, or the number of vectors."
        )
    elif real < n_vectors:
        yield f"Only {real} of the {n_vectors} vectors say anything; use fewer, or lower ε."
    elif following > values[n_vectors - 1] * (1 - SAME):
        yield (
            f"Singular values {n_vectors + 1} and {n_vectors + 2} are equal, so the last vector "
            "is one of many equally good ones; use one vector more."
        )
    if values[0] < _BLURRED:
        yield "ε is so large that the blur hides any structure; lower it."
    if found.gave_up:
        yield "There are too many small islands to set aside, so all were kept; raise ε."
    aside = max(spectrum.plan.end_weights[end] @ ~spectrum.keep[end] for end in (0, 1))
    if aside > 0:
        share = f"{aside:.1%}" if aside >= 0.001 else "under 0.1%"
        yield f"Small islands with {share} of the mass were set aside; min_mass = 0 keeps them."


def on_sets(sets: Sets) -> Iterator[str]:
    empty = np.count_nonzero(sets.masses == 0)
    if empty:
        yield f"{empty} of the {len(sets.masses)} sets hold nothing at first; ask for fewer sets."
