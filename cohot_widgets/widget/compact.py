"""A small pair's plan as two numbers a point, from which js/src/saved/plan.ts builds it again."""

import numpy as np
from scipy.special import softmax

from ..geometry.periodic import squared_distances
from ..transport.entropic import Potentials
from .steady import ShownResult
from .wire import Wire, pack

# The browser holds every entry.
_MOST_ENTRIES = 4_000_000
# The plan must carry so many random values from 0 to 1 as the result does, to this much.
_TRIALS, _TOLERANCE = 8, 1e-4


def compact_plan(look: ShownResult) -> Wire | None:
    """Row i is `masses[i]` · softmax(`logs` − |xᵢ + `shift` − y|² / `blur`), in drawn places.

    None if the plan is too large, or is anything else, as it is along a motion or on a sphere.
    """
    scene, result = look.scene, look.result
    counts = [len(points) for points in scene.data.points]
    if len(counts) != 2 or sum(counts) != scene.size or counts[0] * counts[1] > _MOST_ENTRIES:
        return None
    (pair,), (found,) = result._plan.pairs, result._plan.couplings
    flat = not (scene.embedded or scene.data.sphere or scene.data.grid)
    if not flat or not isinstance(found, Potentials):
        return None
    logs = result._clouds.to_rows(1, np.log(pair.target.weights) + found.psi)
    logs = np.where(scene.data.weights[1] > 0, logs, -np.inf).astype(np.float32)
    masses, blur = result.marginal(0), found.epsilon / scene.scale**2
    shift = found.shift / scene.scale

    x, y = (scene.unit(places).astype(np.float32).astype(float) for places in scene.places)
    period = None if scene.data.period is None else scene.data.period / scene.scale
    rows = softmax(logs - squared_distances(x + shift, y, period) / blur, axis=1)
    values = np.random.default_rng(0).random((counts[1], _TRIALS))
    errors = np.abs(rows @ values - result.pull(values))[masses > 0]
    if not (errors <= _TOLERANCE).all():
        return None
    return {
        "masses": pack(masses, "float32"),
        "logs": pack(logs, "float32"),
        "shift": shift.tolist(),
        "blur": float(blur),
    }
