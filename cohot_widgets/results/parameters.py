"""The parameters of an analysis, validated once."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal

from ..motion import MOTIONS

BOUNDARIES = ("closed", "leaking")
METHODS = ("entropic", "gaussian", "ball")
CLUSTERINGS = ("cmeans", "sign", "seba")
MAX_VECTORS = 100


@dataclass(frozen=True)
class Parameters:
    """The keywords of `find_coherent_sets`, as given: "auto" is still "auto" here.

    Args:
        epsilon, kappa: The blur, and the price of making or destroying mass.
        n_vectors, n_sets: How many singular vectors, and how many sets.
        method, clustering, min_mass, motion, boundary, checkpoints: As in `find_coherent_sets`.

    >>> import cohot_widgets as cw
    >>> cw.Parameters(n_vectors=3).set_count
    4
    """

    epsilon: float | Literal["auto"] = "auto"
    kappa: float | Literal["auto"] = "auto"
    n_vectors: int | Literal["auto"] = 2
    n_sets: int | Literal["auto"] = "auto"
    method: str = "entropic"
    clustering: str = "cmeans"
    min_mass: float = 0.05
    motion: str = "none"
    boundary: str = "closed"
    checkpoints: int | Literal["all"] = "all"

    def __post_init__(self) -> None:
        if not _is_auto(self.epsilon):
            ok = _is(self.epsilon, Real) and 0 < float(self.epsilon) < math.inf
            self._take("epsilon", ok, float, 'a positive, finite number or "auto"')
        if not _is_auto(self.kappa):
            ok = _is(self.kappa, Real) and float(self.kappa) > 0
            self._take("kappa", ok, float, 'a positive number, math.inf (balanced) or "auto"')
        if not _is_auto(self.n_vectors):
            ok = _is(self.n_vectors, Integral) and 1 <= int(self.n_vectors) <= MAX_VECTORS
            self._take("n_vectors", ok, int, f'a whole number from 1 to {MAX_VECTORS}, or "auto"')
        if not _is_auto(self.n_sets):
            ok = _is(self.n_sets, Integral) and int(self.n_sets) >= 2
            self._take("n_sets", ok, int, 'a whole number of at least 2, or "auto"')
        self._take("method", self.method in METHODS, str, f"one of {METHODS}")
        self._take("clustering", self.clustering in CLUSTERINGS, str, f"one of {CLUSTERINGS}")
        ok = _is(self.min_mass, Real) and 0 <= self.min_mass <= 0.5
        self._take("min_mass", ok, float, "a share from 0 to 0.5")
        self._take(
            "motion", _is(self.motion, str) and self.motion in MOTIONS, str, f"one of {MOTIONS}"
        )
        self._take("boundary", self.boundary in BOUNDARIES, str, f"one of {BOUNDARIES}")
        if not (_is(self.checkpoints, str) and self.checkpoints == "all"):
            ok = _is(self.checkpoints, Integral) and int(self.checkpoints) >= 2
            self._take("checkpoints", ok, int, 'a whole number of at least 2, or "all"')
        self._check_combination()

    def _take(self, name: str, ok: bool, kind: type, expected: str) -> None:
        value = getattr(self, name)
        if not ok:
            raise ValueError(f"{name} must be {expected}, not {value!r}.")
        object.__setattr__(self, name, kind(value))

    def _check_combination(self) -> None:
        if self.method != "entropic" and self.kappa not in ("auto", math.inf):
            raise ValueError(
                f'method="{self.method}" is balanced only. Set kappa to "auto" or math.inf, '
                'or use method="entropic".'
            )
        if self.clustering == "sign" and self.set_count != 2:
            raise ValueError(
                f'clustering="sign" gives two sets, not {self.n_sets}. Set n_sets to 2 or "auto".'
            )
        if self.clustering == "seba" and self.set_count > self.vector_count + 1:
            raise ValueError(
                f'clustering="seba" finds at most n_vectors + 1 = {self.vector_count + 1} sets. '
                "Raise n_vectors or lower n_sets."
            )

    @property
    def vector_count(self) -> int:
        """`n_vectors`. For "auto", which waits for the spectrum, the fewest that could serve."""
        if self.n_vectors != "auto":
            return self.n_vectors
        return self.n_sets - 1 if self.clustering == "seba" and self.n_sets != "auto" else 1

    @property
    def set_count(self) -> int:
        """`n_sets`, with "auto" worked out."""
        if self.n_sets != "auto":
            return self.n_sets
        return 2 if self.clustering == "sign" else self.vector_count + 1


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _is(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
