"""The spectral penalty as one matrix inequality, of about half the size of the textbook's.

With A = [B, C], C being the last lag, ||companion(A)||_2 <= t exactly when for some u

    S = [[t I, B, C], [B', u I, 0], [C', 0, t I]]  beside  [[t - u, 1], [1, t]]

is positive semidefinite. At order 1 there is no B, no u and no second block. The multiplier Z is
kept as a root, Z = root root', so that rounding cannot make it indefinite.
"""

import numpy as np
from scipy.linalg import blas, lapack

from cvxgranger._base.types import Floats
from cvxgranger.programs import SparseVar


class ArrowCone:
    """It starts near the central path at `mu`, with A = 0. There t must be well above 1."""

    dS: Floats  # the latest direction, in the scaled cone
    dZ: Floats

    def __init__(self, program: SparseVar, mu: float) -> None:
        n, states = program.shape
        self.gamma = program.gamma
        self.top, self.lags = slice(n), slice(n, n + states)  # A is S[top, lags]
        self.degree = self.size_for(program)
        self.constant = np.zeros((self.degree, self.degree))

        # The `scalars` t and u enter S through these diagonals, and the objective at these prices.
        t = mu * self.degree / self.gamma
        if program.order == 1:
            self.diagonals = np.ones((1, self.degree))
            self.scalars, self.prices = np.array([t]), np.array([self.gamma])
        else:
            blocks = [n, states - n, n, 1, 1]
            self.diagonals = np.repeat([[1.0, 0, 1, 1, 1], [0, 1, 0, -1, 0]], blocks, axis=1)
            self.scalars, self.prices = np.array([t, t / 2]), np.array([self.gamma, 0.0])
            self.constant[-1, -2] = self.constant[-2, -1] = 1.0
        self.root = np.diag(np.sqrt(mu / (self.scalars @ self.diagonals)))

    @staticmethod
    def size_for(program: SparseVar) -> int:
        return sum(program.shape) + 2 * (program.order > 1)

    def _linear_part(self, A: Floats, scalars: Floats) -> Floats:
        S = np.diag(scalars @ self.diagonals)
        S[self.top, self.lags], S[self.lags, self.top] = A, A.T
        return S

    def minorant(self) -> tuple[Floats, float]:
        """A slope and an offset below the penalty. They follow from <Z, S> >= 0 and 0 <= u <= t."""
        Z = self.root @ self.root.T
        share = self.gamma / np.maximum(self.diagonals @ Z.diagonal(), 0).sum()
        return -2 * share * Z[self.top, self.lags], -share * float(np.vdot(Z, self.constant))

    def rescale(self, A: Floats) -> float:
        """Find G with G S G' = G'^-1 Z G^-1 = diag(point). Returns the gap <S, Z>."""
        S = self.constant + self._linear_part(A, self.scalars)
        squares, vectors = np.linalg.eigh(self.root.T @ S @ self.root)
        self.point = np.sqrt(squares)
        self.G = (self.root @ vectors / np.sqrt(self.point)).T

        # A change dS changes Z by -P dS P. The scalars then follow dA, and are eliminated.
        self.P = P = self.G.T @ self.G
        coupling = 2 * (P[self.top] * self.diagonals[:, None]) @ P[:, self.lags]
        among_scalars = np.linalg.cholesky(self.diagonals @ P**2 @ self.diagonals.T)
        self.whiten = np.linalg.inv(among_scalars)
        self.coupling = self.whiten @ coupling.reshape(len(coupling), -1)
        return float(squares.sum())

    def hessian(self) -> Floats:
        """How the slope follows A, with the axes (target, regressor, target, regressor)."""
        P, top, lags = self.P, self.top, self.lags
        hessian = 2 * P[top, None, top, None] * P[None, lags, None, lags]
        for target, rows in enumerate(hessian):
            rows += 2 * P[lags, top, None] * P[target, lags]
        square = hessian.reshape(self.coupling.shape[1], -1).T
        blas.dgemm(-1.0, self.coupling.T, self.coupling, 1.0, square, overwrite_c=True)
        return hessian

    def aim(self, mu: float | None) -> Floats:
        """Aim at the optimum, or at `mu` with a correction for the last direction's curvature.

        Returns the slope that a full step would leave if A stood still.
        """
        if mu is None:
            self.wanted = np.diag(-self.point)  # dS + dZ, in the scaled cone
            Z = np.zeros_like(self.P)
        else:
            product = self.dS @ self.dZ
            scaled_Z = np.diag(mu / self.point)
            scaled_Z -= (product + product.T) / (self.point + self.point[:, None])
            self.wanted = scaled_Z - np.diag(self.point)
            Z = self.G.T @ scaled_Z @ self.G
        self.excess = self.whiten @ (self.diagonals @ Z.diagonal() - self.prices)
        slope = -2 * Z[self.top, self.lags]
        return slope + (self.excess @ self.coupling).reshape(slope.shape)

    def follow(self, dA: Floats) -> float:
        """Complete the direction. Returns 1 / the step at which it leaves the cone."""
        self.scalars_change = (self.excess - self.coupling @ dA.ravel()) @ self.whiten
        self.dS = self.G @ self._linear_part(dA, self.scalars_change) @ self.G.T
        self.dZ = self.wanted - self.dS
        sizes = np.sqrt(self.point * self.point[:, None])
        return -min(_least_eigenvalue(d / sizes) for d in (self.dS, self.dZ))

    def gap_after(self, step: float) -> float:
        point = np.diag(self.point)
        return float(np.vdot(point + step * self.dS, point + step * self.dZ))

    def move(self, step: float) -> None:
        self.scalars = self.scalars + step * self.scalars_change
        self.root = self.G.T @ np.linalg.cholesky(np.diag(self.point) + step * self.dZ)


def _least_eigenvalue(M: Floats) -> float:
    return float(lapack.dsyevr(M.T, compute_v=False, range="I", il=1, iu=1)[0][0])
