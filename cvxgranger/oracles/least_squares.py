"""The oracle of least squares with Granger zeros."""

import cvxpy as cp

from cvxgranger._types import Floats
from cvxgranger.oracles.var import granger_zeros, misfit
from cvxgranger.programs import LeastSquares


def build(program: LeastSquares) -> cp.Problem:
    """minimise ||Y - A H||^2 / 2T subject to the zeros (the stable VAR report, eq. 14)."""
    A = cp.Variable(program.shape, name="A")
    return cp.Problem(cp.Minimize(misfit(program, A)), granger_zeros(program, A))


def restore(program: LeastSquares, A: Floats) -> Floats:
    return A * program.free
