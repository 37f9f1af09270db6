"""What is to be transported."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.cloud import Cloud, evenly
from ..geometry.periodic import squared_distances
from ..support.arrays import Floats


@dataclass(frozen=True)
class TransportProblem:
    """What is asked of a pair of frames."""

    #: "entropic", or the blur around exact transport: "gaussian" or "ball".
    method: str
    epsilon: float
    kappa: float
    #: None chooses the quickest.
    forced_kernel: str | None = None


@dataclass(frozen=True, eq=False)
class Pair:
    """Two consecutive frames."""

    source: Cloud
    target: Cloud
    period: Floats | None = None

    def shift(self, balanced: bool) -> Floats:
        """What is taken off the target before solving.

        A balanced plan ignores a shift, and the potentials stay small without it.
        """
        gap = self.target.centre - self.source.centre
        if not balanced:
            return np.zeros_like(gap)
        return gap if self.period is None else np.where(np.isfinite(self.period), 0, gap)

    def scaled(self, epsilon: float, shift: Floats) -> "ScaledPair":
        """The positions in units of √ε, around the source's centre."""
        unit, centre = np.sqrt(epsilon), self.source.centre
        return ScaledPair(
            self,
            ((self.source.points - centre) / unit, (self.target.points - (centre + shift)) / unit),
            None if self.period is None else self.period / unit,
        )

    @cached_property
    def spread(self) -> float:
        """A typical cost between the frames, after centring."""
        x, y = (c.points[evenly(len(c), 32)] - c.centre for c in (self.source, self.target))
        return float(np.median(squared_distances(x, y, self.period)))


@dataclass(frozen=True, eq=False)
class ScaledPair:
    """A pair placed so that its kernel is exp(−|x − y|²). Side 0 is x, side 1 is y."""

    pair: Pair
    points: tuple[Floats, Floats]
    period: Floats | None
