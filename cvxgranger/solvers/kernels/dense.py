"""Small dense linear algebra, for sizes at which a call into LAPACK costs more than the work."""

import numpy as np

from cvxgranger._types import Floats
from cvxgranger.solvers.kernels import kernel


@kernel
def dot(u: Floats, v: Floats, size: int) -> float:
    """The inner product of the first `size` entries."""
    total = 0.0
    for k in range(size):
        total += u[k] * v[k]
    return total


@kernel
def copy(source: Floats, out: Floats) -> None:
    """out[:] = source for contiguous arrays; numba takes seconds to compile the slice form."""
    flat_source, flat_out = source.reshape(source.size), out.reshape(out.size)
    for k in range(source.size):
        flat_out[k] = flat_source[k]


@kernel
def forward_solve(L: Floats, b: Floats, size: int) -> None:
    """Overwrite b with L^-1 b, using the leading block of the lower triangle L."""
    for i in range(size):
        b[i] = (b[i] - dot(L[i], b, i)) / L[i, i]


@kernel
def backward_solve(L: Floats, b: Floats, size: int) -> None:
    """Overwrite b with L'^-1 b, using the leading block of the lower triangle L."""
    for i in range(size - 1, -1, -1):
        b[i] /= L[i, i]
        solved = b[i]
        for k in range(i):
            b[k] -= L[i, k] * solved


@kernel
def cholesky_append(L: Floats, size: int, diagonal: float, floor: float) -> bool:
    """Grow a Cholesky factor by the row that L[size, :size] and `diagonal` give of its matrix.

    Returns False if the new pivot is at most floor * diagonal: the row depends on the others.
    """
    row = L[size]
    forward_solve(L, row, size)
    pivot = diagonal - dot(row, row, size)
    if not pivot > floor * diagonal:
        return False
    row[size] = np.sqrt(pivot)
    return True


@kernel
def cholesky_delete(L: Floats, size: int, gone: int) -> None:
    """Remove one row and column from the factored matrix, restoring the triangle by rotations."""
    for i in range(gone, size - 1):
        for k in range(i + 2):
            L[i, k] = L[i + 1, k]
    for k in range(gone, size - 1):
        length = np.hypot(L[k, k], L[k, k + 1])
        cos, sin = L[k, k] / length, L[k, k + 1] / length
        for i in range(k, size - 1):
            L[i, k], L[i, k + 1] = (
                cos * L[i, k] + sin * L[i, k + 1],
                cos * L[i, k + 1] - sin * L[i, k],
            )
