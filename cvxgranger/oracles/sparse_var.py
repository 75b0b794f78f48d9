"""The oracle of the sparse VAR.

Both penalties are written as small epigraphs. The paper's literal forms (a latent vector for each
group, and sigma_max of the whole companion) have the same optimum, which the tests check, but they
are out of a conic solver's reach at 8 series and 40 lags.
"""

import cvxpy as cp
import numpy as np

from cvxgranger._types import Floats
from cvxgranger.oracles.var import granger_zeros, misfit
from cvxgranger.programs import SparseVar

Epigraph = tuple[cp.Expression, list[cp.Constraint]]


def build(program: SparseVar) -> cp.Problem:
    """minimise ||Y - A H||^2 / 2T + lam sum_ij LOG(a_ij) + gamma ||companion(A)||_2.

    This is the program of Abbas et al., section 3, for any number of series.
    """
    A = cp.Variable(program.shape, name="A")
    objective = misfit(program, A)
    constraints = granger_zeros(program, A)
    penalties = [("lam", program.lam, log_norm), ("gamma", program.gamma, companion_norm)]
    for name, weight, norm in penalties:
        if weight > 0:
            value, epigraph = norm(A)
            objective += cp.Parameter(nonneg=True, value=weight, name=name) * value
            constraints += epigraph
    return cp.Problem(cp.Minimize(objective), constraints)


def log_norm(A: cp.Expression) -> Epigraph:
    """LOG(a) = min sum_k (a_k^2 / s_k + s_k) / 2 over s_1 >= s_2 >= ... >= 0, for every pair."""
    series = A.shape[0]
    s = cp.Variable(A.shape, name="lag_scale")
    q = cp.Variable(A.shape, name="lag_ratio")
    sides = cp.vstack([cp.vec(2 * A, order="C"), cp.vec(q - s, order="C")])
    constraints = [cp.SOC(cp.vec(q + s, order="C"), sides)]  # a^2 <= q s, entry by entry
    if A.shape[1] > series:
        constraints.append(s[:, :-series] >= s[:, series:])
    return cp.sum(q + s) / 2, constraints


def companion_norm(A: cp.Expression) -> Epigraph:
    """||companion(A)||_2 <= t when sum_{k<p} A_k A_k' / (t - 1/t) + A_p A_p' / t <= t I.

    That is the Schur complement of companion' companion <= t^2 I. As a matrix inequality it has the
    shape of an arrow, which Clarabel splits into small cones.
    """
    series, states = A.shape
    if states == series:
        return cp.sigma_max(A), []
    t, u = cp.Variable(name="companion_norm"), cp.Variable(name="shift_slack")
    last_lag = np.arange(states) >= states - series
    arrow = cp.bmat([[t * np.eye(series), A], [A.T, cp.diag(u * ~last_lag + t * last_lag)]])
    return t, [u <= t - cp.inv_pos(t), arrow >> 0]


def restore(program: SparseVar, A: Floats) -> Floats:
    return A * program.free
