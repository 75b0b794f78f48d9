"""The oracle of least squares under the Lyapunov-weighted spectral-norm bound."""

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq

from cvxgranger._types import Floats
from cvxgranger.oracles.var import granger_zeros, misfit
from cvxgranger.programs import LyapunovVar


def build(program: LyapunovVar) -> cp.Problem:
    """minimise ||Y - A H||^2 / 2T subject to the zeros and ||L^-1 companion(A) L||_2 <= r.

    A rotation from the left keeps the norm, and gathers A in the top n rows N. The other rows K are
    constant, so the bound N'N + K'K <= r^2 I reads ||N (r^2 I - K'K)^-1/2||_2 <= 1. That matrix
    inequality is far smaller than the literal one, and better scaled.
    """
    A = cp.Variable(program.shape, name="A")
    L = program.L
    n, states = program.shape
    weight = np.linalg.qr(np.linalg.inv(L)).R
    shifted = weight[:, n:] @ L[:-n]
    N = weight[:n, :n] @ A @ L + shifted[:n]
    K = shifted[n:]
    room, directions = np.linalg.eigh(program.radius**2 * np.eye(states) - K.T @ K)
    stable = cp.sigma_max(N @ (directions / np.sqrt(room))) <= 1
    return cp.Problem(cp.Minimize(misfit(program, A)), [stable, *granger_zeros(program, A)])


def restore(program: LyapunovVar, A: Floats) -> Floats:
    A = A * program.free

    def excess(share: float) -> float:
        return program.norm(A + share * (program.inside - A)) - program.radius

    if excess(0) <= 0:
        return A
    least_share = brentq(excess, 0, 1, xtol=1e-14)
    return A + least_share * (program.inside - A)
