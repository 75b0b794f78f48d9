"""The oracle of least squares under the infinity-norm bound."""

from collections.abc import Iterator
from functools import partial

import cvxpy as cp
import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.oracles.conic import Attempt, Run
from cvxgranger.oracles.scaled import Scaled, recentred, size_of_rows
from cvxgranger.oracles.var import companion, granger_zeros, misfit
from cvxgranger.programs import InfinityVar


def literal(program: InfinityVar) -> cp.Problem:
    """The stable-VAR paper's eq. 27, for the model whose roots are those of A over the radius."""
    A = cp.Variable(program.shape, name="A")
    lags = np.repeat(np.arange(1.0, program.order + 1), program.series)
    stable = cp.norm(companion(A @ np.diag(program.radius**-lags)), "inf") <= 1
    return cp.Problem(cp.Minimize(misfit(program, A)), [stable, *granger_zeros(program, A)])


def build(program: InfinityVar) -> cp.Problem:
    """The shift rows have norm 1 whatever A is, which leaves sum_k r^-k ||A_k[i]||_1 <= 1."""
    A = cp.Variable(program.shape, name="A")
    discounts = cp.Parameter(A.shape[1], nonneg=True, value=_discounts(program), name="discounts")
    stable = cp.abs(A) @ discounts <= 1
    return cp.Problem(cp.Minimize(misfit(program, A)), [stable, *granger_zeros(program, A)])


def restore(program: InfinityVar, A: Floats) -> Floats:
    A = A * program.free
    return A / np.maximum(np.abs(A) @ _discounts(program), 1.0)[:, None]


def rounds(program: InfinityVar, run: Run) -> Iterator[Attempt]:
    around = partial(_solve_around, program, run)
    return recentred(program, np.zeros(program.shape), around, partial(restore, program))


def _solve_around(program: InfinityVar, run: Run, centre: Floats, margin: float) -> Attempt | None:
    """In X = A * discounts each row lies in the unit l1 ball, where <slope, X> <= max |slope|."""
    sigma, discounts = size_of_rows(program, centre), _discounts(program)
    scaled = Scaled(program, program.free, centre, sigma, [np.diag(discounts)] * program.series)
    X_centre = centre * discounts
    stable = cp.sum(cp.abs(X_centre + scaled.seen), axis=1) <= 1 - margin
    if not run(cp.Problem(cp.Minimize(scaled.loss), [scaled.link, stable])):
        return None
    slope = scaled.slope() * program.free
    most_charged = np.abs(slope).max(axis=1) - np.sum(slope * X_centre, axis=1)
    least = scaled.least(slope, farthest=2.0) - most_charged
    return Attempt(scaled.point(), sigma**2 @ np.maximum(least, 0.0))


def _discounts(program: InfinityVar) -> Floats:
    by_lag = [float(program.radius) ** -k for k in range(1, program.order + 1)]
    return np.kron(by_lag, np.ones(program.series))
