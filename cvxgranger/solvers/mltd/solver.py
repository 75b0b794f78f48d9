"""The mLTD: proximal gradient on a working set, with Newton steps where that is slow."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from cvxgranger._types import Floats, Ints
from cvxgranger.programs import Mltd
from cvxgranger.programs.base import Answer, allowed_gap
from cvxgranger.solvers.mltd.dual import foreseen, scaled_bound, unpenalised_bound
from cvxgranger.solvers.mltd.kernels import likelihood
from cvxgranger.solvers.mltd.kernels.gradient import descend
from cvxgranger.solvers.mltd.kernels.lanes import WIDTH
from cvxgranger.solvers.mltd.kernels.likelihood import Rows
from cvxgranger.solvers.mltd.layout import embed, lay_out
from cvxgranger.solvers.mltd.newton import LARGEST_SYSTEM, Newton
from cvxgranger.solvers.working_set import active_sources, count_unknowns, working_set

_MOST_STALLS = 20  # after which rounding, not the method, is what keeps the gap open


def gradient_then_newton(
    program: Mltd, tol: float, max_iter: int | None, start: Floats | None
) -> Answer:
    """Take gradient steps until they have cost as much as a Newton step, then turn to those."""
    max_iter = max_iter or 20_000
    rows, columns, seen = lay_out(program)
    if start is None:
        Z = np.zeros(rows.free.shape)
        Z[0] = np.log(rows.observed[0])
    else:
        Z = np.ascontiguousarray(start[seen].T * rows.free)
    everything = np.arange(len(rows.price))
    P = np.empty_like(rows.share)  # the predictions at Z
    G = np.empty_like(Z)  # the loss's gradient at Z
    promise = np.empty(len(everything))  # how far each source is from stationary
    # Without a penalty only Newton's matrix gives a bound, and here it would be too large.
    has_no_bound = Z.size > LARGEST_SYSTEM and not rows.price.any()
    iterations = 0
    bound = 0.0
    step = 1.0
    goal = np.inf
    best, best_Z = np.inf, Z  # a gradient step may go uphill
    stalls = 0  # runs of Newton steps that found next to nothing to gain
    while True:
        objective = likelihood.evaluate(rows, columns, Z, everything, P)
        if objective < best:
            best, best_Z = objective, Z.copy()
        likelihood.gradient(rows, columns, P, G)
        error = likelihood.stationarity(rows, Z, G, everything, promise)
        allowed = allowed_gap(program, best, tol)
        out_of_steps = iterations >= max_iter or stalls == _MOST_STALLS
        may_be_near = error <= 100 * allowed or out_of_steps
        if may_be_near and best - bound > allowed:
            bound = max(bound, _bound(rows, Z, P, G, best, allowed))
        if best - bound <= allowed or out_of_steps or (has_no_bound and error <= allowed):
            return Answer(embed(program, seen, best_Z), best, bound, iterations)

        sources, complete = working_set(active_sources(Z, rows.starts, rows.order), promise)
        goal = min(goal, 2 * allowed, error / 4)
        # While promising sources wait outside the working set, a rough answer will do.
        goal_now = goal if complete else max(goal, error / 10)
        unknowns = count_unknowns(Z, rows.starts, rows.order, sources)
        steps_left = max_iter - iterations
        steps = min(steps_left, _steps_worth_a_newton_step(rows, len(sources), unknowns))
        taken, step = descend(rows, Z, sources, step, steps, goal_now)
        iterations += max(taken, 1)
        fell_short = taken == steps
        if fell_short and steps < steps_left and unknowns <= LARGEST_SYSTEM:
            allowance = partial(allowed_gap, program, tol=tol)
            most = min(steps_left - taken, 200 if complete else 2)
            taken, proven = _newton_steps(rows, Z, sources, error, allowance, most)
            iterations += taken
            bound = max(bound, proven)
            stalls += best - likelihood.evaluate(rows, columns, Z, everything, P) < allowed


def _newton_steps(
    rows: Rows,
    Z: Floats,
    sources: Ints,
    error: float,
    allowance: Callable[[float], float],
    most: int,
) -> tuple[int, float]:
    """Improve Z in place until it is optimal over `sources`. Returns the steps taken and a bound."""
    newton = Newton(rows, Z, sources, error)
    all_columns = likelihood.reach(rows, np.arange(len(rows.price)))
    P, G = np.empty_like(rows.share), np.empty_like(Z)
    best = likelihood.evaluate(rows, newton.columns, Z, sources, P)
    bound = 0.0
    settled = 0  # the steps that had next to nothing left to gain
    for taken in range(1, most + 1):
        moved = newton.advance(allowance(best))
        rounded = newton.rounded()
        objective = likelihood.evaluate(rows, newton.columns, rounded, sources, P)
        if objective < best:
            best, Z[:] = objective, rounded
        allowed = allowance(best)
        if newton.decrement <= allowed < best - bound:
            Q = foreseen(rows, newton.columns, newton.before, newton.change)
            likelihood.gradient(rows, all_columns, Q, G)
            bound = max(bound, _bound(rows, Z, Q, G, best, allowed))
            settled += newton.decrement <= allowed / 100
        if best - bound <= allowed or settled == 4 or not moved:
            return taken, bound
    return most, bound


def _bound(rows: Rows, Z: Floats, P: Floats, G: Floats, objective: float, allowed: float) -> float:
    """A lower bound from distributions P with gradient G. The dear one is tried only if needed."""
    bound = scaled_bound(rows, P, G)
    if objective - bound > allowed and _as_good_as_unpenalised(rows, Z, allowed):
        return max(bound, unpenalised_bound(rows, P, spare=allowed / (10 * objective)))
    return bound


def _as_good_as_unpenalised(rows: Rows, Z: Floats, allowed: float) -> bool:
    """Whether the penalty is small enough to ignore in a bound, and that bound is affordable."""
    return Z.size <= LARGEST_SYSTEM and rows.price.min() * np.linalg.norm(Z[1:]) < allowed


def _steps_worth_a_newton_step(rows: Rows, sources: int, unknowns: int) -> int:
    """How many gradient steps cost as much as a Newton step, up to about a third of a second."""
    m, pasts = rows.share.shape
    tables = sources * rows.order
    # Costs are in nanoseconds, roughly.
    gradient_cost = pasts * (tables * math.ceil(m / WIDTH) + 5 * m + 8) + 4e3
    hessian_cost = pasts * tables**2 * (m * m / 16 + 1)
    newton_cost = hessian_cost + unknowns**3 / 100 + 8 * unknowns**2 + 4e5
    return int(min(3 + newton_cost / gradient_cost, 2 + 3e8 / gradient_cost))


def largest_lam(program: Mltd) -> float:
    """The smallest lam at which the intercept alone is optimal."""
    rows, _, _ = lay_out(program)
    G = np.outer(rows.frequency, rows.observed[0]) - rows.observed
    return max(likelihood.group_norm(rows, G, j) / w for j, w in enumerate(program.weights))


ALGORITHMS = {"fast": gradient_then_newton}
