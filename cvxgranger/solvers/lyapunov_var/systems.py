"""The linear algebra of the Lyapunov solver: least squares with a ridge that couples the rows.

A move delta of A is measured as D = delta V. In suitable coordinates x of the moves that keep the
zeros, the loss is ||sigma x - c||^2 / 2 plus a constant, and the ridge is ||W' D||^2 / 2. There are
two ways to minimise their sum; the one with the smaller matrix is taken.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.kernels.compensated import product
from cvxgranger.solvers.lyapunov_var.ellipsoid import Ellipsoid

Pairs = tuple[Ints, Ints]


class _Coordinates(NamedTuple):
    """Coordinates for one row's moves. Each has a row of every matrix here."""

    change: Floats  # in the row's free coefficients
    basis: Floats  # the same move in D; orthonormal
    sigma: Floats
    fitted: Floats  # the same move in the predictions, over sigma; orthonormal


def _coordinates(H: Floats, kept: Bools, ellipsoid: Ellipsoid) -> _Coordinates:
    """Whiten V[kept], then rotate so that the loss is diagonal.

    A first whitening is off by the condition of V, but its products with V and H are formed
    accurately. They are well conditioned, so a second one finishes the work.
    """
    count = np.count_nonzero(kept)
    if count == 0:
        return _Coordinates(np.empty((0, 0)), ellipsoid.V[kept], np.empty(0), H[kept])
    rough = _inverse_transpose(
        linalg.qr(ellipsoid.V[kept].T, mode="r", check_finite=False)[0][:count]
    )
    Q, R = np.linalg.qr(ellipsoid.times_V(rough, kept).T)
    fine = _inverse_transpose(R)
    regressors = np.zeros((count, max(count, H.shape[1])))  # padded, so that the rotation is square
    regressors[:, : H.shape[1]] = fine @ product(rough, H[kept])
    rotation, sigma, fitted = np.linalg.svd(regressors, full_matrices=False)
    return _Coordinates(rotation.T @ fine @ rough, (Q @ rotation).T, sigma, fitted[:, : H.shape[1]])


def _inverse_transpose(R: Floats) -> Floats:
    return lapack.dtrtri(R)[0].T


def _graded_svd(W: Floats) -> tuple[Floats, Floats]:
    """Left vectors and singular values, by Jacobi's method, which suits rows in any units."""
    values, _, vectors, scale, _, failed = lapack.dgejsv(
        W.T, joba=2, jobu=3, jobv=0, jobr=0, jobp=0
    )
    if failed:
        raise np.linalg.LinAlgError("The singular values did not converge.")
    return vectors, values * scale[0] / scale[1]


def _symmetric_products(left: Floats, right: Floats, pairs: Pairs) -> Floats:
    a, b = pairs
    return left[:, a] * right[:, b] + left[:, b] * right[:, a]


def _rows_of(entries: Bools) -> tuple[Ints, Floats]:
    """The row of each true entry: as a list, and as a 0/1 matrix (row, entry)."""
    row = np.nonzero(entries)[0]
    return row, (np.arange(len(entries))[:, None] == row).astype(float)


def _barred_directions(ellipsoid: Ellipsoid, kept: Bools) -> Floats:
    """Orthonormal rows that span what a row of D cannot reach, given its zeros."""
    count = np.count_nonzero(kept)
    Q, R = np.linalg.qr(ellipsoid.V[kept].T, mode="complete")
    reached, barred = Q[:, :count].T, Q[:, count:].T
    if count == 0:
        return barred
    leak = product(barred @ ellipsoid.Z.T, ellipsoid.L[kept].T)  # what rounding left within reach
    return barred - linalg.solve_triangular(R[:count], leak.T, trans="T").T @ reached


class OnFreeEntries:
    """One unknown for each free coefficient."""

    def __init__(self, H: Floats, free: Bools, ellipsoid: Ellipsoid) -> None:
        patterns = {kept.tobytes(): kept for kept in free}
        by_pattern = {key: _coordinates(H, kept, ellipsoid) for key, kept in patterns.items()}
        rows = [by_pattern[kept.tobytes()] for kept in free]
        self.free, self.changes = free, [row.change for row in rows]
        self.basis = np.vstack([row.basis for row in rows])
        self.sigma = np.concatenate([row.sigma for row in rows])
        self.fitted = np.vstack([row.fitted for row in rows])
        self.row, self.membership = _rows_of(free)
        self.overlap = self.basis @ self.basis.T

    def response(self, residual: Floats) -> Floats:
        """The c of moves from a point with this residual."""
        return np.einsum("ft,ft->f", residual[self.row], self.fitted)

    def change(self, x: Floats) -> Floats:
        """The delta of the coordinates x."""
        delta = np.zeros(self.free.shape)
        for target, kept in enumerate(self.free):
            delta[target, kept] = x[self.row == target] @ self.changes[target]
        return delta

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

    def __init__(self, H: Floats, free: Bools, ellipsoid: Ellipsoid) -> None:
        self.free, self.V = free, ellipsoid.V
        self.coordinates = _coordinates(H, np.ones(len(H), bool), ellipsoid)
        self.rotation, self.sigma = self.coordinates.basis.T, self.coordinates.sigma
        barred = [_barred_directions(ellipsoid, kept) for kept in free if not kept.all()]
        self.barred = np.vstack([np.empty((0, len(H))), *barred]) @ self.rotation
        self.row, self.membership = _rows_of(~free)

    def response(self, residual: Floats) -> Floats:
        """The c of moves from a point with this residual."""
        return residual @ self.coordinates.fitted.T

    def change(self, x: Floats) -> Floats:
        """The delta of the coordinates x, with exact zeros."""
        delta, D = x @ self.coordinates.change * self.free, self.move(x)
        for target, kept in enumerate(self.free):
            if kept.any() and not kept.all():
                Q, R = np.linalg.qr(self.V[kept].T)
                delta[target, kept] = linalg.solve_triangular(R, D[target] @ Q)
        return delta

    def move(self, x: Floats) -> Floats:
        """The D of the coordinates x."""
        return x @ self.rotation.T

    def pull(self, force: Floats) -> Floats:
        """The adjoint of `move`."""
        return force @ self.rotation

    def factor(self, W: Floats) -> None:
        """Prepare `solve` and `curvature` for the ridge W: factor the zeros' Schur complement."""
        self.Q, roots = _graded_svd(W)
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


def choose_system(H: Floats, free: Bools, ellipsoid: Ellipsoid) -> OnFreeEntries | OnZeros:
    """Working on the free entries is the more accurate, so it is kept while it is cheap."""
    count = int(free.sum())
    if count > (100 if count == free.size else max(free.size / 2, 600)):
        return OnZeros(H, free, ellipsoid)
    return OnFreeEntries(H, free, ellipsoid)
