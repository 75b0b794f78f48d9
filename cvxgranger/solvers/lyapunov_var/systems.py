"""The linear algebra of the Lyapunov solver: least squares with a ridge that couples the rows.

A move delta of A is measured as D = delta V. In suitable coordinates x of the moves that keep the
zeros, the loss is ||sigma x - c||^2 / 2 plus a constant, and the ridge is ||W' D||^2 / 2. There are
two ways to minimise their sum; the one with the smaller matrix is taken.
"""

import numpy as np
from scipy import linalg

from cvxgranger._types import Bools, Floats, Ints

Pairs = tuple[Ints, Ints]


def _diagonalise(regressors: Floats, response: Floats) -> tuple[Floats, Floats, Floats]:
    """A rotation of the regressors' rows under which the loss is diagonal, then sigma and c."""
    short = max(len(regressors) - regressors.shape[1], 0)
    padded = np.pad(regressors, ((0, 0), (0, short)))  # so that the rotation is square
    rotation, sigma, right = np.linalg.svd(padded, full_matrices=False)
    return rotation, sigma, response @ right[:, : response.shape[-1]].T


def _symmetric_products(left: Floats, right: Floats, pairs: Pairs) -> Floats:
    a, b = pairs
    return left[:, a] * right[:, b] + left[:, b] * right[:, a]


def _rows_of(entries: Bools) -> tuple[Ints, Floats]:
    """The row of each true entry: as a list, and as a 0/1 matrix (row, entry)."""
    row = np.nonzero(entries)[0]
    return row, (np.arange(len(entries))[:, None] == row).astype(float)


def _barred_directions(V: Floats, kept: Bools) -> Floats:
    """Orthonormal rows that span what a row of D cannot reach, given its zeros."""
    Q, _ = np.linalg.qr(V[kept].T, mode="complete")
    return Q[:, np.count_nonzero(kept) :].T


class OnFreeEntries:
    """One unknown for each free coefficient."""

    def __init__(self, H: Floats, residual: Floats, free: Bools, V: Floats) -> None:
        bases, sigmas, cs = [], [], []
        for kept, response in zip(free, residual, strict=True):
            Q, R = np.linalg.qr(V[kept].T)
            regressors = linalg.solve_triangular(R, H[kept], trans="T")
            rotation, sigma, c = _diagonalise(regressors, response)
            bases.append((Q @ rotation).T)
            sigmas.append(sigma)
            cs.append(c)
        self.basis = np.vstack(bases)  # each unknown's direction within its row of D
        self.sigma = np.concatenate(sigmas)
        self.c = np.concatenate(cs)
        self.row, self.membership = _rows_of(free)
        self.overlap = self.basis @ self.basis.T

    def move(self, x: Floats) -> Floats:
        """The D of the coordinates x."""
        return (self.membership * x) @ self.basis

    def pull(self, force: Floats) -> Floats:
        """The adjoint of `move`."""
        return np.einsum("fs,fs->f", force[self.row], self.basis)

    def factor(self, W: Floats) -> None:
        """Prepare `solve` and `curvature` for the ridge W."""
        matrix = (W @ W.T)[self.row].take(self.row, axis=1)
        matrix *= self.overlap
        np.fill_diagonal(matrix, matrix.diagonal() * (1 + 1e-14) + self.sigma**2)
        self.L = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)

    def solve(self, right: Floats) -> Floats:
        return linalg.cho_solve((self.L, True), right, check_finite=False)

    def curvature(self, W: Floats, N: Floats, pairs: Pairs) -> Floats:
        """The inverse's quadratic form on the forces W (e_a e_b' + e_b e_a') N."""
        forces = _symmetric_products(W[self.row], self.basis @ N.T, pairs)
        half = linalg.solve_triangular(self.L, forces, lower=True, check_finite=False)
        return half.T @ half


class OnZeros:
    """One unknown for each zero. Without zeros, two eigenbases make the system diagonal."""

    def __init__(self, H: Floats, residual: Floats, free: Bools, V: Floats) -> None:
        self.rotation, self.sigma, self.c = _diagonalise(np.linalg.solve(V, H), residual)
        barred = [_barred_directions(V, kept) for kept in free if not kept.all()]
        self.barred = np.vstack([np.empty((0, len(V))), *barred]) @ self.rotation
        self.row, self.membership = _rows_of(~free)

    def move(self, x: Floats) -> Floats:
        """The D of the coordinates x."""
        return x @ self.rotation.T

    def pull(self, force: Floats) -> Floats:
        """The adjoint of `move`."""
        return force @ self.rotation

    def factor(self, W: Floats) -> None:
        """Prepare `solve` and `curvature` for the ridge W: factor the zeros' Schur complement."""
        self.Q, roots, _ = np.linalg.svd(W)
        self.inverse = 1 / (roots[:, None] ** 2 + self.sigma**2)
        matrix = np.empty((len(self.row), len(self.row)))
        for i in np.unique(self.row):
            weights = (self.Q[i] * self.Q) @ self.inverse
            own = self.row == i
            matrix[own] = self.barred[own] @ (self.barred * weights[self.row]).T
        matrix.flat[:: len(matrix) + 1] *= 1 + 1e-14
        self.L = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)

    def _unconstrained(self, right: Floats) -> Floats:
        return self.Q @ (self.Q.T @ right * self.inverse)

    def solve(self, right: Floats) -> Floats:
        x = self._unconstrained(right)
        if len(self.row) == 0:
            return x
        for _ in range(3):  # the repeats remove what cancellation leaves
            breach = np.einsum("zs,zs->z", x[self.row], self.barred)
            multipliers = linalg.cho_solve((self.L, True), breach, check_finite=False)
            x -= self._unconstrained((self.membership * multipliers) @ self.barred)
        return x

    def curvature(self, W: Floats, N: Floats, pairs: Pairs) -> Floats:
        """The inverse's quadratic form on the forces W (e_a e_b' + e_b e_a') N."""
        a, b = pairs
        n = len(W)
        W = self.Q.T @ W
        N = N @ self.rotation

        # The form as it would be without zeros, made symmetric in (a, b) and then in (c, d).
        right = (N * self.inverse[:, None]) @ N.T
        form = np.einsum("qa,qc,qbd->abcd", W, W, right, optimize=True)
        form = form[a, b] + form[b, a]
        form = form[:, a, b] + form[:, b, a]

        # Less what it takes to undo each force's breach of the zeros.
        breaches = np.empty((len(self.row), n, n))
        for i in np.unique(self.row):
            response = (W.T * self.Q[i]) @ self.inverse
            own = self.row == i
            breaches[own] = (self.barred[own, None] * response) @ N.T
        half = linalg.solve_triangular(
            self.L, breaches[:, a, b] + breaches[:, b, a], lower=True, check_finite=False
        )
        return form - half.T @ half


def choose_system(H: Floats, residual: Floats, free: Bools, V: Floats) -> OnFreeEntries | OnZeros:
    """Working on the free entries is the more accurate, so it is kept while it is cheap."""
    count = int(free.sum())
    if count == free.size or count > max(free.size / 2, 600):
        return OnZeros(H, residual, free, V)
    return OnFreeEntries(H, residual, free, V)
