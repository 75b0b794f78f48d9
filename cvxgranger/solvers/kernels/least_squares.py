"""Least squares on a subset of the regressors, for each target, from one Gram matrix."""

import numpy as np

from cvxgranger._types import Bools, Floats
from cvxgranger.solvers.kernels import kernel
from cvxgranger.solvers.kernels.dense import backward_solve, dot, forward_solve


@kernel
def fit_rows(H: Floats, Y: Floats, gram: Floats, free: Bools, A: Floats) -> tuple[float, float]:
    """Write argmin ||Y - A H||^2 / 2 over the free entries into A. Returns its loss and its gap.

    gram = H H' must be well conditioned. Each row takes a Newton step from zero, and a second one
    from the true residual, which wins back the digits that squaring H lost. The gap is half the
    squared Newton decrement: for a quadratic, that is the distance to the minimum.
    """
    width = H.shape[1]
    kept, step, residual = np.empty(len(H), np.int64), np.empty(len(H)), np.empty(width)
    L = np.empty((0, 0))
    loss = gap = 0.0
    for i in range(len(Y)):
        size, same = 0, i > 0
        for k in range(len(H)):
            same = same and free[i, k] == free[i - 1, k]
            if free[i, k]:
                kept[size] = k
                size += 1
        if size and not same:
            block = np.empty((size, size))
            for a in range(size):
                for b in range(size):
                    block[a, b] = gram[kept[a], kept[b]]
            L = np.ascontiguousarray(np.linalg.cholesky(block))
        for t in range(width):
            residual[t] = Y[i, t]
        for newton_step in range(3):
            for a in range(size):
                step[a] = dot(H[kept[a]], residual, width)
            forward_solve(L, step, size)
            if newton_step == 2:
                break
            backward_solve(L, step, size)
            for a in range(size):
                change, regressor = step[a], H[kept[a]]
                A[i, kept[a]] += change
                for t in range(width):
                    residual[t] -= change * regressor[t]
        loss += dot(residual, residual, width) / 2
        gap += dot(step, step, size) / 2
    return loss, gap
