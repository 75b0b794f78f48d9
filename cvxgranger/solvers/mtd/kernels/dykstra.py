"""Dykstra's projection onto the MTD set (Tank et al., Algorithm 5.2)."""

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.kernels import helper, kernel
from cvxgranger.kernels.simplex import simplex_threshold
from cvxgranger.solvers.mtd.kernels.projection import level

_MOST_SWEEPS = 20_000


@kernel
def dykstra(
    V: Floats, starts: Ints, order: int, shrink: Floats, v: Floats, accuracy: float, out: Floats
) -> int:
    """Write argmin sum_j shrink[j] ||Z_j||_F + ||Z - V||^2 / 2 over the MTD set into `out`.

    The set is the intersection of S (Z >= 0, with the intercept and every table's first column on
    one simplex) and B (equal column sums). The group penalty rides with B, where its prox is the
    projection and then a shrink, so the paper's floor on Z is not needed.

    `v` is B's correction: zero, or that of a nearby problem. S's correction is V - v - y, so it
    needs no storage. Returns the sweeps that it took for the two halves to agree to `accuracy`.
    """
    m, tables = V.shape[1], len(starts) - 1
    y = out  # the point in S
    w = np.empty(V.shape)  # the point in B
    heads = np.empty((tables + 1) * m)  # the intercept and every table's first column
    sweeps = 0
    apart = np.inf
    while apart > accuracy and sweeps < _MOST_SWEEPS:
        # Project onto S.
        for c in range(len(V)):
            for a in range(m):
                y[c, a] = max(V[c, a] - v[c, a], 0.0)
        for t in range(tables + 1):
            c = starts[t - 1] if t else 0
            for a in range(m):
                heads[t * m + a] = V[c, a] - v[c, a]
        tau = simplex_threshold(heads, 1.0)
        for t in range(tables + 1):
            c = starts[t - 1] if t else 0
            for a in range(m):
                y[c, a] = max(heads[t * m + a] - tau, 0.0)

        # Project onto B, and update its correction.
        for c in range(1, len(V)):
            for a in range(m):
                w[c, a] = y[c, a] + v[c, a]
        _prox_equal_sums(w, starts, order, shrink)
        sweeps += 1
        apart = 0.0
        for c in range(1, len(V)):
            for a in range(m):
                v[c, a] += y[c, a] - w[c, a]
                apart = max(apart, abs(y[c, a] - w[c, a]))

    for c in range(1, len(V)):
        for a in range(m):
            out[c, a] = y[c, a] if w[c, a] > accuracy else 0.0
    level(out, starts)
    return sweeps


@helper
def _prox_equal_sums(w: Floats, starts: Ints, order: int, shrink: Floats) -> None:
    m, sums = w.shape[1], np.zeros(len(w))
    for j in range(len(shrink)):
        square = 0.0
        for t in range(j * order, (j + 1) * order):
            mean = 0.0
            for c in range(starts[t], starts[t + 1]):
                for a in range(m):
                    sums[c] += w[c, a]
                mean += sums[c] / (starts[t + 1] - starts[t])
            for c in range(starts[t], starts[t + 1]):
                for a in range(m):
                    w[c, a] += (mean - sums[c]) / m
                    square += w[c, a] ** 2
        if shrink[j] > 0:
            keep = 1 - shrink[j] / np.sqrt(square) if square > shrink[j] ** 2 else 0.0
            for c in range(starts[j * order], starts[(j + 1) * order]):
                for a in range(m):
                    w[c, a] *= keep
