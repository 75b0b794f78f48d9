"""The oracle of the sparse VAR."""

from collections.abc import Iterator
from functools import partial

import cvxpy as cp
import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.oracles import least_squares
from cvxgranger.oracles.conic import Attempt, Run
from cvxgranger.oracles.scaled import Scaled, recentred, size_of_all
from cvxgranger.oracles.var import companion, granger_zeros, misfit
from cvxgranger.programs import LeastSquares, SparseVar

Epigraph = tuple[cp.Expression, list[cp.Constraint]]


def literal(program: SparseVar) -> cp.Problem:
    """Abbas et al., section 3: a pair's lags are a sum of latent vectors, on lags 1 to k each."""
    n, p = program.series, program.order
    A = cp.Variable(program.shape, name="A")
    LOG, constraints = 0, granger_zeros(program, A)
    for i, j in np.ndindex(n, n):
        latent = [cp.Variable(k) for k in range(1, p + 1)]
        LOG += sum(np.sqrt(v.size) * cp.norm(v) for v in latent)
        constraints.append(A[i, j::n] == sum(np.eye(p, v.size) @ v for v in latent))
    penalty = program.lam * LOG + program.gamma * cp.sigma_max(companion(A))
    return cp.Problem(cp.Minimize(misfit(program, A) + penalty), constraints)


def build(program: SparseVar) -> cp.Problem:
    """Both penalties as small epigraphs. The literal form is out of reach at 8 series and 40 lags."""
    A = cp.Variable(program.shape, name="A")
    penalty, constraints = penalties(program, A)
    objective = cp.Minimize(misfit(program, A) + penalty)
    return cp.Problem(objective, [*granger_zeros(program, A), *constraints])


def penalties(program: SparseVar, A: cp.Expression) -> Epigraph:
    """Each penalty whose weight is not 0, with that weight as a parameter."""
    total, constraints = cp.Constant(0), []
    for name, norm in (("lam", log_norm), ("gamma", companion_norm)):
        if weight := getattr(program, name):
            value, epigraph = norm(A)
            total += cp.Parameter(nonneg=True, value=weight, name=name) * value
            constraints += epigraph
    return total, constraints


def log_norm(A: cp.Expression, weights: Floats | None = None) -> Epigraph:
    """LOG(a) = min sum_k (a_k^2 / s_k + s_k) / 2 over s_1 >= s_2 >= ... >= 0, for every pair."""
    series = A.shape[0]
    s = cp.Variable(A.shape, name="lag_scale")
    q = cp.Variable(A.shape, name="lag_ratio")
    sides = cp.vstack([cp.vec(2 * A, order="C"), cp.vec(q - s, order="C")])
    constraints = [cp.SOC(cp.vec(q + s, order="C"), sides)]  # a^2 <= q s, entry by entry
    if A.shape[1] > series:
        constraints.append(s[:, :-series] >= s[:, series:])
    return cp.sum(q + s if weights is None else cp.multiply(weights, q + s)) / 2, constraints


def companion_norm(A: cp.Expression, shift: float = 1.0) -> Epigraph:
    """||companion(A)||_2 <= t when sum_{k<p} A_k A_k' / (t - 1/t) + A_p A_p' / t <= t I.

    That is the Schur complement of companion' companion <= t^2 I. As a matrix inequality it has the
    shape of an arrow, which Clarabel splits into small cones. `shift` multiplies the shift rows.
    """
    series, states = A.shape
    t = cp.Variable(name="companion_norm")
    if states == series:
        return t, [cp.bmat([[t * np.eye(series), A], [A.T, t * np.eye(series)]]) >> 0]
    u = cp.Variable(name="shift_slack")
    last_lag = np.arange(states) >= states - series
    arrow = cp.bmat([[t * np.eye(series), A], [A.T, cp.diag(u * ~last_lag + t * last_lag)]])
    return t, [u <= t - cp.quad_over_lin(shift, t), arrow >> 0]


def restore(program: SparseVar, A: Floats) -> Floats:
    return A * program.free


def rounds(program: SparseVar, run: Run) -> Iterator[Attempt]:
    if program.lam > 0 or program.gamma > 0:
        around = partial(_solve_around, program, run)
        yield from recentred(program, np.zeros(program.shape), around, partial(restore, program))
    else:
        yield from least_squares.rounds(
            LeastSquares(H=program.H, Y=program.Y, free=program.free), run
        )


def _solve_around(program: SparseVar, run: Run, centre: Floats, _: float) -> Attempt | None:
    """X is A at the larger penalty's price, so none of its rows is longer than 1 at the optimum."""
    n, states = program.shape
    sigma, larger = size_of_all(program, centre), max(program.lam, program.gamma)
    price = larger / sigma**2
    scaled = Scaled(program, program.free, centre, np.full(n, sigma), [price * np.eye(states)] * n)
    X_centre = price * centre
    X = X_centre + scaled.seen
    lam, gamma, shift = program.lam / larger, program.gamma / larger, program.gamma / sigma**2
    sparsity, of_sparsity = log_norm(lam * X) if lam else (0, [])
    spectral, of_spectral = companion_norm(gamma * X, shift) if gamma else (0, [])
    objective = cp.Minimize(scaled.loss + sparsity + spectral)
    if not run(cp.Problem(objective, [scaled.link, *of_sparsity, *of_spectral])):
        return None

    # A plane below each penalty. LOG takes what it can of the slope that the other one leaves.
    slope, offset = np.zeros(program.shape), 0.0
    if gamma:
        slope, offset = _below_companion_norm(of_spectral[-1].dual_value, n, shift)
        slope *= gamma
    slope += _within_log_dual_ball((scaled.slope() - slope) * program.free, lam)
    least = scaled.least(slope, farthest=2.0).sum() + np.vdot(slope, X_centre) + offset
    return Attempt(scaled.point(), sigma**2 * least)


def _within_log_dual_ball(slope: Floats, lam: float) -> Floats:
    """Shrink each pair's lags u until ||u[:k]|| <= lam sqrt(k) for every k."""
    by_lag = slope.reshape(len(slope), -1, len(slope))  # [target, lag - 1, source]
    k = np.arange(1, by_lag.shape[1] + 1)[:, None]
    dual_norms = np.sqrt(np.cumsum(by_lag**2, axis=1) / k).max(axis=1, keepdims=True)
    keep = np.divide(lam, dual_norms, out=np.ones_like(dual_norms), where=dual_norms > lam)
    return (keep * by_lag).reshape(slope.shape)


def _below_companion_norm(dual: Floats, series: int, shift: float) -> tuple[Floats, float]:
    """A slope and an offset with <slope, A> + offset <= t, from any dual of the arrow.

    For W >= 0, <W, arrow> >= 0 reads <slope, A> <= trace(W) t - early shift^2 / t, where `early` is
    W's trace over the lags before the last. The offset is the least that this leaves of t.
    """
    values, vectors = np.linalg.eigh(dual)
    W = vectors * np.maximum(values, 0.0) @ vectors.T
    W /= max(np.trace(W), 1.0)
    slope = -2 * W[:series, series:]
    if len(W) == 2 * series:  # order 1 has no shift rows
        return slope, 0.0
    spare, early = max(1 - np.trace(W), 0.0), np.trace(W[series:-series, series:-series])
    # The least of spare t + early shift^2 / t, over t >= shift.
    return slope, shift * (2 * np.sqrt(spare * early) if early > spare else spare + early)
