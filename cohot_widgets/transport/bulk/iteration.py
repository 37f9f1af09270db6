"""The iterations of `anderson` and `newton` on one stored matrix, for the dual of `dual`."""

import math
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.compiled import compiled
from .entries import Entries

# The rows of a state.
PSI, ERROR, N, W, M, S, WORK = range(7)
_INVERSES = tuple(1 / k for k in range(12, 0, -1))
_ODD_INVERSES = tuple(1 / k for k in range(21, 0, -2))
_MEMORY = 12
# The entries must be found again once one of them has gained this much on its row.
_MOST_GROWTH = math.exp(12.0)
_NEGLIGIBLE = 1e-5
_LONGEST_STEP = 10.0


class Stored(NamedTuple):
    """The matrix is K diag(ν exp(psi)), each row over exp(peak)."""

    matrix: Entries
    peaks: Floats
    psi: Floats
    mu: Floats
    nu: Floats
    #: κ/ε
    rho: float


# The compiler calls the C library for each exp and log. These series it can vectorise.
@compiled
def _expm1(x: Floats, out: Floats) -> None:
    large = False
    for i in range(len(x)):
        z, gain = x[i] / 16, 0.0
        for inverse in _INVERSES:
            gain = z * inverse * (1 + gain)
        for _ in range(4):
            gain *= gain + 2
        out[i], large = gain, large | (abs(x[i]) > 4)
    for i in range(len(x) if large else 0):
        out[i] = out[i] if abs(x[i]) <= 4 else math.expm1(x[i])


@compiled
def _exp(x: Floats, out: Floats) -> None:
    _expm1(x, out)
    for i in range(len(x)):
        out[i] = math.exp(x[i]) if x[i] < -4 else out[i] + 1


@compiled
def _log(x: Floats, out: Floats) -> None:
    extreme = False
    for i in range(len(x)):
        root = math.sqrt(math.sqrt(math.sqrt(x[i])))
        z, total = (root - 1) / (root + 1), 0.0
        for inverse in _ODD_INVERSES:
            total = total * z * z + inverse
        out[i], extreme = 16 * z * total, extreme | (not abs(z) < 0.2)
    for i in range(len(x) if extreme else 0):
        out[i] = out[i] if 0.05 < x[i] < 20 else math.log(x[i])


@compiled
def _tilt(
    weights: Floats, x: Floats, scale: float, work: Floats, out: Floats
) -> tuple[float, float]:
    """Put the weights ∝ w exp(x/scale) in `out`.

    Returns scale·log Σ w exp(x/scale), and the size of its terms.
    """
    mean = total = size = 0.0
    for i in range(len(weights)):
        mean += weights[i] * x[i]
        size += weights[i] * abs(x[i])
        out[i] = weights[i]
    if scale == np.inf:
        return mean, size
    for i in range(len(weights)):
        work[i] = (x[i] - mean) / scale
    _expm1(work[: len(weights)], out)  # It keeps its digits as κ tends to infinity.
    for i in range(len(weights)):
        total += weights[i] * out[i]
    for i in range(len(weights)):
        out[i] = weights[i] * (math.exp(work[i]) if work[i] < -4 else 1 + out[i]) / (1 + total)
    return mean + scale * math.log1p(total), size


@compiled
def _evaluate(p: Stored, state: Floats) -> tuple[float, float, float]:
    """Fill in the state from its ψ. Returns the residual, the dual value and its rounding."""
    (starts, columns, values), m, n = p.matrix, len(p.mu), len(p.nu)
    psi, error, mass, w = state[PSI], state[ERROR], state[N], state[W]
    rows, sums, work, before, peaks = state[M], state[S], state[WORK], p.psi, p.peaks
    for j in range(n):
        work[j], mass[j] = psi[j] - before[j], 0.0
    _exp(work[:n], w)
    for i in range(m):
        total = 0.0
        for k in range(starts[i], starts[i + 1]):
            total += values[k] * w[columns[k]]
        sums[i] = total
    _log(sums[:m], error)
    for i in range(m):
        error[i] += peaks[i]
    first, noise = _tilt(p.mu, error, 1 + p.rho, work, rows)
    for i in range(m):
        scale = rows[i] / sums[i]
        for k in range(starts[i], starts[i + 1]):
            mass[columns[k]] += scale * values[k]
    second, more = _tilt(p.nu, psi, -p.rho if p.rho < np.inf else p.rho, work, error)
    for j in range(n):
        mass[j] *= w[j]
        work[j] = error[j] / mass[j]
    _log(work[:n], error)
    residual = check = 0.0
    for j in range(n):
        residual, check = max(residual, abs(error[j])), check + error[j]
    if not abs(check + first + second) < np.inf:
        return np.inf, -np.inf, 0.0
    return residual, second - first, 1e-14 * (1 + noise + more)


@compiled
def _has_drifted(p: Stored, state: Floats) -> bool:
    starts, columns, _ = p.matrix
    for i in range(len(p.mu)):
        top = 0.0
        for k in range(starts[i], starts[i + 1]):
            top = max(top, state[W, columns[k]])
        if top > _MOST_GROWTH * state[S, i]:
            return True
    return False


@compiled
def _factorise(first: Ints, starts: Ints, packed: Floats) -> bool:
    """Cholesky in place. Row j holds its columns from first[j] on; the diagonal is inverted."""
    for j in range(len(first)):
        row = packed[starts[j] : starts[j + 1]]
        for k in range(first[j], j + 1):
            low = max(first[j], first[k])
            left = row[low - first[j] : k - first[j]]
            right = packed[starts[k] + low - first[k] : starts[k + 1] - 1]
            entry = row[k - first[j]]
            for c in range(len(left)):
                entry -= left[c] * right[c]
            if k < j:
                row[k - first[j]] = entry * packed[starts[k + 1] - 1]
            elif entry > 0:
                row[-1] = 1 / math.sqrt(entry)
            else:
                return False
    return True


@compiled
def _substitute(first: Ints, starts: Ints, packed: Floats, x: Floats) -> None:
    for j in range(len(first)):
        row, part, entry = packed[starts[j] : starts[j + 1]], x[first[j] : j], x[j]
        for c in range(len(part)):
            entry -= row[c] * part[c]
        x[j] = entry * row[-1]
    for j in range(len(first) - 1, -1, -1):
        row, part = packed[starts[j] : starts[j + 1]], x[first[j] : j]
        x[j] = entry = x[j] * row[-1]
        for c in range(len(part)):
            part[c] -= entry * row[c]


@compiled
def _hessian(
    p: Stored, state: Floats, rank: Ints, damping: float, most: float
) -> tuple[Ints, Ints, Floats]:
    """The factor of diag(n)(1/τ + damping) − τ πᵀ diag(m)⁻¹ π, or nothing if it costs over `most`.

    Links that are left out leave the diagonal too, so that a constant stays the slowest mode.
    """
    (starts, columns, values), m, n = p.matrix, len(p.mu), len(p.nu)
    tau = 1 / (1 + 1 / p.rho)
    first, ends = np.arange(n), np.zeros(m + 1, np.intp)
    places, shares, used = np.empty(len(values) + 1, np.intp), np.empty(len(values) + 1), 0
    for i in range(m):
        low = n
        for k in range(starts[i], starts[i + 1]):
            j = columns[k]
            places[used], shares[used] = rank[j], values[k] * state[W, j] / state[S, i]
            used += shares[used] * state[M, i] > _NEGLIGIBLE * min(state[M, i], state[N, j])
        ends[i + 1] = used
        for a in range(ends[i], used):
            low = min(low, places[a])
        for a in range(ends[i], used):
            first[places[a]] = min(first[places[a]], low)
    offsets, cost = np.zeros(n + 1, np.intp), 0.0
    for j in range(n):
        offsets[j + 1] = offsets[j] + j - first[j] + 1
        cost += (j - first[j]) * (j - first[j] + 40.0)
    if cost > most:
        return first, offsets, np.empty(0)
    packed = np.zeros(offsets[n])
    for j in range(n):
        packed[offsets[rank[j] + 1] - 1] = state[N, j] * (1 / tau - tau + damping)
    for i in range(m):
        for a in range(ends[i], ends[i + 1]):
            for b in range(ends[i], a):
                high, low = max(places[a], places[b]), min(places[a], places[b])
                link = tau * state[M, i] * shares[a] * shares[b]
                packed[offsets[high] + low - first[high]] -= link
                packed[offsets[high + 1] - 1] += link
                packed[offsets[low + 1] - 1] += link
    return first, offsets, packed if _factorise(first, offsets, packed) else np.empty(0)


@compiled
def _mix(gram: Floats, used: int, mix: Floats) -> bool:
    """Solve Anderson's normal equations, in place of their right-hand side."""
    first, offsets = np.zeros(used, np.intp), np.zeros(used + 1, np.intp)
    packed = np.empty(used * (used + 1) // 2)
    for a in range(used):
        offsets[a + 1] = offsets[a] + a + 1
        for b in range(a + 1):
            packed[offsets[a] + b] = gram[a, b] + (1e-12 if a == b else 0.0)
    if not _factorise(first, offsets, packed):
        return False
    _substitute(first, offsets, packed, mix)
    return True


@compiled
def iterate(p: Stored, rank: Ints, tolerance: float, most: int) -> tuple[Floats, float, int]:
    """The state, its residual and the number of evaluations. After one, ψ is as it was given.

    Steps are Sinkhorn's, or Newton's where the band in the order `rank` is narrow enough. Anderson
    acceleration is applied to either, so that one factorisation serves for many steps.
    """
    n, size = len(p.nu), max(len(p.mu), len(p.nu))
    tau = 1 / (1 + 1 / p.rho)
    state, trial = np.empty((7, size)), np.empty((7, size))
    for j in range(n):
        state[PSI, j] = p.psi[j]
    residual, value, noise = _evaluate(p, state)
    if residual <= tolerance or residual == np.inf:
        return state, residual, 1
    moves, changes = np.empty((_MEMORY, n)), np.empty((_MEMORY, n))
    gram, mix, work = np.empty((_MEMORY, _MEMORY)), np.empty(_MEMORY), np.empty(n)
    plain, earlier, weights = np.empty(n), np.empty(n), np.empty(n)
    first, offsets, factor = rank, rank, np.empty(0)
    # A factorisation may cost as much as a few dozen iterations, of which κ/ε promises many.
    budget = (4.0 * len(p.matrix.values) + 150.0 * n) * min(p.rho / 3 - 10, 150)
    count, stored, age, damping, aged, longest = 1, -1, 0, 0.0, residual, 0.0
    while residual > 0.5 * tolerance and count < most:
        slow = age >= (6 if len(factor) else 3) and (age >= 12 or residual > 0.1 * aged)
        if budget > 0 and slow:
            if _has_drifted(p, state):
                break
            damping = max(0.003 * min(residual, 1), damping / 10, 1e-9)
            first, offsets, factor = _hessian(p, state, rank, damping, budget)
            budget, stored, age, aged = budget if len(factor) else 0, -1, 0, residual
        elif (count % 40 == 0 or longest > 3) and _has_drifted(p, state):
            break
        if len(factor):
            for j in range(n):
                work[rank[j]] = state[N, j] * math.expm1(min(state[ERROR, j], 2))
            _substitute(first, offsets, factor, work)
        for j in range(n):
            earlier[j] = plain[j]
            plain[j] = work[rank[j]] if len(factor) else tau * state[ERROR, j]
        if stored < 0:
            for j in range(n):
                weights[j] = math.sqrt(state[N, j] + 0.01 / n)
            stored = 0
        else:
            slot, norm = stored % _MEMORY, 1e-300
            for j in range(n):
                changes[slot, j] = weights[j] * (plain[j] - earlier[j])
                norm += changes[slot, j] ** 2
            norm, stored = 1 / math.sqrt(norm), stored + 1
            for j in range(n):
                changes[slot, j] *= norm
                moves[slot, j] = norm * (state[PSI, j] - trial[PSI, j] + plain[j] - earlier[j])
            for a in range(min(stored, _MEMORY)):
                product = side = 0.0
                for j in range(n):
                    product += changes[a, j] * changes[slot, j]
                    side += changes[a, j] * weights[j] * plain[j]
                gram[a, slot], gram[slot, a], mix[a] = product, product, side
        used = min(stored, _MEMORY) if _mix(gram, min(stored, _MEMORY), mix) else 0
        for j in range(n):
            work[j] = plain[j]
        for a in range(used):
            for j in range(n):
                work[j] -= mix[a] * moves[a, j]
        longest = 0.0
        for j in range(n):
            longest = max(longest, abs(work[j]))
        if longest > _LONGEST_STEP:
            for j in range(n):
                work[j] *= _LONGEST_STEP / longest
        # The whole step, a part of it, and last Sinkhorn's, which never lowers the dual value.
        for length in (1.0, 0.3, 0.0):
            for j in range(n):
                trial[PSI, j] = state[PSI, j] + length * work[j]
                trial[PSI, j] += (1 - length) * tau * state[ERROR, j]
            outcome, count = _evaluate(p, trial), count + 1
            if outcome[1] >= value - noise - outcome[2]:
                break
        if outcome[0] == np.inf:
            break
        if length == 0:
            stored, age, damping = -1, age + 2, damping * 30
        residual, value, noise = outcome
        state, trial, age = trial, state, age + 1
    return state, residual, count
