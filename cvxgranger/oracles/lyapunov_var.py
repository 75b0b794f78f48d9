"""The oracle of least squares under the Lyapunov-weighted spectral-norm bound."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq

from cvxgranger._base.types import Floats
from cvxgranger.oracles.conic import Attempt, Run
from cvxgranger.oracles.scaled import Scaled, recentred, size_of_all
from cvxgranger.oracles.var import companion, granger_zeros, misfit
from cvxgranger.programs import LyapunovVar
from cvxgranger.programs.accurate import product
from cvxgranger.programs.lyapunov_var import divide_by_weight, weighted_companion


def literal(program: LyapunovVar) -> cp.Problem:
    """minimise ||Y - A H||^2 / 2T subject to the zeros and ||L^-1 companion(A) L||_2 <= r."""
    A = cp.Variable(program.shape, name="A")
    stable = cp.sigma_max(np.linalg.inv(program.L) @ companion(A) @ program.L) <= program.radius
    return cp.Problem(cp.Minimize(misfit(program, A)), [stable, *granger_zeros(program, A)])


def build(program: LyapunovVar) -> cp.Problem:
    """The bound as a matrix inequality that is far smaller than the literal one: see `_Ball`."""
    A = cp.Variable(program.shape, name="A")
    X, U, V = _Ball.around(program, program.inside)
    stable = cp.sigma_max(X + U @ (A - program.inside) @ V) <= 1
    return cp.Problem(cp.Minimize(misfit(program, A)), [stable, *granger_zeros(program, A)])


class _Ball(NamedTuple):
    """The bound, as ||X + U (A - centre) V||_2 <= 1.

    A rotation from the left keeps the norm, and gathers A in the top n rows N. The other rows K are
    constant, so N'N + K'K <= r^2 I reads ||N (r^2 I - K'K)^-1/2||_2 <= 1.
    """

    X: Floats
    U: Floats
    V: Floats

    @classmethod
    def around(cls, program: LyapunovVar, centre: Floats) -> "_Ball":
        n, states = program.shape
        rotation, R = np.linalg.qr(divide_by_weight(program, np.eye(states, n)), mode="complete")
        N, K = np.split(rotation.T @ weighted_companion(program, centre), [n])
        used, directions = np.linalg.eigh(K.T @ K)
        room = np.maximum(program.radius**2 - used, 1e-16)
        root = directions / np.sqrt(room)
        return cls(N @ root, R[:n], product(program.L, root))


def restore(program: LyapunovVar, A: Floats) -> Floats:
    A = A * program.free

    def excess(share: float) -> float:
        return program.norm((1 - share) * A + share * program.inside) - program.radius

    if excess(0) <= 0:
        return A
    share = brentq(excess, 0, 1, xtol=1e-15, rtol=1e-3, disp=False)
    while excess(share) > 0:  # the root is found only roughly, and rounding blurs it
        share = min(1.01 * share + 1e-15, 1.0) if share > 1e-12 else 2 * share + 1e-15
    return (1 - share) * A + share * program.inside


def rounds(program: LyapunovVar, run: Run) -> Iterator[Attempt]:
    around = partial(_solve_around, program, run)
    return recentred(program, program.inside, around, partial(restore, program))


def _solve_around(program: LyapunovVar, run: Run, centre: Floats, margin: float) -> Attempt | None:
    """In the ball, <M, X> is at most M's nuclear norm, for the M of the inequality's dual."""
    n, states = program.shape
    X_centre, U, V = _Ball.around(program, centre)
    lengths = np.linalg.norm(U, axis=0)
    U = U / lengths
    sigma = size_of_all(program, centre)
    metrics = [length * V for length in lengths]
    scaled = Scaled(program, program.free, centre, np.full(n, sigma), metrics)
    X = X_centre + U @ scaled.seen
    stable = cp.bmat([[(1 - margin) * np.eye(n), X], [X.T, np.eye(states)]]) >> 0
    if not run(cp.Problem(cp.Minimize(scaled.loss), [scaled.link, stable])):
        return None
    M = -2 * stable.dual_value[:n, n:]
    most_charged = np.linalg.norm(M, "nuc") - np.vdot(M, X_centre)
    least = scaled.least(U.T @ M, farthest=2 / np.linalg.norm(U, -2)).sum() - most_charged
    return Attempt(scaled.point(), sigma**2 * least)
