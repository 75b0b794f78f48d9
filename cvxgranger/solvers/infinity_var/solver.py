"""Least squares under the infinity-norm bound: one l1-ball problem for each target."""

import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.kernels.compensated import EPS
from cvxgranger.programs import InfinityVar
from cvxgranger.programs.base import Answer
from cvxgranger.solvers.infinity_var.kernels import fit_rows_in_ball
from cvxgranger.solvers.infinity_var.wolfe import nearest_point
from cvxgranger.solvers.least_squares.refinement import RowFits, fit_rows

_PRECISION = 1e-9  # of a reported loss


def homotopy(
    program: InfinityVar, tol: float, max_iter: int | None, start: Floats | None
) -> Answer:
    """Each target is held to the tolerance by itself, so that one in small units is right too."""
    H, Y, free = program.H, program.Y, program.free
    lags = 1 + np.arange(len(H)) // program.series
    reach = float(program.radius) ** lags  # the size of a coefficient that fills the ball alone
    max_iter = max_iter or 50 * (len(H) + 1)
    (A, losses, bounds), rounding, steps = _follow_paths(program, reach, max_iter)

    exact = EPS * np.einsum("it,it->i", Y, Y) / 2
    sizes = np.maximum(losses, exact) / 2
    settled = (losses - bounds <= tol * sizes) & (rounding <= _PRECISION * sizes)
    if settled.all():
        return Answer(A, losses.sum(), bounds.sum(), steps)

    doubtful = np.flatnonzero(~settled)
    for i, *plain in zip(doubtful, *fit_rows(H, Y[doubtful], free[doubtful]), strict=True):
        A[i], losses[i], bounds[i] = plain
        inside = np.abs(A[i] / reach).sum() <= 1
        if not (inside and losses[i] - bounds[i] <= tol * max(losses[i], exact[i]) / 2):
            kept = free[i]
            aim = min(tol / 2, _PRECISION)
            x, loss, bound, taken = nearest_point(H[kept], Y[i], reach[kept], aim, max_iter)
            if not inside or loss < losses[i]:
                A[i, kept], losses[i] = x, loss
            bounds[i], steps = max(bounds[i], bound), max(steps, taken)
    return Answer(A, losses.sum(), bounds.sum(), steps)


def _follow_paths(
    program: InfinityVar, reach: Floats, max_iter: int
) -> tuple[RowFits, Floats, int]:
    """Substitute X_k = A_k / r^k, which turns each row's bound into the unit l1 ball.

    Also returns how far rounding can have moved each loss, and the most pieces that a path had.
    """
    H = program.H * reach[:, None]
    gram = H @ H.T
    X = np.zeros(program.shape)
    pieces = fit_rows_in_ball(gram, program.Y @ H.T, program.free, max_iter, X)
    X /= np.maximum(np.abs(X).sum(axis=1, keepdims=True), 1.0)

    # By convexity no point of the ball improves on X by more than Frank and Wolfe's gap.
    residual = program.Y - X @ H
    descent = (residual @ H.T) * program.free
    losses = np.einsum("it,it->i", residual, residual) / 2
    gap = np.abs(descent).max(axis=1) - np.einsum("ik,ik->i", descent, X)

    # Rounding enters a loss through the terms of X H, and a gap through the longest vertex.
    lengths, length = np.sqrt(gram.diagonal()), np.sqrt(2 * losses)
    share = EPS * (np.sqrt(len(H)) + 4) * length
    rounding = share * (np.abs(X) @ lengths + length)
    bounds = losses - gap - rounding - share * lengths.max()
    return RowFits(X * reach, losses, np.maximum(bounds, 0.0)), rounding, pieces


ALGORITHMS = {"fast": homotopy}
