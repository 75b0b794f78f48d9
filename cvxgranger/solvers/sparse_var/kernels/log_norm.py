"""The latent overlapping group (LOG) norm over nested lags: its value, dual norm and prox.

Each function takes A = [A_1 ... A_p] and treats every (target, source) pair's lags as one vector.
"""

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.kernels import helper, kernel


@helper
def _pool(row: Floats, first: int, stride: int, count: int, sums: Floats, sizes: Ints) -> int:
    """Pool adjacent violators: the decreasing isotonic regression of the squares, as blocks."""
    blocks = 0
    for k in range(count):
        total, size = row[first + k * stride] ** 2, 1
        while blocks and sums[blocks - 1] * size <= total * sizes[blocks - 1]:
            blocks -= 1
            total += sums[blocks]
            size += sizes[blocks]
        sums[blocks], sizes[blocks] = total, size
        blocks += 1
    return blocks


@helper
def _lags_above(row: Floats, first: int, stride: int, level: float) -> int:
    """How many lags have an isotonic fit above level^2: where the running excess peaks."""
    excess = peak = 0.0
    count = 0
    for k in range(len(row) // stride):
        excess += row[first + k * stride] ** 2 - level**2
        if excess > peak or (level == 0 and row[first + k * stride] != 0):
            peak, count = excess, k + 1
    return count


@helper
def pair_dual_norm(row: Floats, first: int, stride: int) -> float:
    """The largest ||u[:k]|| / sqrt(k) over all k, for one pair's lags u."""
    total = largest = 0.0
    for k in range(len(row) // stride):
        total += row[first + k * stride] ** 2
        if total > largest * (k + 1):
            largest = total / (k + 1)
    return np.sqrt(largest)


@kernel
def log_dual_norm(U: Floats) -> float:
    """The largest of the pairs' dual norms."""
    largest = 0.0
    for i in range(len(U)):
        for j in range(len(U)):
            largest = max(largest, pair_dual_norm(U[i], j, len(U)))
    return largest


@helper
def prox_pair(row: Floats, first: int, stride: int, t: float, sums: Floats, sizes: Ints) -> float:
    """`prox_log` for one pair's lags. `sums` and `sizes` are room to work in.

    Each block of the isotonic fit shrinks as a group. The blocks' means fall with the lag, so the
    zeros are a tail of every pair, which is how the penalty chooses an order.
    """
    lag, total = 0, 0.0
    for block in range(_pool(row, first, stride, _lags_above(row, first, stride, t), sums, sizes)):
        level = np.sqrt(sums[block] / sizes[block])
        keep = 1 - t / level if level > t else 0.0
        total += keep * level * sizes[block]
        for _ in range(sizes[block]):
            row[first + lag * stride] *= keep
            lag += 1
    for k in range(lag, len(sums)):
        row[first + k * stride] = 0.0
    return total


@kernel
def prox_log(V: Floats, t: float) -> float:
    """Overwrite V with argmin_A t LOG(A) + ||A - V||^2 / 2, and return its LOG (at t = 0, V's)."""
    n, order = len(V), V.shape[1] // len(V)
    sums, sizes = np.empty(order), np.empty(order, np.int64)
    total = 0.0
    for i in range(n):
        row = V[i]
        for j in range(n):
            total += prox_pair(row, j, n, t, sums, sizes)
    return total
