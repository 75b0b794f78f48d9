"""The exact projection onto the MTD set, and the prox of the group penalty over it.

Z is x transposed, so Z[0] is the intercept and Z[starts[t] : starts[t + 1]] the columns of table t.
The set is a cone (Z >= 0, equal column sums within a table) cut by one plane (total mass 1). With a
multiplier nu for the plane, each column is max(v - tau, 0), where a table's thresholds tau add up
to nu. Every quantity is piecewise linear in nu, so Newton's method finds it in a few steps.
"""

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.kernels import helper, kernel


@kernel
def sort_columns(V: Floats, first: int, last: int, ranked: Floats) -> None:
    """Write each of the columns first..last - 1 into `ranked` in falling order."""
    for c in range(first, last):
        for a in range(V.shape[1]):
            value = V[c, a]
            for k in range(a):  # an insertion sort without branches
                ranked[c, k], value = max(ranked[c, k], value), min(ranked[c, k], value)
            ranked[c, a] = value


@kernel
def project_table(
    ranked: Floats, first: int, last: int, nu: float, tau: Floats
) -> tuple[float, float, float]:
    """Project a table, less nu shared among its columns, onto the cone. Writes the thresholds.

    Returns its mass gamma, -d gamma / d nu, and its squared norm.
    """
    m = ranked.shape[1]
    gamma, pieces = 0.0, 0
    while True:
        excess, slope, count = -nu, 0.0, 0
        for c in range(first, last):
            total, k = ranked[c, 0], 1
            while k < m and total - k * ranked[c, k] < gamma:
                total += ranked[c, k]
                k += 1
            share = 1 / k
            tau[c] = (total - gamma) * share
            excess += tau[c]
            slope += share
            count += k
        if pieces == 0 and excess <= 0:
            return 0.0, 0.0, 0.0
        if count <= pieces:
            break
        gamma += excess / slope
        pieces = count
    square = 0.0
    for c in range(first, last):
        for a in range(m):
            square += max(ranked[c, a] - tau[c], 0.0) ** 2
    return gamma, 1 / slope, square


@helper
def prox_mtd(
    V: Floats, starts: Ints, order: int, sources: Ints, shrink: Floats, nu: float, out: Floats
) -> float:
    """Write argmin sum_j shrink[j] ||Z_j||_F + ||Z - V||^2 / 2 over the MTD set into `out`.

    Only the tables of `sources` take part; the rest of `out` is left alone. Over a cone, this prox
    is a projection followed by a shrink. `nu` is a guess at the multiplier, which is returned.
    """
    ranked, tau, keep = np.empty(V.shape), np.empty(len(V)), np.empty(len(starts) - 1)
    sort_columns(V, 0, 1, ranked)
    for j in sources:
        sort_columns(V, starts[j * order], starts[(j + 1) * order], ranked)
    low, high = ranked[0, 0] - 1, np.inf  # at `low` the intercept alone has mass 1
    nu = max(nu, low)
    mass = 0.0
    for _ in range(200):  # Newton's method on mass(nu) = 1, safeguarded by bisection
        mass, rate, _ = project_table(ranked, 0, 1, nu, tau)
        has_intercept = mass > 0
        for j in sources:
            gammas = rates = square = 0.0
            for t in range(j * order, (j + 1) * order):
                gamma, table_rate, table_square = project_table(
                    ranked, starts[t], starts[t + 1], nu, tau
                )
                keep[t] = gamma > 0
                gammas += gamma
                rates += table_rate
                square += table_square
            norm = np.sqrt(square)
            share = 1 - shrink[j] / norm if norm > shrink[j] else 0.0
            for t in range(j * order, (j + 1) * order):
                keep[t] *= share
            if share > 0:
                mass += share * gammas
                rate += share * rates + shrink[j] * (gammas / norm) ** 2 / norm
        low, high = (nu, high) if mass > 1 else (low, nu)
        if mass > 0 and abs(mass - 1) <= 1e-14 * (1 + rate * abs(nu) / 25):
            break
        newton = nu + (mass - 1) / rate if rate > 0 else low
        nu = newton if low < newton < high else (low + high) / 2

    for a in range(V.shape[1]):
        out[0, a] = max(V[0, a] - tau[0], 0.0) / mass if has_intercept else 0.0
    for j in sources:
        for t in range(j * order, (j + 1) * order):
            scale = keep[t] / mass
            for c in range(starts[t], starts[t + 1]):
                for a in range(V.shape[1]):
                    out[c, a] = max(V[c, a] - tau[c], 0.0) * scale
    return nu


@kernel
def level(Z: Floats, starts: Ints) -> None:
    """Make a nearly feasible Z feasible, keeping its zeros: scale each column to a common sum."""
    m = Z.shape[1]
    sums = np.empty(len(Z))
    for c in range(len(Z)):
        sums[c] = 0.0
        for a in range(m):
            Z[c, a] = max(Z[c, a], 0.0)
            sums[c] += Z[c, a]
    mass = sums[0]
    sums[0] = 1.0  # from here on, what each column is multiplied by
    for t in range(len(starts) - 1):
        gamma = sums[starts[t]]
        for c in range(starts[t], starts[t + 1]):
            gamma = min(gamma, sums[c])
        for c in range(starts[t], starts[t + 1]):
            sums[c] = gamma / sums[c] if gamma > 0 else 0.0
        mass += gamma
    for c in range(len(Z)):
        scale = sums[c] / mass
        for a in range(m):
            Z[c, a] *= scale
