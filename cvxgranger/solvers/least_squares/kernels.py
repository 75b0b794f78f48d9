"""The normal equations on a subset of the regressors, for each target, from one Gram matrix."""

import numpy as np

from cvxgranger._base.types import Bools, Floats
from cvxgranger.kernels import helper, kernel
from cvxgranger.kernels.dense import dot

_SMALL = 100  # up to this size, LAPACK's copies and checks cost more than its speed saves


@helper
def _cholesky(block: Floats) -> Floats:
    """The upper triangle U with U' U = block. What lies below its diagonal means nothing."""
    size = len(block)
    if size > _SMALL:
        return np.ascontiguousarray(np.linalg.cholesky(block.T).T)
    for i in range(size):
        row, start = block[i], np.uint64(i - i % 8)  # an aligned start keeps the loops vectorised
        for k in range(0, i - i % 4, 4):
            a, b, c, d = block[k], block[k + 1], block[k + 2], block[k + 3]
            ai, bi, ci, di = a[i], b[i], c[i], d[i]
            for j in range(start, np.uint64(size)):
                row[j] -= ai * a[j] + bi * b[j] + ci * c[j] + di * d[j]
        for k in range(i - i % 4, i):
            a, ai = block[k], block[k, i]
            for j in range(start, np.uint64(size)):
                row[j] -= ai * a[j]
        scale = 1 / np.sqrt(row[i])
        for j in range(start, np.uint64(size)):
            row[j] *= scale
    return block


@kernel
def add_newton_steps(gram: Floats, descent: Floats, free: Bools, A: Floats) -> None:
    """Add gram[S, S]^-1 descent[i, S] to each row i of A, S being that row's free entries."""
    kept, step = np.empty(len(gram), np.uint64), np.empty(len(gram))
    U = np.empty((0, 0))
    for i in range(len(A)):
        size, same = 0, i > 0
        for k in range(len(gram)):
            same = same and free[i, k] == free[i - 1, k]
            if free[i, k]:
                kept[size], step[size] = k, descent[i, k]
                size += 1
        if not same:
            block = np.empty((size, size))
            for a in range(size):
                row = gram[kept[a]]
                for b in range(size):
                    block[a, b] = row[kept[b]]
            U = _cholesky(block)
        for a in range(size):
            solved = step[a] = step[a] / U[a, a]
            for b in range(np.uint64(a + 1), np.uint64(size)):
                step[b] -= solved * U[a, b]
        for a in range(size - 1, -1, -1):
            step[a] = (step[a] - dot(U[a, a + 1 :], step[a + 1 :], size - a - 1)) / U[a, a]
            A[i, kept[a]] += step[a]
