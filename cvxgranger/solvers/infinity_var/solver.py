"""Least squares under the infinity-norm bound: one l1-ball problem for each target."""

import numpy as np

from cvxgranger._types import Floats
from cvxgranger.programs import InfinityVar
from cvxgranger.programs.base import Answer, accepts
from cvxgranger.solvers.infinity_var.kernels import fit_rows_in_ball
from cvxgranger.solvers.least_squares.solver import factorise


def homotopy(
    program: InfinityVar, tol: float, max_iter: int | None, start: Floats | None
) -> Answer:
    """Substitute X_k = A_k / r^k, which turns each row's bound into the unit l1 ball."""
    lags = 1 + np.arange(len(program.H)) // program.series
    reach = float(program.radius) ** lags
    H = program.H * reach[:, None]
    X = np.zeros(program.shape)
    pieces = fit_rows_in_ball(H @ H.T, program.Y @ H.T, program.free, max_iter or 50 * len(H), X)
    X /= np.maximum(np.abs(X).sum(axis=1, keepdims=True), 1.0)

    # By convexity no point of the ball improves on X by more than the best vertex promises.
    residual = program.Y - X @ H
    descent = (residual @ H.T) * program.free
    losses = np.sum(residual**2, axis=1) / 2
    bounds = losses - np.abs(descent).max(axis=1) + np.sum(descent * X, axis=1)
    answer = Answer(X * reach, losses.sum(), bounds.sum(), pieces)
    if accepts(program, answer, tol):
        return answer

    # In a very wide ball that promise magnifies rounding, but there the ball hardly binds.
    plain = factorise(program)
    plain_losses = np.sum((program.Y - plain.x @ program.H) ** 2, axis=1) / 2
    inside = np.abs(plain.x / reach).sum(axis=1) <= 1
    bounds = np.maximum(bounds, plain_losses - (plain.objective - plain.bound))
    A = np.where(inside[:, None], plain.x, answer.x)
    return Answer(A, np.where(inside, plain_losses, losses).sum(), bounds.sum(), pieces)


ALGORITHMS = {"fast": homotopy}
