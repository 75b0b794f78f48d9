"""The dual function of least squares under the Lyapunov bound.

The bound is X X' <= I for the n x np matrix X = U (A - centre) V. For any multiplier Lambda >= 0,
minimising loss + <Lambda, X X' - I> / 2 is a linear solve, and its value is a lower bound.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from cvxgranger._types import Floats
from cvxgranger.programs import LyapunovVar
from cvxgranger.solvers.lyapunov_var.systems import choose_system


def _ellipsoid(program: LyapunovVar) -> tuple[Floats, Floats, Floats]:
    """U, centre and V. With L made upper triangular, A touches only the top rows of the product."""
    n, states = program.shape
    L = linalg.rq(program.L, mode="r")
    U = np.linalg.inv(L[:n, :n])
    centre = np.zeros(program.shape)
    if states == n:
        return U, centre, L / program.radius
    centre[:, :-n] = linalg.solve_triangular(L[n:, n:], L[:n, n:].T, trans="T").T
    # The rows of L^-1 companion(A) L below the top are constant, and use up part of the radius.
    constant_rows = linalg.solve_triangular(L[n:, n:], L[:-n])
    _, used, directions = np.linalg.svd(constant_rows)
    room = program.radius**2 - np.concatenate([used, np.zeros(n)]) ** 2
    V = L @ directions.T / np.sqrt(np.maximum(room, 1e-16))
    return U, centre, V


class Point(NamedTuple):
    """The Lagrangian's minimiser at Lambda = W W': its move from `inside`, its X and its value."""

    W: Floats
    move: Floats
    X: Floats
    value: float


class Dual:
    """The dual function, and the way back from one of its points to a feasible A."""

    def __init__(self, program: LyapunovVar) -> None:
        self.program = program
        self.U, self.centre, self.V = _ellipsoid(program)
        self.X_inside = self.X(program.inside)
        residual = program.Y - program.inside @ program.H
        self.system = choose_system(program.H, residual, program.free, self.V)
        self.inside_loss = float(np.sum(residual**2) / 2)
        self.pairs = np.triu_indices(program.series)  # the distinct entries of Lambda

    def X(self, A: Floats) -> Floats:
        return self.U @ (A - self.centre) @ self.V

    def at(self, W: Floats) -> Point:
        """Minimise the Lagrangian at Lambda = W W', in the system's coordinates x."""
        system = self.system
        sigma, c = system.sigma, system.c
        ridge = self.U.T @ W
        system.factor(ridge)
        x = np.zeros_like(c)
        X = self.X_inside
        for _ in range(3):  # one Newton step is exact; the others refine it and measure its error
            loss_descent = sigma * (c - sigma * x)
            step = system.solve(loss_descent - system.pull(ridge @ (W.T @ X)))
            x = x + step
            X = self.X_inside + self.U @ system.move(x)
        error = np.sum((sigma * step) ** 2) + np.sum((ridge.T @ system.move(step)) ** 2)
        loss = self.inside_loss + np.sum(sigma * x * (sigma * x / 2 - c))
        price = (np.sum((W.T @ X) ** 2) - np.sum(W**2)) / 2  # <Lambda, X X' - I> / 2
        return Point(W, system.move(x), X, float(loss + price - error))

    def feasible(self, move: Floats) -> Floats:
        """The A with this move, drawn toward `inside` until convexity puts it within the bound."""
        inside = self.program.inside
        delta = self._change_in_A(move)
        norm = np.linalg.norm(self.X(inside + delta), 2)
        if norm <= 1:
            return inside + delta
        inside_norm = np.linalg.norm(self.X_inside, 2)
        share = max(1 - inside_norm, 0.0) / (norm - inside_norm)
        return inside + delta * share

    def _change_in_A(self, move: Floats) -> Floats:
        """The delta that has the program's zeros and solves delta V = move."""
        free = self.program.free
        if free.all():
            return np.linalg.solve(self.V.T, move.T).T
        delta = np.zeros(free.shape)
        for target, kept in enumerate(free):
            Q, R = np.linalg.qr(self.V[kept].T)
            delta[target, kept] = linalg.solve_triangular(R, move[target] @ Q)
        return delta
