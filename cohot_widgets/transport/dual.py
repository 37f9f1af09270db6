"""The problem as a concave function of one potential.

Minimise ⟨c, π⟩ + ε KL(π | μ⊗ν) + κ KL(π1 | μ) + κ KL(πᵀ1 | ν), with κ = ∞ for balanced transport
(Koltai, von Lindheim, Neumayer and Steidl, arXiv:2006.16085). Given ψ, in units of ε, the best
φ is one Sinkhorn half-step. The plan is scaled to mass 1, which makes a constant added to ψ
irrelevant and so removes the slowest mode of unbalanced Sinkhorn.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats
from .kernels import Kernel
from .problem import Pair

#: Each point's mass in the plan is right to this relative error.
TOLERANCE = 1e-6
_ROUNDING = 8 * np.finfo(float).eps


@dataclass(frozen=True)
class Iterate:
    """The plan exp(a_i) K_ij exp(b_j) that belongs to a potential ψ."""

    psi: Floats
    a: Floats
    b: Floats
    log_m: Floats
    log_n: Floats
    #: log(wanted / actual) of the second marginal; the first is exact.
    error: Floats
    residual: float
    value: float
    #: How much of `value` may be rounding.
    noise: float

    def improves(self, other: "Iterate") -> bool:
        return self.value >= other.value - self.noise - other.noise


def tilted(weights: Floats, log_weights: Floats, x: Floats, scale: float) -> tuple[Floats, float]:
    """The logarithm of the weights ∝ w exp(x/scale), and scale·log Σ w exp(x/scale)."""
    if scale == math.inf:
        return log_weights, float(weights @ x)
    x = x / scale
    exponents = log_weights + x
    if np.abs(x).max() < 0.5:  # Keeps its digits as κ tends to infinity.
        total = math.log1p(weights @ np.expm1(x))
    else:
        top = exponents.max()
        total = top + math.log(np.exp(exponents - top).sum())
    exponents -= total
    return exponents, scale * total


class Dual:
    def __init__(self, pair: Pair, kernel: Kernel, rho: float) -> None:
        """`rho` is κ/ε."""
        self.kernel, self.rho = kernel, rho
        self.tau = 1.0 if rho == math.inf else rho / (1 + rho)
        self.mu, self.nu = pair.source.weights, pair.target.weights
        self.log_mu, self.log_nu = np.log(self.mu), np.log(self.nu)
        self.evaluations = 0

    def at(self, psi: Floats) -> Iterate:
        self.evaluations += 1
        b = self.log_nu + psi
        sums = self.kernel.log_sum(0, b)
        log_m, first = tilted(self.mu, self.log_mu, sums, 1 + self.rho)
        wanted, second = tilted(self.nu, self.log_nu, -psi, self.rho)
        a = log_m - sums
        log_n = b + self.kernel.log_sum(1, a)
        error = wanted - log_n
        size = np.abs(psi)
        largest = max(size.max(), -wanted.min())
        if largest * _ROUNDING > 0.01 * TOLERANCE:
            # A far outlier's potential has few digits left. Forgive that while it moves no mass.
            misplaced = np.abs(np.exp(wanted) - np.exp(log_n))
            rounded = np.abs(error) < _ROUNDING * (size + np.abs(wanted))
            error[rounded & (misplaced < TOLERANCE)] = 0
        noise = _ROUNDING * (1 + abs(first) + abs(second) + np.exp(log_n) @ size)
        residual = float(np.abs(error).max())
        return Iterate(psi, a, b, log_m, log_n, error, residual, -first - second, noise)

    def sinkhorn_step(self, state: Iterate) -> Iterate:
        return self.at(state.psi + self.tau * state.error)
