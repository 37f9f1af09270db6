"""What every solved pair can do, whatever the method."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from ..support.arrays import Floats, Ints
from .kernels import SingularPairs
from .problem import Pair


class Link(Protocol):
    """diag(m) T, with T the plan scaled to rows that sum to 1. Vectors are rows of (k, n)."""

    #: The logarithms of its marginals m and n, each of total mass 1.
    log_m: Floats
    log_n: Floats
    #: Whether two threads gain from carrying values at once, and may.
    reentrant: bool

    def pull(self, g: Floats) -> Floats:
        """Koopman: π g / m."""

    def push(self, f: Floats) -> Floats:
        """Frobenius–Perron: πᵀ f / n."""

    def rows(self, rows: Ints, columns: Ints) -> Floats:
        """Part of T, with each row scaled to sum to 1 over these columns."""

    def growth(self, side: int) -> Floats:
        """The logarithm of the mass made at each point; negative where it is destroyed."""

    def singular_pairs(self, m: Floats, n: Floats, count: int) -> SingularPairs | None:
        """See `Kernel.singular_pairs`."""

    def release(self) -> None: ...

    @property
    def nbytes(self) -> int: ...


#: Makes a link from `log_start`, with whatever its solver left to save work.
LinkMaker = Callable[[Floats | None], Link]


class Saved(NamedTuple):
    """A coupling as plain values."""

    scalars: dict[str, Any]
    arrays: Mapping[str, NDArray[Any]]


class Coupling(Protocol):
    """The solution for one pair. It is small: it holds no kernel, and can cross to a worker."""

    @property
    def converged(self) -> bool: ...

    @property
    def residual(self) -> float: ...

    @property
    def n_iterations(self) -> int: ...

    @property
    def kernel(self) -> str: ...

    def link(self, pair: Pair, log_start: Floats | None) -> Link:
        """The plan as an operator. In a series, `log_start` replaces its own first marginal."""

    def saved(self) -> Saved: ...
