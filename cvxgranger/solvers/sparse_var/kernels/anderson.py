"""Anderson acceleration of a fixed-point iteration x <- x + residual(x)."""

import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.kernels import kernel
from cvxgranger.kernels.dense import backward_solve, cholesky_append, dot, forward_solve

# Where the iteration only drifts, its residuals are all equal, and rounding would set the jump.
_RIDGE = 1e-7


@kernel
def extrapolate(
    image: Floats, residual: Floats, images: Floats, residuals: Floats, gram: Floats, seen: int
) -> None:
    """Replace `image` by the mix of recent images whose residuals cancel best.

    The rows of `images` and `residuals` are a ring of differences between successive steps, and
    `gram` holds the inner products of `residuals`. `seen` counts the steps since the last reset.
    The row after the newest difference keeps the last step itself.
    """
    rows, size = images.shape
    newest, following = (seen - 1) % rows, seen % rows
    if seen:
        for k in range(size):
            images[newest, k] = image[k] - images[newest, k]
            residuals[newest, k] = residual[k] - residuals[newest, k]
    for k in range(size):
        images[following, k], residuals[following, k] = image[k], residual[k]

    # Regress the residual on the differences, newest first, skipping any that adds no direction.
    L = np.empty((rows, rows))
    mix = np.empty(rows)
    used = np.empty(rows, np.int64)
    count = 0
    ridge = _RIDGE * dot(residual, residual, size)
    for age in range(min(seen, rows - 1)):
        row = (seen - 1 - age) % rows
        gram[newest, row] = gram[row, newest] = dot(residuals[newest], residuals[row], size)
        for a in range(count):
            L[count, a] = gram[row, used[a]]
        if cholesky_append(L, count, gram[row, row] + ridge, 1e-12):
            used[count] = row
            mix[count] = dot(residuals[row], residual, size)
            count += 1
    forward_solve(L, mix, count)
    backward_solve(L, mix, count)
    for a in range(count):
        share, difference = mix[a], images[used[a]]
        for k in range(size):
            image[k] -= share * difference[k]
