"""Small dense linear algebra, for sizes at which a call into LAPACK costs more than the work."""

import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.kernels import helper


@helper
def dot(u: Floats, v: Floats, size: int) -> float:
    """The inner product of the first `size` entries."""
    total = 0.0
    for k in range(size):
        total += u[k] * v[k]
    return total


@helper
def copy(source: Floats, out: Floats) -> None:
    """out[:] = source for contiguous arrays; numba takes seconds to compile the slice form."""
    flat_source, flat_out = source.reshape(source.size), out.reshape(out.size)
    for k in range(source.size):
        flat_out[k] = flat_source[k]


@helper
def forward_solve(L: Floats, b: Floats, size: int) -> None:
    """Overwrite b with L^-1 b, using the leading block of the lower triangle L."""
    for i in range(size):
        b[i] = (b[i] - dot(L[i], b, i)) / L[i, i]


@helper
def backward_solve(L: Floats, b: Floats, size: int) -> None:
    """Overwrite b with L'^-1 b, using the leading block of the lower triangle L."""
    for i in range(size - 1, -1, -1):
        b[i] /= L[i, i]
        solved = b[i]
        for k in range(i):
            b[k] -= L[i, k] * solved


@helper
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


@helper
def cholesky_delete(L: Floats, size: int, gone: int) -> None:
    """Remove one row and column from the factored matrix, restoring the triangle by rotations."""
    for i in range(gone, size - 1):
        for k in range(i + 2):
            L[i, k] = L[i + 1, k]
    for k in range(gone, size - 1):
        length = np.hypot(L[k, k], L[k, k + 1])
        cos, sin = L[k, k] / length, L[k, k + 1] / length
        for i in range(k, size - 1):
            left, right = L[i, k], L[i, k + 1]
            L[i, k] = cos * left + sin * right
            L[i, k + 1] = cos * right - sin * left


@helper
def singular_values(M: Floats) -> tuple[Floats, Floats]:
    """A square matrix's singular values, the largest last, and its left vectors as columns."""
    size = len(M)
    if size > 4:
        values, vectors = np.linalg.eigh(np.dot(M, M.T))
        for k in range(size):
            values[k] = np.sqrt(max(values[k], 0.0))
        return values, vectors
    # Jacobi's method: rotate pairs of rows until all are orthogonal, and I along with them.
    rows = np.zeros((size, 2 * size))  # [M, I]
    for a in range(size):
        rows[a, size + a] = 1.0
        for b in range(size):
            rows[a, b] = M[a, b]
    for _ in range(30):
        settled = True  # while every rotation is so slight that no further sweep is needed
        for a in range(size):
            for b in range(a):
                aa = bb = ab = 0.0
                for k in range(size):
                    aa += rows[a, k] ** 2
                    bb += rows[b, k] ** 2
                    ab += rows[a, k] * rows[b, k]
                if abs(ab) > 1e-15 * (aa + bb) or bb > aa:
                    settled &= abs(ab) <= 1e-9 * abs(aa - bb) and aa >= bb
                    # The top eigenvector of [[aa, ab], [ab, bb]], in the form that does not cancel.
                    radius = np.sqrt((aa - bb) ** 2 + 4 * ab**2)
                    if aa >= bb:
                        cos, sin = aa - bb + radius, 2 * ab
                    else:
                        cos, sin = 2 * ab, bb - aa + radius
                    scale = 1 / np.sqrt(cos**2 + sin**2 + 1e-300)
                    for k in range(2 * size):
                        from_a, from_b = rows[a, k], rows[b, k]
                        rows[a, k] = (cos * from_a + sin * from_b) * scale
                        rows[b, k] = (cos * from_b - sin * from_a) * scale
        if settled:
            break
    values = np.empty(size)
    vectors = np.empty((size, size)).T
    for a in range(size):
        values[a] = np.sqrt(dot(rows[a], rows[a], size))
        for k in range(size):
            vectors[k, a] = rows[a, size + k]
    return values, vectors
