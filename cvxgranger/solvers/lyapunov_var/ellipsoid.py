"""The Lyapunov bound, restated as X X' <= I for the n x np matrix X = X(inside) + U (A - inside) V.

A moves G = L^-1 companion(A) L only within the span of the first n columns of L^-1. Rotate that
span into the top rows. The other rows, C, are constant, so ||G|| <= r says that
top' top <= r^2 I - C'C. That difference is the room, and X is the top, divided by its root.
"""

import numpy as np
from scipy import linalg

from cvxgranger._base.types import Bools, Floats
from cvxgranger.kernels.compensated import EPS, product
from cvxgranger.programs import LyapunovVar
from cvxgranger.programs.var import companion

_REFINEMENTS = 10


class Ellipsoid:
    """V = L Z is kept in its factors, because a product with L needs twice the precision."""

    def __init__(self, program: LyapunovVar) -> None:
        n, states = program.shape
        self.L, self.inside = program.L, program.inside
        F = companion(self.inside)
        image = product(F, self.L)
        lost = product(F, self.L, plus=-image)
        first = np.eye(states, n)
        solved = _solve(self.L, np.hstack([first, image]), np.hstack([0 * first, lost]))
        Q, U = np.linalg.qr(solved[:, :n], mode="complete")
        self.U, G = U[:n], Q.T @ solved[:, n:]

        # The radius is widened by the rounding of G, so that no feasible point is shut out.
        condition = np.linalg.cond(self.U / np.linalg.norm(self.U, axis=0))
        radius = program.radius * (1 + EPS * (np.sqrt(states) + 4 * condition))
        _, used, directions = np.linalg.svd(G[n:])
        used = np.concatenate([used, np.zeros(n)])
        room = np.maximum(radius - used, EPS * radius) * (radius + used)
        self.Z = directions.T / np.sqrt(room)
        self.V = self.L @ self.Z
        self.X_inside = G[:n] @ self.Z

    def X(self, A: Floats) -> Floats:
        moved = product(np.hstack([A, -self.inside]), np.vstack([self.L, self.L]))
        return self.X_inside + self.U @ moved @ self.Z

    def times_V(self, rows: Floats, kept: Bools) -> Floats:
        """rows @ V[kept], accurately."""
        return product(rows, self.L[kept]) @ self.Z


def _solve(L: Floats, right: Floats, lost: Floats) -> Floats:
    """L^-1 (right + lost), refined until each column is as good as rounding allows."""
    units = np.abs(L).max(axis=1, keepdims=True)
    factors = linalg.lu_factor(L / units, check_finite=False)
    solved = linalg.lu_solve(factors, right / units, check_finite=False)
    for _ in range(_REFINEMENTS):
        residual = product(-L, solved, plus=right) + lost
        step = linalg.lu_solve(factors, residual / units, check_finite=False)
        solved += step
        if (np.abs(step).max(axis=0) <= 1e-10 * np.abs(solved).max(axis=0)).all():
            break
    return solved
