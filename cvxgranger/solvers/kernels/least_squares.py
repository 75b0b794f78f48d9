"""The normal equations on a subset of the regressors, for each target, from one Gram matrix."""

import numpy as np

from cvxgranger._types import Bools, Floats
from cvxgranger.solvers.kernels import kernel
from cvxgranger.solvers.kernels.dense import backward_solve, forward_solve


@kernel
def add_newton_steps(gram: Floats, descent: Floats, free: Bools, A: Floats) -> None:
    """Add gram[S, S]^-1 descent[i, S] to each row i of A, S being that row's free entries."""
    kept, step = np.empty(len(gram), np.uint64), np.empty(len(gram))
    L = np.empty((0, 0))
    for i in range(len(A)):
        size, same = 0, i > 0
        for k in range(len(gram)):
            same = same and free[i, k] == free[i - 1, k]
            if free[i, k]:
                kept[size], step[size] = k, descent[i, k]
                size += 1
        if size and not same:
            block = np.empty((size, size))
            for a in range(size):
                row = gram[kept[a]]
                for b in range(size):
                    block[a, b] = row[kept[b]]
            L = np.ascontiguousarray(np.linalg.cholesky(block.T))
        forward_solve(L, step, size)
        backward_solve(L, step, size)
        for a in range(size):
            A[i, kept[a]] += step[a]
