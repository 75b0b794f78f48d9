"""The oracle of least squares under the infinity-norm bound."""

import cvxpy as cp
import numpy as np

from cvxgranger._types import Floats
from cvxgranger.oracles.var import granger_zeros, misfit
from cvxgranger.programs import InfinityVar


def build(program: InfinityVar) -> cp.Problem:
    """minimise ||Y - A H||^2 / 2T subject to the zeros and sum_k r^-k ||A_k[i]||_1 <= 1.

    This is the stable VAR report's eq. 27 at r = 1. The companion's shift rows have norm 1
    whatever A is, so only its top rows are constrained.
    """
    A = cp.Variable(program.shape, name="A")
    discounts = cp.Parameter(A.shape[1], nonneg=True, value=_discounts(program), name="discounts")
    stable = cp.abs(A) @ discounts <= 1
    return cp.Problem(cp.Minimize(misfit(program, A)), [stable, *granger_zeros(program, A)])


def restore(program: InfinityVar, A: Floats) -> Floats:
    A = A * program.free
    return A / np.maximum(np.abs(A) @ _discounts(program), 1.0)[:, None]


def _discounts(program: InfinityVar) -> Floats:
    by_lag = [float(program.radius) ** -k for k in range(1, program.order + 1)]
    return np.kron(by_lag, np.ones(program.series))
