"""The spectral norm of the companion matrix, and its prox, without ever forming the companion.

Split A = [B, C], C being the last lag, and write B = R Q with orthonormal rows in Q. In the basis
Q the companion is the 2n x 2n core [[R, C], [I, 0]] beside an identity, which never exceeds the
core's norm. At order 1 the core is A itself.
"""

import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.kernels import helper, kernel
from cvxgranger.kernels.dense import copy, dot, singular_values
from cvxgranger.kernels.simplex import simplex_threshold


@helper
def _reduce(A: Floats) -> tuple[Floats, Floats]:
    """The core and the basis Q, by Gram-Schmidt."""
    n, width = len(A), A.shape[1] - len(A)
    Q = np.zeros((n, width))
    if width == 0:
        return A.copy(), Q
    core = np.zeros((2 * n, 2 * n))
    spare = 0
    for i in range(n):
        q = Q[i]
        copy(A[i, :width], q)
        while not _orthonormalise(Q, i):  # this row adds no direction, so any other one will do
            q.fill(0.0)
            q[spare % width] = 1.0
            spare += 1
        for k in range(i + 1):
            core[i, k] = dot(A[i], Q[k], width)
        for k in range(n):
            core[i, n + k] = A[i, width + k]
        core[n + i, i] = 1.0
    return core, Q


@helper
def _orthonormalise(Q: Floats, i: int) -> bool:
    q, width = Q[i], Q.shape[1]
    before = dot(q, q, width)
    for _ in range(2):  # the second pass removes what rounding left of the first
        for k in range(i):
            overlap, earlier = dot(q, Q[k], width), Q[k]
            for c in range(width):
                q[c] -= overlap * earlier[c]
    after = dot(q, q, width)
    if after <= 1e-26 * before + 1e-280:
        return False
    for c in range(width):
        q[c] /= np.sqrt(after)
    return True


@helper
def _expand(M: Floats, Q: Floats, slope: Floats) -> float:
    """Write <M, core(.)> as the affine function <slope, A> + offset, and return the offset."""
    n, width = Q.shape
    size = len(M)
    slope.fill(0.0)
    offset = 0.0
    for i in range(n):
        for k in range(n):
            slope[i, width + k] = M[i, size - n + k]
            for c in range(width):
                slope[i, c] += M[i, k] * Q[k, c]
        offset += M[n + i, i] if width else 0.0
    return offset


@kernel
def tangent(A: Floats, t: float, slope: Floats) -> tuple[float, float]:
    """||companion(A)||_2, and the offset of the tangent <slope, .> + offset to t times that norm."""
    core, Q = _reduce(A)
    values, vectors = singular_values(core)
    M = np.zeros(core.shape)  # t u v', for the core's top singular vectors u and v
    if values[-1] > 0:
        for b in range(len(M)):
            right = 0.0
            for a in range(len(M)):
                right += vectors[a, -1] * core[a, b] / values[-1]
            for a in range(len(M)):
                M[a, b] = t * vectors[a, -1] * right
    return values[-1], _expand(M, Q, slope)


@helper
def project_nuclear(M: Floats, radius: float) -> None:
    """Overwrite the square matrix M with its nearest point of nuclear norm at most radius."""
    size = len(M)
    values, vectors = singular_values(M)
    total = 0.0
    for k in range(size):
        total += values[k]
    if total <= radius:
        return
    # Measuring from the top keeps a tiny radius from being lost to rounding.
    below_top = np.empty(size)
    for k in range(size):
        below_top[k] = values[k] - values[-1]
    tau = simplex_threshold(below_top, radius)
    given, right = M.copy(), np.empty(size)
    M.fill(0.0)
    for k in range(size):
        if below_top[k] > tau and values[k] > 0:
            right.fill(0.0)
            for a in range(size):
                for b in range(size):
                    right[b] += vectors[a, k] * given[a, b]
            keep = (below_top[k] - tau) / np.sqrt(dot(right, right, size))
            for a in range(size):
                for b in range(size):
                    M[a, b] += keep * vectors[a, k] * right[b]


@helper
def _change_basis(M: Floats, basis: Floats, Q: Floats) -> None:
    """Carry M over from `basis` to Q, in place. Where B is nearly of low rank, Q may leap."""
    n, width = Q.shape
    turn, given = np.empty((n, n)), np.empty(n)
    for i in range(n):
        for k in range(n):
            turn[i, k] = dot(Q[i], basis[k], width)
    for a in range(2 * n):  # the left columns
        for k in range(n):
            given[k] = M[a, k]
        for i in range(n):
            M[a, i] = dot(turn[i], given, n)
    for b in range(2 * n):  # the bottom rows
        for k in range(n):
            given[k] = M[n + k, b]
        for i in range(n):
            M[n + i, b] = dot(turn[i], given, n)
    copy(Q, basis)


@kernel
def prox_companion(
    V: Floats, t: float, M: Floats, basis: Floats, accuracy: float, most: int, slope: Floats
) -> tuple[float, int]:
    """Find argmin_A t ||companion(A)||_2 + ||A - V||^2 / 2, which is V - slope.

    The dual problem is to maximise <M, core(V)> - ||top rows of M||^2 / 2 over ||M||_* <= t.
    Accelerated projected gradient solves it from the M given, until M moves by under `accuracy`
    or for `most` steps. `basis` is the Q that M refers to, and both are kept for the next call.

    However early it stops, t ||companion(A)||_2 >= <slope, A> + offset for every A. The offset is
    what the companion's shift rows add. It is returned, with the number of steps.
    """
    n, width = len(V), V.shape[1] - len(V)
    core, Q = _reduce(V)
    size = len(core)
    if width:
        _change_basis(M, basis, Q)
    ahead, trial = M.copy(), np.empty(M.shape)
    momentum = steps = 0
    while steps < most:
        steps += 1
        for a in range(size):
            for b in range(size):
                trial[a, b] = core[a, b] + (ahead[a, b] if a >= n else 0.0)
        project_nuclear(trial, t)
        moved = alignment = 0.0
        for a in range(size):
            for b in range(size):
                moved += (trial[a, b] - ahead[a, b]) ** 2
                alignment += (trial[a, b] - ahead[a, b]) * (trial[a, b] - M[a, b])
        momentum = momentum + 1 if alignment > 0 else 1  # restart when it points uphill
        for a in range(size):
            for b in range(size):
                change = trial[a, b] - M[a, b]
                ahead[a, b] = trial[a, b] + (momentum - 1) / (momentum + 2) * change
                M[a, b] = trial[a, b]
        if width == 0 or moved <= accuracy**2:
            break
    return _expand(M, Q, slope), steps
