"""The mLTD: proximal gradient on a working set, with Newton steps where that is slow."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.kernels.lanes import WIDTH
from cvxgranger.programs import Mltd
from cvxgranger.programs.base import Answer, allowed_gap
from cvxgranger.solvers.mltd.dual import Dual, better, extrapolated, scaled_bound, unpenalised_bound
from cvxgranger.solvers.mltd.kernels import centred_step, stationarity
from cvxgranger.solvers.mltd.newton import LARGEST_SYSTEM, Newton
from cvxgranger.solvers.mltd.objective import (
    MltdData,
    embed,
    evaluate,
    frequencies,
    gradient,
    lay_out,
    norms,
    tables_of,
)
from cvxgranger.solvers.working_set import (
    active_sources,
    count_unknowns,
    solve_in_parts,
    working_set,
)

_MEMORY = 10  # a step must improve on the worst of this many recent objectives
_ROUNDING = 1e-14
_FIRST_STEPS = 5  # before any Newton step, however cheap
_MOST_STALLS = 20  # after which rounding, not the method, is what keeps the gap open


class Descent:
    """Proximal gradient, with Barzilai-Borwein steps and a non-monotone line search.

    `frequency` is the share of the data that reaches each column of Z.
    """

    def __init__(self, data: MltdData, frequency: Floats) -> None:
        self.data, self.frequency = data, frequency
        self.step = 1.0  # the length of the next

    def run(
        self, Z: Floats, value: float, G: Floats, sources: Ints, steps: int, goal: float
    ) -> tuple[Floats, int]:
        """Step from Z, whose objective and gradient are given, until stationary over `sources`.

        Stops at an error of `goal`, or after `steps`. Returns the new Z and the steps taken.
        """
        data, tables = self.data, tables_of(self.data, sources)
        groups = data.free, data.borders, data.price, sources
        recent, kkt_violation = deque([value], _MEMORY), np.empty(len(data.price))
        for taken in range(steps):
            if stationarity(Z, G, *groups, kkt_violation) <= goal:
                return Z, taken
            trial = Z.copy()
            while True:
                moved = centred_step(Z, G, self.frequency, *groups, self.step, trial)
                value, P = evaluate(data, tables, trial)
                if value <= max(recent) - 1e-4 * moved / self.step + _ROUNDING:
                    break
                self.step /= 3
                if self.step < 1e-18:
                    self.step = 1.0
                    return Z, taken + 1
            trial_G = gradient(data, tables, P)
            curvature = float(np.vdot(trial - Z, trial_G - G))
            self.step = min(moved / curvature if curvature > 0 else np.inf, 100 * self.step, 1e12)
            Z, G = trial, trial_G
            recent.append(value)
        return Z, steps


def _fast(program: Mltd, tol: float, max_iter: int | None, start: Floats | None) -> Answer:
    return solve_in_parts(
        _gradient_then_newton, _kkt_check, program, tol, max_iter or 20_000, start
    )


def _kkt_check(program: Mltd) -> Callable[[Dual, Ints, Bools], tuple[float, Floats]]:
    """A part's distributions keep their entropy in the whole, and their gradient in its sources.

    So they prove the same bound, unless the gradient is too long in one of the others.
    """
    data, seen, used = lay_out(program)

    def check(dual: Dual, context_of: Ints, chosen: Bools) -> tuple[float, Floats]:
        Q = dual.Q[seen].take(context_of[used], axis=1)
        kkt_violation = norms(data, gradient(data, data.whole, Q) * data.free) - data.price
        return (dual.bound if kkt_violation[~chosen].max() <= 0 else 0.0), kkt_violation

    return check


def _gradient_then_newton(
    program: Mltd, tol: float, max_iter: int, start: Floats | None
) -> tuple[Answer, Dual]:
    """Take gradient steps until they have cost as much as a Newton step, then turn to those.

    The dual point comes back by the program's own categories and contexts.
    """
    data, seen, used = lay_out(program)
    if start is None:
        Z = np.zeros(data.free.shape)
        Z[0] = np.log(data.share.sum(axis=1))
    else:
        Z = np.ascontiguousarray(start[seen].T * data.free)
    everything = np.arange(len(data.price))
    descent = Descent(data, frequencies(data))
    kkt_violation = np.empty(len(everything))
    # Without a penalty only Newton's matrix gives a bound, and here it would be too large.
    has_no_bound = Z.size > LARGEST_SYSTEM and not data.price.any()
    iterations = 0
    dual = Dual(0.0, data.share / data.weight)  # the data have no gradient
    goal = np.inf
    best, best_Z = np.inf, Z  # a gradient step may go uphill
    stalls = 0  # runs of Newton steps that found next to nothing to gain
    while True:
        objective, P = evaluate(data, data.whole, Z)
        if objective < best:
            best, best_Z = objective, Z.copy()
        G = gradient(data, data.whole, P)
        error = stationarity(Z, G, data.free, data.borders, data.price, everything, kkt_violation)
        allowed = allowed_gap(program, best, tol)
        out_of_steps = iterations >= max_iter or stalls == _MOST_STALLS
        may_be_near = error <= 100 * allowed or out_of_steps
        if may_be_near and best - dual.bound > allowed:
            dual = better(dual, _bound(data, Z, P, G, best, allowed))
        if best - dual.bound <= allowed or out_of_steps or (has_no_bound and error <= allowed):
            Q = np.zeros(program.counts.shape[::-1])
            Q[np.ix_(seen, used)] = dual.Q
            answer = Answer(embed(program, seen, best_Z), best, dual.bound, iterations)
            return answer, dual._replace(Q=Q)

        sources, complete = working_set(
            active_sources(Z, program.starts, data.order), kkt_violation
        )
        goal = min(goal, 2 * allowed, error / 4)
        # While violators wait outside the working set, a rough answer will do.
        goal_now = goal if complete else max(goal, error / 10)
        unknowns = count_unknowns(Z, program.starts, data.order, sources)
        steps_left = max_iter - iterations
        steps = min(steps_left, _steps_worth_a_newton_step(data, len(sources), unknowns))
        Z, taken = descent.run(Z, objective, G, sources, steps, goal_now)
        iterations += max(taken, 1)
        fell_short = taken == steps
        if fell_short and steps < steps_left and unknowns <= LARGEST_SYSTEM:
            allowance = partial(allowed_gap, program, tol=tol)
            most = min(steps_left - taken, 200 if complete else 2)
            taken, dual = _newton_steps(data, Z, sources, error, allowance, most, dual)
            iterations += taken
            stalls += best - evaluate(data, data.whole, Z)[0] < allowed


def _newton_steps(
    data: MltdData,
    Z: Floats,
    sources: Ints,
    error: float,
    allowance: Callable[[float], float],
    most: int,
    dual: Dual,
) -> tuple[int, Dual]:
    """Improve Z in place until it is optimal over `sources`. Returns the steps and the best dual."""
    newton = Newton(data, Z, sources, error)
    best = newton.loss + data.price @ norms(data, Z)
    settled = 0  # the steps that had next to nothing left to gain
    for taken in range(1, most + 1):
        moved = newton.advance(allowance(best))
        rounded = newton.rounded()
        objective, _ = evaluate(data, newton.tables, rounded)
        if objective < best:
            best, Z[:] = objective, rounded
        allowed = allowance(best)
        if newton.decrement <= allowed < best - dual.bound:
            Q = extrapolated(data, newton.tables, newton.before, newton.change)
            dual = better(dual, _bound(data, Z, Q, gradient(data, data.whole, Q), best, allowed))
            settled += newton.decrement <= allowed / 100
        if best - dual.bound <= allowed or settled == 4 or not moved:
            return taken, dual
    return most, dual


def _bound(
    data: MltdData, Z: Floats, P: Floats, G: Floats, objective: float, allowed: float
) -> Dual:
    """A lower bound from distributions P with gradient G. The dear one is tried only if needed."""
    dual = scaled_bound(data, P, G)
    if objective - dual.bound > allowed and _as_good_as_unpenalised(data, Z, allowed):
        return better(dual, unpenalised_bound(data, P, spare=allowed / (10 * objective)))
    return dual


def _as_good_as_unpenalised(data: MltdData, Z: Floats, allowed: float) -> bool:
    """Whether the penalty is small enough to ignore in a bound, and that bound is affordable."""
    return Z.size <= LARGEST_SYSTEM and data.price.min() * np.linalg.norm(Z[1:]) < allowed


def _steps_worth_a_newton_step(data: MltdData, sources: int, unknowns: int) -> int:
    """How many gradient steps cost as much as a Newton step."""
    m, pasts = data.share.shape
    tables = sources * data.order
    # Costs are in nanoseconds, roughly.
    gradient_cost = pasts * (tables * math.ceil((m - 1) / WIDTH) + 5 * m + 8) + 2e4
    hessian_cost = pasts * tables**2 * (m * m / 16 + 1)
    newton_cost = hessian_cost + unknowns**3 / 100 + 8 * unknowns**2 + 4e5
    return int(_FIRST_STEPS + newton_cost / gradient_cost)


def largest_lam(program: Mltd) -> float:
    """The smallest lam at which the intercept alone is optimal."""
    data, _, _ = lay_out(program)
    G = gradient(data, data.whole, data.share.sum(axis=1, keepdims=True))
    return float(np.max(norms(data, G * data.free) / program.weights))


ALGORITHMS = {"fast": _fast}
