"""Join the steps, and remember them so that a change redoes only what follows it."""

import math
import warnings
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np

from ..geometry.periodic import shortest
from ..geometry.sampling import Sampler
from ..results import advice
from ..results.clouds import Clouds
from ..results.parameters import Parameters
from ..results.result import Result
from ..segmentation import (
    NOISE,
    Spectrum,
    WithoutIslands,
    embed,
    find_sets,
    set_islands_aside,
    typical_clump,
)
from ..snapshots import as_snapshots
from ..support import memory
from ..support.arrays import frozen
from ..support.progress import Progress, progress_bar, silent, ticker
from ..support.threads import one_blas_thread
from ..transport import KERNELS, METHODS, Executor, Plan, TransportProblem, couple
from .scales import Scales

_Value = TypeVar("_Value")


class ConvergenceWarning(RuntimeWarning):
    """A result did not converge."""


class Analysis:
    """One data set under changing parameters. Safe to interrupt; use it from one thread at a time.

    `kernel` forces one of "dense", "sparse", "factored" and "image".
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
        self.scales = Scales(self.clouds, self._ends[0])
        self._steps: dict[str, tuple[Any, Any]] = {}

    def resolved(self, parameters: Parameters) -> tuple[float, float]:
        """ε and κ as numbers."""
        epsilon = self.scales.epsilon if parameters.epsilon == "auto" else parameters.epsilon
        if parameters.method != "entropic":
            return epsilon, math.inf
        return epsilon, self.scales.kappa if parameters.kappa == "auto" else parameters.kappa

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
            problem = self.problem(parameters)
            plan = self._step("plan", problem, lambda: self._couple(problem, report, executor))
            return self.segment(plan, parameters, report)

    def _couple(
        self, problem: TransportProblem, progress: Progress, executor: Executor | None
    ) -> Plan:
        earlier = None
        if "plan" in self._steps:
            before, plan = self._steps["plan"]
            plan.release()
            if METHODS[before.method] is METHODS[problem.method]:
                earlier = plan.couplings
        return couple(self.clouds.pairs, problem, earlier, progress, executor)

    def check(self, parameters: Parameters) -> None:
        """Refuse parameters that this data cannot serve, before any work is done."""
        clouds = self.clouds.frames
        _check_counts(parameters, min(clouds[0].places, clouds[-1].places))
        columns = 3 * (parameters.set_count + parameters.n_vectors) + 8
        memory.require(
            8.0 * columns * sum(map(len, clouds)), "the result", "Use fewer points or frames."
        )

    def segment(self, plan: Plan, parameters: Parameters, progress: Progress = silent) -> Result:
        """Everything that follows the transport."""
        used, tick = parameters.n_vectors, ticker(progress, "Singular vectors")
        count = max(6, used + 2)
        whole = self._step(
            "spectrum", (plan, used), lambda: Spectrum(plan, None, count, used, tick)
        )
        found: WithoutIslands = self._step(
            "islands",
            (whole, parameters.min_mass),
            lambda: set_islands_aside(whole, used, parameters.min_mass, lambda: self._clump, tick),
        )
        spectrum = found.spectrum
        if not (spectrum.values > NOISE).any():
            raise ValueError(
                "the plan tells no point from another: epsilon is far too large for this data, "
                "or kappa so small that only one point keeps any mass. Lower epsilon, or raise "
                "kappa (math.inf is balanced, and ignores how far the frames lie apart)."
            )
        _check_counts(parameters, min(int(keep.sum()) for keep in spectrum.keep))
        embedding = self._step("embedding", spectrum, lambda: embed(spectrum, used, tick))
        sets = find_sets(
            spectrum, embedding, self._ends, parameters.clustering, parameters.set_count
        )
        epsilon, kappa = self.resolved(parameters)
        return Result(
            snapshots=self.snapshots,
            parameters=parameters,
            epsilon=epsilon,
            kappa=kappa,
            singular_values=frozen(np.append(1.0, spectrum.values[:count])),
            vectors=self.clouds.frozen_rows(embedding.vectors),
            memberships=self.clouds.frozen_rows(sets.memberships),
            labels=self.clouds.frozen_rows(sets.labels, fill=-1),
            centres=frozen(sets.centres),
            masses=frozen(sets.masses),
            transitions=frozen(sets.transitions),
            converged=bool(spectrum.converged) and all(c.converged for c in plan.couplings),
            residual=max(c.residual for c in plan.couplings),
            n_iterations=sum(c.n_iterations for c in plan.couplings),
            kernel="+".join(sorted({c.kernel for c in plan.couplings})),
            notes=advice.notes(found, sets, used),
            _clouds=self.clouds,
            _plan=plan,
        )

    def _step(self, name: str, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        # Stored only once it is whole, so an interruption leaves nothing half done.
        if name not in self._steps or self._steps[name][0] != key:
            self._steps[name] = (key, compute())
        return self._steps[name][1]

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
    if parameters.n_vectors >= points:
        raise ValueError(f"{points} points have at most {points - 1} vector(s). Lower n_vectors.")


def find_coherent_sets(
    data: Any,
    *,
    epsilon: float | Literal["auto"] = "auto",
    kappa: float | Literal["auto"] = "auto",
    n_vectors: int = 2,
    n_sets: int | Literal["auto"] = "auto",
    method: str = "entropic",
    clustering: str = "cmeans",
    min_mass: float = 0.05,
    progress: bool | Progress = True,
    executor: Executor | None = None,
) -> Result:
    """The regions of `data` that travel together.

    Consecutive frames are coupled by the plan π that minimises
    ⟨c, π⟩ + ε KL(π | μ⊗ν) + κ KL(π1 | μ) + κ KL(πᵀ1 | ν), with c = |x − y|². The sets are
    clusters of the leading singular vectors of diag(π1)^-½ π diag(πᵀ1)^-½ (Koltai, von Lindheim,
    Neumayer and Steidl, arXiv:2006.16085).

    Args:
        data: `Snapshots`, or a sequence of (n_t, d) arrays. More than two frames are chained.
        epsilon: The blur, in squared length units; its width is √(ε/2).
        kappa: The price of making or destroying mass; `math.inf` is balanced.
        n_vectors: How many non-trivial singular vectors to use.
        n_sets: "auto" is `n_vectors + 1`, or 2 for the sign split.
        method: "entropic", or "gaussian" or "ball" for smoothed exact transport.
        clustering: "cmeans", "sign" or "seba".
        min_mass: Islands lighter than this share are set aside; 0 is the paper's method.
        progress: True shows a bar once work takes long. Or a function (done, total, label).
        executor: A `concurrent.futures` executor or Dask `Client` for the steps of a series.

    >>> import cohot_widgets as cw
    >>> cw.find_coherent_sets(cw.datasets.three_wells(), kappa=1).n_sets
    3
    """
    parameters = Parameters(epsilon, kappa, n_vectors, n_sets, method, clustering, min_mass)
    with progress_bar(progress) as report:
        result = Analysis(data).run(parameters, report, executor)
    if not result.converged:
        warnings.warn(result.notes[0], ConvergenceWarning, stacklevel=2)
    return result
