"""The latent overlapping group (LOG) norm over nested lags: its value, dual norm and prox.

Each function takes A = [A_1 ... A_p] and treats every (target, source) pair's lags as one vector.
"""

import numpy as np

from cvxgranger._types import Floats, Ints
from cvxgranger.solvers.kernels import helper, kernel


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


@kernel
def log_dual_norm(U: Floats) -> float:
    """The largest ||u[:k]|| / sqrt(k) over all pairs and all k."""
    n, order = len(U), U.shape[1] // len(U)
    largest = 0.0
    for i in range(n):
        for j in range(n):
            total = 0.0
            for k in range(order):
                total += U[i, j + k * n] ** 2
                if total > largest * (k + 1):
                    largest = total / (k + 1)
    return np.sqrt(largest)


@kernel
def prox_log(V: Floats, t: float) -> float:
    """Overwrite V with argmin_A t LOG(A) + ||A - V||^2 / 2, and return its LOG (at t = 0, V's).

    Each block of the isotonic fit shrinks as a group. The blocks' means fall with the lag, so the
    zeros are a tail of every pair, which is how the penalty chooses an order.
    """
    n, order = len(V), V.shape[1] // len(V)
    sums, sizes = np.empty(order), np.empty(order, np.int64)
    total = 0.0
    for i in range(n):
        row = V[i]
        for j in range(n):
            lag = 0
            surviving = _lags_above(row, j, n, t)
            blocks = _pool(row, j, n, surviving, sums, sizes)
            for block in range(blocks):
                level = np.sqrt(sums[block] / sizes[block])
                keep = 1 - t / level if level > t else 0.0
                total += keep * level * sizes[block]
                for _ in range(sizes[block]):
                    row[j + lag * n] *= keep
                    lag += 1
            for k in range(lag, order):
                row[j + k * n] = 0.0
    return total
