"""The oracle of least squares with Granger zeros."""

from collections.abc import Iterator
from functools import partial

import cvxpy as cp
import numpy as np

from cvxgranger._base.types import Bools, Floats
from cvxgranger.oracles.conic import Attempt, Run
from cvxgranger.oracles.scaled import Scaled, independent, recentred, size_of_rows
from cvxgranger.oracles.var import granger_zeros, misfit
from cvxgranger.programs import LeastSquares
from cvxgranger.programs.var import ROUNDING


def literal(program: LeastSquares) -> cp.Problem:
    """minimise ||Y - A H||^2 / 2T subject to the zeros (the stable-VAR paper, eq. 14)."""
    A = cp.Variable(program.shape, name="A")
    return cp.Problem(cp.Minimize(misfit(program, A)), granger_zeros(program, A))


def build(program: LeastSquares) -> cp.Problem:
    """The literal form is compact already."""
    return literal(program)


def restore(program: LeastSquares, A: Floats) -> Floats:
    return A * program.free


def rounds(program: LeastSquares, run: Run) -> Iterator[Attempt]:
    free = np.zeros_like(program.free)
    for i, allowed in enumerate(program.free):
        free[i, np.flatnonzero(allowed)[independent(program.H[allowed])]] = True
    # If doubles cannot hold the optimum, a ridge at the level of rounding finds a point that they can.
    for ridge in (0.0, ROUNDING):
        around = partial(_solve_around, program, run, free, ridge)
        yield from recentred(program, np.zeros(program.shape), around, partial(restore, program))


def _solve_around(
    program: LeastSquares, run: Run, free: Bools, ridge: float, centre: Floats, _: float
) -> Attempt | None:
    sigma = size_of_rows(program, centre)
    lengths = np.linalg.norm(program.H, axis=1)
    V = np.diag(ridge * lengths) if ridge else np.zeros((len(lengths), 1))
    scaled = Scaled(program, free, centre, sigma, [V / size for size in sigma])
    if not run(cp.Problem(cp.Minimize(scaled.loss + cp.sum_squares(scaled.seen)), [scaled.link])):
        return None
    if ridge:
        return Attempt(scaled.point(), -np.inf)
    least = scaled.least(np.zeros(scaled.seen.shape), farthest=0.0)
    return Attempt(scaled.point(), sigma**2 @ np.maximum(least, 0.0))
