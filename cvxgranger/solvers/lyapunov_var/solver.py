"""Least squares under the Lyapunov bound, by an interior-point method on its n x n multiplier.

`ellipsoid.py` writes the bound as X X' <= I, with a multiplier Lambda = W W'. Newton steps on Lambda
follow the central path Lambda S = mu I, where S is the slack I - X X'. Each step is taken in the
basis W, where Lambda is I and the slack is diagonal, so `slack` is a vector.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from cvxgranger._base.types import Floats
from cvxgranger.kernels.compensated import EPS, product
from cvxgranger.programs import LyapunovVar
from cvxgranger.programs.base import Answer, accepts, allowed_gap
from cvxgranger.solvers.least_squares.solver import factorise
from cvxgranger.solvers.lyapunov_var.ellipsoid import Ellipsoid
from cvxgranger.solvers.lyapunov_var.systems import choose_system

_LAST_STEPS = 40  # at the path's end; what gap they leave is the rounding of A


class Point(NamedTuple):
    """The Lagrangian's minimiser at Lambda = W W': its move from the anchor, its X and its value."""

    W: Floats
    x: Floats
    X: Floats
    value: float
    rounding: float  # of the value


class Dual:
    """The dual function, and the way back from one of its points to a feasible A.

    For any multiplier Lambda >= 0, minimising loss + <Lambda, X X' - I> / 2 is a linear solve, and its
    value is a lower bound. The solve finds a move from an anchor, whose residual and X are accurate.
    Its rounding grows with the move, so an anchor near the answer makes the bound sharp.
    """

    def __init__(self, program: LyapunovVar, ellipsoid: Ellipsoid) -> None:
        self.program, self.ellipsoid, self.U = program, ellipsoid, ellipsoid.U
        self.system = choose_system(program.H, program.free, ellipsoid)
        self.pairs = np.triu_indices(program.series)  # the distinct entries of Lambda
        self.anchor_at(program.inside)

    def anchor_at(self, A: Floats) -> None:
        residual = product(-A, self.program.H, plus=self.program.Y)
        self.anchor, self.anchor_X = A, self.ellipsoid.X(A)
        self.anchor_loss = float(np.vdot(residual, residual) / 2)
        self.c = self.system.response(residual)

    def at(self, W: Floats) -> Point:
        """Minimise the Lagrangian at Lambda = W W', in the system's coordinates x."""
        system = self.system
        sigma, c = system.sigma, self.c
        ridge = self.U.T @ W
        system.factor(ridge)
        x, X = np.zeros_like(c), self.anchor_X
        for _ in range(4):  # one Newton step is exact; the others refine it and measure its error
            descent = sigma * (c - sigma * x) - system.pull(ridge @ (W.T @ X))
            step = system.solve(descent)
            x = x + step
            X = self.anchor_X + self.U @ system.move(x)
            error = _squares(sigma * step) + _squares(ridge.T @ system.move(step))
            if error <= EPS * self.anchor_loss:
                break
        loss = self.anchor_loss + np.vdot(sigma * x, sigma * x / 2 - c)
        price = (_squares(W.T @ X) - _squares(W)) / 2  # <Lambda, X X' - I> / 2

        length = np.sqrt(2 * self.anchor_loss) + np.sqrt(_squares(sigma * x))
        terms = length * (length + sigma.max(initial=0.0) * np.sqrt(_squares(x))) + _squares(W)
        rounding = EPS * (np.sqrt(X.size) + 4) * terms
        return Point(W, x, X, float(loss + price - error), float(rounding))

    def coefficients(self, point: Point) -> Floats:
        return self.anchor + self.system.change(point.x)

    def feasible(self, A: Floats) -> tuple[Floats, float]:
        """A, drawn toward `inside` until convexity puts it within the bound, and its loss."""
        program = self.program
        norm = np.linalg.norm(self.ellipsoid.X(A), 2)
        if norm > 1:
            inside_norm = np.linalg.norm(self.ellipsoid.X_inside, 2)
            share = max(1 - inside_norm, 0.0) / (norm - inside_norm)
            A = program.inside + share * (A - program.inside)
        return A, _squares(product(-A, program.H, plus=program.Y)) / 2


def _squares(M: Floats) -> float:
    return float(np.vdot(M, M))


class _Step(NamedTuple):
    """The changes in Lambda and in the slack, and the mu that they aim at."""

    change: Floats
    slack_change: Floats
    mu: float


def central_path(
    program: LyapunovVar, tol: float, max_iter: int | None, start: Floats | None
) -> Answer:
    """An iteration is one Newton step."""
    unbounded = factorise(program)
    ellipsoid = Ellipsoid(program)
    if np.linalg.norm(ellipsoid.X(unbounded.x), 2) <= 1 and accepts(program, unbounded, tol):
        return unbounded
    dual = Dual(program, ellipsoid)
    best = Answer(program.inside, dual.anchor_loss, unbounded.bound, 0)
    if accepts(program, best, tol):
        return best

    n = program.series
    first_gap = best.objective - best.bound
    point = dual.at(np.sqrt(first_gap) * np.eye(n))
    slack, mu = np.full(n, first_gap), first_gap
    last_steps = 0
    for iteration in range(1, (max_iter or 200) + 1):
        least_mu = allowed_gap(program, best.bound, tol) / (2 * n)
        step = _newton_step(dual, point, slack, least_mu, mu)
        reached = _line_search(dual, point, slack, step, least_mu)
        if reached is None:  # rounding hides any further ascent
            break
        (point, slack), mu = reached, step.mu
        if point.rounding > mu / 1000:
            dual.anchor_at(dual.coefficients(point))
            point = dual.at(point.W)
        best = best._replace(
            bound=max(best.bound, point.value - point.rounding), iterations=iteration
        )
        near_the_end = mu <= 10 * least_mu
        if near_the_end or iteration % 10 == 0 or iteration == max_iter:
            A, loss = dual.feasible(dual.coefficients(point))
            if loss < best.objective:
                best = best._replace(x=A, objective=loss)
            last_steps += near_the_end
            if accepts(program, best, tol) or last_steps == _LAST_STEPS:
                break
    return best


def _newton_step(dual: Dual, point: Point, slack: Floats, least_mu: float, last_mu: float) -> _Step:
    """Mehrotra's rule: see how far a step toward mu = 0 would get, and choose mu by that."""
    n = len(slack)
    a, b = dual.pairs
    W = point.W
    N = W.T @ point.X
    true_slack = W.T @ W - N @ N.T  # W' (I - X X') W
    matrix = dual.system.curvature(dual.U.T @ W, N, dual.pairs)
    barrier = (slack[a] + slack[b]) / 2 * np.where(a == b, 2, 1)
    np.fill_diagonal(matrix, matrix.diagonal() * (1 + 1e-13) + barrier)
    factor = linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)

    def toward(mu: float) -> _Step:
        aim = mu * np.eye(n)
        shortfall = aim - true_slack
        change = np.zeros((n, n))
        change[a, b] = linalg.lu_solve(factor, shortfall[a, b], check_finite=False)
        change += change.T
        slack_change = aim - np.diag(slack) - change * (slack[:, None] + slack) / 2
        return _Step(change, slack_change, mu)

    greedy = toward(0.0)
    multiplier = np.eye(n) + _longest_step(np.ones(n), greedy.change) * greedy.change
    share_left = np.vdot(multiplier, _next_slack(slack, greedy)) / slack.sum()
    mu = slack.mean() * np.clip(share_left, 0.2, 1) ** 2
    # While X is well outside the bound mu must wait, or Lambda jams against the edge of its cone.
    far = np.linalg.eigvalsh(point.X @ point.X.T)[-1] > 1.5
    breach = np.inf if far else -np.linalg.eigvalsh(true_slack)[0]
    return toward(max(mu, min(0.3 * breach, last_mu), least_mu))


def _line_search(
    dual: Dual, point: Point, slack: Floats, step: _Step, least_mu: float
) -> tuple[Point, Floats] | None:
    """Halve the step until the dual value with its barrier rises. Returns the new point and slack."""
    n = len(slack)
    next_slack = _next_slack(slack, step)
    longest = _longest_step(np.ones(n), step.change)
    for length in longest * 0.5 ** np.arange(12):
        root = np.linalg.cholesky(np.eye(n) + length * step.change)
        # Rotate the new basis so that the slack is diagonal again.
        diagonal, rotation = np.linalg.eigh(root.T @ next_slack @ root)
        try:
            trial = dual.at(point.W @ root @ rotation)
        except np.linalg.LinAlgError:
            continue
        barrier_gain = step.mu * np.log(np.diag(root)).sum()
        if trial.value + barrier_gain >= point.value - least_mu / 100:
            # A step that was cut short has left the path, so the barrier regains its full weight.
            return trial, np.maximum(diagonal, step.mu / 100 if length == 1 else step.mu)
    return None


def _next_slack(slack: Floats, step: _Step) -> Floats:
    return np.diag(slack) + _longest_step(slack, step.slack_change) * step.slack_change


def _longest_step(diagonal: Floats, change: Floats) -> float:
    """At most 1, and most of the way from a positive diagonal matrix to a singular one."""
    relative = change / np.sqrt(diagonal[:, None] * diagonal)
    steepest_fall = -np.linalg.eigvalsh(relative)[0]
    return 0.95 / max(steepest_fall, 0.95)


ALGORITHMS = {"fast": central_path}
