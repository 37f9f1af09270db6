"""From the sets on a plan's stations to a `Result`, with its notes."""

from collections.abc import Iterator

import numpy as np

from ..results import advice, motion_advice
from ..results.parameters import Parameters
from ..results.result import Result
from ..results.route import Route
from ..support.arrays import Ints, frozen
from ..support.notes import Note
from ..transport import Plan, TransportProblem
from .segmenter import Segmented


def assemble(
    route: Route,
    plan: Plan,
    done: Segmented,
    parameters: Parameters,
    problem: TransportProblem,
    has_tracks: bool,
) -> Result:
    sets, couplings = done.sets, plan.couplings
    labels = route.on_frames(sets.labels, fill=-1)
    return Result(
        snapshots=route.clouds.snapshots,
        parameters=parameters,
        epsilon=problem.epsilon,
        kappa=problem.kappa,
        singular_values=frozen(np.append(1.0, done.values)),
        vectors=route.on_frames(done.vectors),
        memberships=route.on_frames(sets.memberships),
        labels=labels,
        centres=frozen(sets.centres),
        masses=frozen(sets.masses),
        transitions=frozen(sets.transitions),
        converged=bool(done.found.spectrum.converged) and all(c.converged for c in couplings),
        residual=max(c.residual for c in couplings),
        n_iterations=sum(c.n_iterations for c in couplings),
        kernel="+".join(sorted({c.kernel for c in couplings})),
        notes=tuple(_notes(route, plan, done, parameters, labels, has_tracks)),
        _route=route,
        _plan=plan,
    )


def _notes(
    route: Route,
    plan: Plan,
    done: Segmented,
    parameters: Parameters,
    labels: tuple[Ints, ...],
    has_tracks: bool,
) -> Iterator[Note]:
    """The gravest first."""
    clouds, motion, sets = route.clouds, route.motion, done.sets
    yield from advice.on_solvers(done.found.spectrum)
    yield from motion_advice.on_motion(motion, parameters.motion)
    if spreading := advice.on_spreading(plan, sets):
        yield spreading
    else:
        yield from advice.on_spectrum(done.found, len(done.vectors[0]))
    yield from advice.on_sets(sets, plan.end_weights[1])
    score, coherence = (
        clouds.score(labels[0], labels[-1]),
        sets.masses @ sets.transitions.diagonal(),
    )
    count = len(clouds.particles[0])
    yield from motion_advice.on_truth(motion, has_tracks, score, count, float(coherence))
    yield from motion_advice.on_shapes(clouds, motion, parameters.boundary, labels[0])
