"""Join the steps, and remember them so that a change redoes only what follows it."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from ..geometry.outline import frays, is_enclosed, rim
from ..geometry.periodic import shortest
from ..geometry.sampling import Sampler
from ..motion import Motion, MotionFinder
from ..results import advice
from ..results.clouds import Clouds
from ..results.motion_advice import FRAYING, SCATTERED, is_scattered, on_motion, on_truth
from ..results.parameters import Parameters
from ..results.result import Result
from ..segmentation import (
    NOISE,
    Spectrum,
    WithoutIslands,
    embed,
    find_sets,
    gap,
    set_islands_aside,
    typical_clump,
)
from ..snapshots import as_snapshots
from ..support import memory
from ..support.arrays import Ints, frozen
from ..support.progress import Progress, Tick, silent, ticker
from ..support.threads import one_blas_thread
from ..transport import (
    KERNELS,
    METHODS,
    Executor,
    LeakingPlan,
    Pair,
    Plan,
    TransportProblem,
    couple,
)
from .scales import MovingScales, Scales

_Value = TypeVar("_Value")


class Analysis:
    """One data set under changing parameters. Safe to interrupt; use it from one thread at a time.

    `run(parameters)` gives a `Result`, and redoes only the steps that a change affects.

    Args:
        data: `Snapshots`, or a sequence of (n_t, d) arrays.
        kernel: Forces one of "dense", "sparse", "factored" and "image".

    >>> import cohot_widgets as cw
    >>> analysis = cw.Analysis(cw.datasets.three_wells(200))
    >>> [analysis.run(cw.Parameters(n_sets=count)).n_sets for count in (2, 4)]
    [2, 4]
    """

    def __init__(self, data: Any, *, kernel: str | None = None) -> None:
        self.snapshots = as_snapshots(data)
        if len(self.snapshots) < 2:
            raise ValueError("coherent sets need at least two frames, and this data has only one.")
        if kernel not in (None, *KERNELS):
            raise ValueError(f"kernel must be one of {KERNELS}, not {kernel!r}.")
        self._kernel = kernel
        memory.keep_scratch_space()
        self.clouds = Clouds(self.snapshots)
        period = self.snapshots.period
        for t, cloud in enumerate(self.clouds.frames):
            if not shortest(cloud.points - cloud.points[0], period).any():
                raise ValueError(
                    f"frame {t} has all its mass at one position (a single point, or identical "
                    "points), so there is nothing to split into sets. Choose other frames."
                )
        self._ends = [Sampler(self.clouds.frames[t], period) for t in (0, -1)]
        #: The auto values without motion; `scales_for` has those of any parameters.
        self.scales = Scales(self.clouds, self._ends[0])
        self._moving_scales = MovingScales(self.scales)
        self._finder = MotionFinder(self.snapshots)
        self._pairs: dict[Motion, list[Pair]] = {}
        self._steps: dict[str, tuple[Any, Any]] = {}

    def motion(
        self, parameters: Parameters, progress: Progress = silent, executor: Executor | None = None
    ) -> Motion:
        """The motion that these parameters ask for. Each kind is found once."""
        with one_blas_thread():
            return self._finder.find(parameters.motion, progress, executor)

    def sharing(self, finder: MotionFinder) -> "Analysis":
        """Itself, with the motion of a finder for the same frames that others use too."""
        self._finder = finder
        return self

    def assume(self, motion: Motion) -> None:
        """Use a motion that is known already, whenever its kind is asked for."""
        self._finder.assume(motion)

    def pairs(self, parameters: Parameters) -> list[Pair]:
        """The consecutive frames, the earlier of each pair moved by that motion."""
        motion = self.motion(parameters)
        if motion not in self._pairs:
            self._pairs[motion] = self.clouds.pairs(motion)
        return self._pairs[motion]

    def scales_for(self, parameters: Parameters) -> Scales:
        return self.scales_of(self.motion(parameters))

    def scales_of(self, motion: Motion) -> Scales:
        return self.scales if motion.kind == "none" else self._moving_scales

    def resolved(self, parameters: Parameters) -> tuple[float, float]:
        """ε and κ as numbers."""
        scales = self.scales_for(parameters)
        epsilon = scales.epsilon if parameters.epsilon == "auto" else parameters.epsilon
        if parameters.method != "entropic":
            return epsilon, math.inf
        return epsilon, scales.kappa if parameters.kappa == "auto" else parameters.kappa

    def problem(self, parameters: Parameters) -> TransportProblem:
        """What these parameters ask of each pair of frames."""
        return TransportProblem(parameters.method, *self.resolved(parameters), self._kernel)

    def run(
        self,
        parameters: Parameters,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> Result:
        """The result for these parameters. `progress(done, total, label)` may raise to cancel."""
        report = progress or silent
        self.check(parameters)
        with one_blas_thread():
            key = self.motion(parameters, report, executor), self.problem(parameters)
            plan = self._step("plan", key, lambda: self._couple(parameters, report, executor))
            return self.segment(plan, parameters, report)

    def release(self) -> None:
        """Free the kernels' memory. Results stay usable, and build a kernel when they need one."""
        if "plan" in self._steps:
            self._steps["plan"][1].release()

    def _couple(
        self, parameters: Parameters, progress: Progress, executor: Executor | None
    ) -> Plan:
        pairs, problem, earlier = self.pairs(parameters), self.problem(parameters), None
        if "plan" in self._steps:
            (_, before), plan = self._steps["plan"]
            plan.release()
            if plan.pairs is pairs and METHODS[before.method] is METHODS[problem.method]:
                earlier = plan.couplings
        return couple(pairs, problem, earlier, progress, executor)

    def check(self, parameters: Parameters) -> None:
        """Refuse parameters that this data cannot serve, before any work is done."""
        clouds = self.clouds.frames
        _check_counts(parameters, min(clouds[0].places, clouds[-1].places))
        columns = 3 * (parameters.set_count + parameters.vector_count) + 8
        memory.require(
            8.0 * columns * sum(map(len, clouds)), "the result", "Use fewer points or frames."
        )

    def segment(self, plan: Plan, parameters: Parameters, progress: Progress = silent) -> Result:
        """Everything that follows the transport."""
        given, tick = parameters, ticker(progress, "Singular vectors")
        motion = self.motion(parameters)
        moving = motion.kind != "none"
        if parameters.n_vectors == "auto":
            key = (plan, parameters.min_mass, parameters.boundary)
            suggested = self._step("gap", key, lambda: self._gap(plan, given, tick))
            parameters = replace(given, n_vectors=max(suggested, given.vector_count))
        used = parameters.vector_count
        count = max(6, used + 2)
        found = self._without_islands(plan, parameters, count, tick)
        spectrum = found.spectrum
        if not (spectrum.values > NOISE).any():
            raise ValueError(
                "the plan tells no point from another: epsilon is far too large for this data, "
                "or kappa so small that only one point keeps any mass. Lower epsilon, or raise "
                "kappa (math.inf is balanced, and ignores how far the frames lie apart)."
            )
        _check_counts(parameters, min(int(keep.sum()) for keep in spectrum.keep))
        embedding = self._step("embedding", spectrum, lambda: embed(spectrum, used, tick))
        strengths = spectrum.values[:used] if moving else None
        sets = find_sets(
            plan, embedding, self._ends, parameters.clustering, parameters.set_count, strengths
        )
        epsilon, kappa = self.resolved(parameters)
        labels = self.clouds.frozen_rows(sets.labels, fill=-1)
        score, coherence = (
            self.clouds.score(labels[0], labels[-1]),
            sets.masses @ sets.transitions.diagonal(),
        )
        spreading = advice.on_spreading(plan, sets)
        # The gravest first: a warning quotes the first one.
        notes = (
            *advice.on_solvers(spectrum),
            *on_motion(motion, parameters.motion),
            *([spreading] if spreading else advice.on_spectrum(found, used)),
            *advice.on_sets(sets, plan.end_weights[1]),
            *on_truth(
                motion,
                self._finder.has_tracks,
                score,
                len(self.clouds.particles[0]),
                float(coherence),
            ),
            *[FRAYING] * (moving and parameters.boundary == "closed" and self._frays),
            *[SCATTERED] * is_scattered(motion, labels[0]),
        )
        return Result(
            snapshots=self.snapshots,
            parameters=given,
            epsilon=epsilon,
            kappa=kappa,
            singular_values=frozen(np.append(1.0, spectrum.values[:count])),
            vectors=self.clouds.frozen_rows(embedding.vectors),
            memberships=self.clouds.frozen_rows(sets.memberships),
            labels=labels,
            centres=frozen(sets.centres),
            masses=frozen(sets.masses),
            transitions=frozen(sets.transitions),
            converged=bool(spectrum.converged) and all(c.converged for c in plan.couplings),
            residual=max(c.residual for c in plan.couplings),
            n_iterations=sum(c.n_iterations for c in plan.couplings),
            kernel="+".join(sorted({c.kernel for c in plan.couplings})),
            notes=notes,
            _clouds=self.clouds,
            _plan=plan,
            _motion=motion,
        )

    def _without_islands(
        self, plan: Plan, parameters: Parameters, count: int, tick: Tick
    ) -> WithoutIslands:
        used, is_vortex = parameters.vector_count, None
        if self.motion(parameters).kind != "none":
            is_vortex = partial(
                is_enclosed, self.clouds.frames[0].points, period=self.snapshots.period
            )

        def decompose() -> Spectrum:
            leaks = parameters.boundary == "leaking"
            return Spectrum(
                LeakingPlan(plan, self._rims) if leaks else plan, None, count, used, tick
            )

        def set_aside() -> WithoutIslands:
            return set_islands_aside(
                whole, used, parameters.min_mass, lambda: self._clump, is_vortex, tick
            )

        whole = self._step("spectrum", (plan, count, used, parameters.boundary), decompose)
        return self._step("islands", (whole, parameters.min_mass), set_aside)

    def _gap(self, plan: Plan, parameters: Parameters, tick: Tick) -> int:
        """Islands have a gap of their own, so those among the leading few vectors go first."""
        most = min(cloud.places for cloud in (self.clouds.frames[0], self.clouds.frames[-1])) // 2
        trial = replace(parameters, n_vectors=int(np.clip(most - 1, 1, 3)), n_sets="auto")
        values = self._without_islands(plan, trial, gap.MOST + 1, tick).spectrum.values
        return gap.vectors_before_gap(values[: max(most, 2)])

    def _step(self, name: str, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        # Stored only once it is whole, so an interruption leaves nothing half done.
        if name not in self._steps or self._steps[name][0] != key:
            self._steps[name] = (key, compute())
        return self._steps[name][1]

    @cached_property
    def _frays(self) -> bool:
        first, last = (end.cloud.points for end in self._ends)
        return frays(first, last, self.snapshots.period)

    @cached_property
    def _rims(self) -> list[Ints]:
        return [np.flatnonzero(rim(c.points, self.snapshots.period)) for c in self.clouds.frames]

    @cached_property
    def _clump(self) -> float | None:
        first = self._ends[0]
        rows, weights = first.at_most(1000)
        return typical_clump(first.cloud.points[rows], weights, first.period)


def _check_counts(parameters: Parameters, points: int) -> None:
    if parameters.set_count > points:
        raise ValueError(
            f"cannot make {parameters.set_count} sets of {points} points (identical ones count "
            "once). Lower n_sets; auto is n_vectors + 1."
        )
    if parameters.vector_count >= points:
        raise ValueError(f"{points} points have at most {points - 1} vector(s). Lower n_vectors.")
