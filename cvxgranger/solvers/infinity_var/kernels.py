"""Least squares in an l1 ball, solved exactly by following the lasso path to the ball's surface."""

import numpy as np

from cvxgranger._base.types import Bools, Floats
from cvxgranger.kernels import helper, kernel
from cvxgranger.kernels.dense import backward_solve, cholesky_append, cholesky_delete, forward_solve

_DEPENDENT = 1e-14  # a relative pivot that rounding alone can produce
_PARALLEL = 1e-11  # a correlation that gains on the level no faster than this never meets it


@kernel
def fit_rows_in_ball(gram: Floats, cross: Floats, free: Bools, max_iter: int, X: Floats) -> int:
    """Write argmin x' gram x / 2 - cross[i]' x, ||x||_1 <= 1, into each row i of X, which is zero.

    Returns the largest number of the path's pieces that a row took.
    """
    kept, L = np.empty(len(gram), np.uint64), np.empty(gram.shape)
    most = 0
    for i in range(len(X)):
        size = 0
        for k in range(len(gram)):
            if free[i, k]:
                kept[size] = k
                size += 1
        block, correlation, x = np.empty((size, size)), np.empty(size), np.zeros(size)
        for a in range(size):
            correlation[a] = cross[i, kept[a]]
            for b in range(size):
                block[a, b] = gram[kept[a], kept[b]]
        most = max(most, _follow_path(block, correlation, max_iter, L, x))
        for a in range(size):
            X[i, kept[a]] = x[a]
    return most


@helper
def _follow_path(gram: Floats, correlation: Floats, max_iter: int, L: Floats, x: Floats) -> int:
    """Lower the level that the active correlations share, one linear piece at a time.

    A piece ends when a variable joins or leaves; the path, when ||x||_1 = 1 or the level is 0.
    """
    n = len(x)
    active = np.empty(n, np.int64)  # its first `size` entries are the nonzero variables
    size = 0
    sign = np.zeros(n)  # 0 for a variable that is not active
    dependent = np.zeros(n, np.bool_)
    direction = np.empty(n)  # how fast each active variable moves as the level falls
    slope = np.empty(n)  # how fast each correlation falls with it
    norm = 0.0
    level = 0.0
    for k in range(n):
        level = max(level, abs(correlation[k]))
    for piece in range(max_iter):
        # The direction that lowers all the active correlations alike.
        for a in range(size):
            direction[a] = sign[active[a]]
        forward_solve(L, direction, size)
        backward_solve(L, direction, size)
        growth = 0.0
        slope.fill(0.0)
        for a in range(size):
            rate, column = direction[a], gram[active[a]]
            growth += sign[active[a]] * rate
            for k in range(n):
                slope[k] += rate * column[k]

        # The piece runs to the end of the path, unless a variable joins or leaves before that.
        step = min(level, max(1 - norm, 0.0) / growth) if size else level
        joins, leaves, side = -1, -1, 0.0
        for k in range(n):
            ahead = correlation[k] - step * slope[k]
            if (abs(ahead) > level - step) & (sign[k] == 0) & ~dependent[k]:
                s = 1.0 if ahead > 0 else -1.0
                distance = max(level - s * correlation[k], 0.0)
                gain = 1 - s * slope[k]
                if gain > _PARALLEL and distance < step * gain:
                    step = distance / gain
                    joins, side = k, s
        for a in range(size):
            k = active[a]
            if sign[k] * direction[a] < 0 and abs(x[k]) < step * abs(direction[a]):
                step = abs(x[k] / direction[a])
                joins, leaves = -1, a

        for a in range(size):
            x[active[a]] += step * direction[a]
        for k in range(n):
            correlation[k] -= step * slope[k]
        level -= step
        norm += step * growth

        # Keep L the Cholesky factor of the active block of gram.
        if leaves >= 0:
            x[active[leaves]] = sign[active[leaves]] = 0.0
            cholesky_delete(L, size, leaves)
            size -= 1
            for a in range(leaves, size):
                active[a] = active[a + 1]
            dependent.fill(False)
        elif joins >= 0:
            for a in range(size):
                L[size, a] = gram[joins, active[a]]
            if cholesky_append(L, size, gram[joins, joins], _DEPENDENT):
                active[size] = joins
                sign[joins] = side
                size += 1
            else:
                dependent[joins] = True  # the active variables can do all that this one can
        else:
            return piece + 1
    return max_iter
