"""Least squares under the Lyapunov bound, by an interior-point method on its n x n multiplier.

The bound is X X' <= I for the n x np matrix X = U (A - centre) V. For any multiplier Lambda >= 0,
minimising loss + <Lambda, X X' - I> / 2 is a linear solve, and its value is a lower bound. Newton
steps on Lambda follow the central path Lambda S = mu I, where S is the slack I - X X'.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from cvxgranger._types import Floats
from cvxgranger.programs import LyapunovVar
from cvxgranger.programs.base import Answer, accepts, allowed_gap
from cvxgranger.solvers.least_squares.solver import factorise
from cvxgranger.solvers.lyapunov_var.systems import OnFreeEntries, OnZeros, uses_zeros


def _ellipsoid(program: LyapunovVar) -> tuple[Floats, Floats, Floats]:
    """U, centre and V. With L made upper triangular, A touches only the top rows of the product."""
    n, states = program.shape
    L = linalg.rq(program.L, mode="r")
    centre, V = np.zeros(program.shape), L / program.radius
    if states > n:
        centre[:, :-n] = linalg.solve_triangular(L[n:, n:], L[:n, n:].T, trans="T").T
        _, constant, right = np.linalg.svd(linalg.solve_triangular(L[n:, n:], L[:-n]))
        room = program.radius**2 - np.concatenate([constant, np.zeros(n)]) ** 2
        V = L @ right.T / np.sqrt(np.maximum(room, 1e-16))
    return np.linalg.inv(L[:n, :n]), centre, V


class _Point(NamedTuple):
    """The Lagrangian's minimiser at Lambda = W W': its move from `inside`, its X and its value."""

    W: Floats
    move: Floats
    X: Floats
    value: float


class _Dual:
    """The dual function, its Newton step, and the way back to a feasible A."""

    def __init__(self, program: LyapunovVar) -> None:
        self.program = program
        self.U, self.centre, self.V = _ellipsoid(program)
        self.X_inside = self.X(program.inside)
        residual = program.Y - program.inside @ program.H
        kind = OnZeros if uses_zeros(program.free) else OnFreeEntries
        self.system = kind(program.H, residual, program.free, self.V)
        self.inside_loss = float(np.sum(residual**2) / 2)
        self.pairs = np.triu_indices(program.series)

    def X(self, A: Floats) -> Floats:
        return self.U @ (A - self.centre) @ self.V

    def at(self, W: Floats) -> _Point:
        system, ridge = self.system, self.U.T @ W
        system.factor(ridge)
        x, X = np.zeros_like(system.c), self.X_inside
        for _ in range(3):  # one Newton step is exact; the others refine it and measure its error
            descent = system.sigma * (system.c - system.sigma * x) - system.pull(ridge @ (W.T @ X))
            step = system.solve(descent)
            x = x + step
            X = self.X_inside + self.U @ system.move(x)
        error = np.sum((system.sigma * step) ** 2) + np.sum((ridge.T @ system.move(step)) ** 2)
        loss = self.inside_loss + np.sum(system.sigma * x * (system.sigma * x / 2 - system.c))
        value = loss + (np.sum((W.T @ X) ** 2) - np.sum(W**2)) / 2 - error
        return _Point(W, system.move(x), X, float(value))

    def feasible(self, move: Floats) -> Floats:
        """The A with this move, drawn toward `inside` until convexity puts it within the bound."""
        program, delta = self.program, np.zeros(self.program.shape)
        if program.free.all():
            delta = np.linalg.solve(self.V.T, move.T).T
        for i, kept in enumerate(() if program.free.all() else program.free):
            Q, R = np.linalg.qr(self.V[kept].T)
            delta[i, kept] = linalg.solve_triangular(R, move[i] @ Q)
        norm, inner = (
            np.linalg.norm(X, 2) for X in (self.X(program.inside + delta), self.X_inside)
        )
        return program.inside + delta * (1.0 if norm <= 1 else max(1 - inner, 0.0) / (norm - inner))

    def newton(self, point: _Point, slack: Floats, least_mu: float) -> tuple[Floats, Floats, float]:
        """Mehrotra's step, in the basis W where Lambda = I and the slack is diagonal.

        Returns the changes in Lambda and in the slack, and the mu that they aim at.
        """
        (a, b), W, n = self.pairs, point.W, len(slack)
        N = W.T @ point.X
        matrix = self.system.curvature(self.U.T @ W, N, self.pairs)
        barrier = (slack[a] + slack[b]) / 2 * np.where(a == b, 2, 1)
        matrix.flat[:: len(a) + 1] = matrix.diagonal() * (1 + 1e-13) + barrier
        factor = linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)
        mu, aim = 0.0, np.zeros((n, n))
        for corrector in (False, True):
            change = np.zeros((n, n))
            change[a, b] = linalg.lu_solve(
                factor, (aim - W.T @ W + N @ N.T)[a, b], check_finite=False
            )
            change += change.T
            slack_change = aim - np.diag(slack) - change * (slack[:, None] + slack) / 2
            if not corrector:
                primal, dual = _longest_step(slack, slack_change), _longest_step(np.ones(n), change)
                reached = np.vdot(np.eye(n) + dual * change, np.diag(slack) + primal * slack_change)
                mu = max(slack.mean() * np.clip(reached / slack.sum(), 0.2, 1) ** 2, least_mu)
                aim = mu * np.eye(n)
        return change, slack_change, mu


def _longest_step(diagonal: Floats, change: Floats) -> float:
    """At most 1, and most of the way from a positive diagonal matrix to a singular one."""
    relative = change / np.sqrt(diagonal[:, None] * diagonal)
    return 0.9 / max(-np.linalg.eigvalsh(relative)[0], 0.9)


def central_path(
    program: LyapunovVar, tol: float, max_iter: int | None, start: Floats | None
) -> Answer:
    """An iteration is one Newton step."""
    plain, dual, n = factorise(program), _Dual(program), program.series
    if np.linalg.norm(dual.X(plain.x), 2) <= 1:
        return plain
    best = Answer(program.inside, dual.inside_loss, plain.bound, 0)
    if accepts(program, best, tol):
        return best
    scale = dual.inside_loss - plain.bound
    point, slack = dual.at(np.sqrt(scale) * np.eye(n)), np.full(n, scale)
    least_mu = allowed_gap(program, plain.bound, tol) / (2 * n)
    for iteration in range(1, (max_iter or 200) + 1):
        change, slack_change, mu = dual.newton(point, slack, least_mu)
        new_slack = np.diag(slack) + _longest_step(slack, slack_change) * slack_change
        for length in _longest_step(np.ones(n), change) * 0.5 ** np.arange(12):
            root = np.linalg.cholesky(np.eye(n) + length * change)
            scaled_slack, rotation = np.linalg.eigh(root.T @ new_slack @ root)
            try:
                trial = dual.at(point.W @ root @ rotation)
            except np.linalg.LinAlgError:
                continue
            if trial.value + mu * np.log(np.diag(root)).sum() >= point.value - least_mu / 100:
                break
        else:
            break  # rounding hides any further ascent
        point, slack = trial, np.maximum(scaled_slack, mu / 100)
        best = best._replace(bound=max(best.bound, point.value), iterations=iteration)
        if mu <= 10 * least_mu or iteration % 10 == 0 or iteration == max_iter:
            A = dual.feasible(point.move)
            loss = float(np.sum((program.Y - A @ program.H) ** 2) / 2)
            best = best._replace(x=A, objective=loss) if loss < best.objective else best
            if accepts(program, best, tol):
                break
    return best


ALGORITHMS = {"fast": central_path}
