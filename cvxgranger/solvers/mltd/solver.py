"""The mLTD: proximal gradient on a working set, with Newton steps where that is slow."""

import numpy as np

from cvxgranger._types import Bools, Floats, Ints
from cvxgranger.programs import Mltd
from cvxgranger.programs.base import Answer, allowed_gap
from cvxgranger.solvers.mltd.dual import scaled_bound, unpenalised_bound
from cvxgranger.solvers.mltd.kernels import likelihood
from cvxgranger.solvers.mltd.kernels.gradient import descend
from cvxgranger.solvers.mltd.kernels.likelihood import Rows
from cvxgranger.solvers.mltd.newton import LARGEST_SYSTEM, newton_step
from cvxgranger.solvers.working_set import active_sources, working_set

_NEVER = 40.0  # a logit this far below the others is a probability under rounding


def _lay_out(program: Mltd) -> tuple[Rows, Ints, Bools]:
    """The rows that occur, the columns that they reach, and the target's categories that occur.

    The intercept is left wholly free, whatever the coding.
    """
    counts = np.ascontiguousarray(program.counts.T)
    totals, seen = counts.sum(axis=0), counts.sum(axis=1) > 0
    used = np.flatnonzero(totals)
    free = np.array(program.free[seen].T, order="C")
    free[0] = True
    rows = Rows(
        share=counts[seen].take(used, axis=1) / totals.sum(),
        weight=totals[used] / totals.sum(),
        contexts=program.contexts.take(used, axis=0),
        starts=program.starts,
        order=program.order,
        price=program.lam * np.array(program.weights),
        free=free,
        frequency=np.empty(len(free)),
        observed=np.empty(free.shape),
    )
    columns = likelihood.reach(rows, np.arange(len(rows.price)))
    likelihood.column_sums(columns, rows.share, rows.observed)
    rows.frequency[:] = rows.observed.sum(axis=1)
    return rows, columns, seen


def _embed(program: Mltd, seen: Bools, Z: Floats) -> Floats:
    """Return to x. A category that never occurs has no finite optimum, so it goes far below."""
    x = np.zeros(program.shape)
    x[seen] = Z.T
    x[seen, 0] -= Z[0].mean()
    if not seen.all():
        x[~seen, 0] = (
            -_NEVER - np.maximum.reduceat(np.abs(Z).max(axis=1), program.starts[:-1]).sum()
        )
    if program.coding == "baseline":
        x[:, 0] -= x[-1, 0]
    return x


def gradient_then_newton(
    program: Mltd, tol: float, max_iter: int | None, start: Floats | None
) -> Answer:
    """Take gradient steps until they have cost as much as a Newton step, then one of those."""
    (rows, columns, seen), max_iter = _lay_out(program), max_iter or 20_000
    everything, m = np.arange(len(rows.price)), len(rows.share)
    Z = np.zeros(rows.free.shape)
    Z[0] = np.log(rows.observed[0])
    if start is not None:
        Z = np.ascontiguousarray(start[seen].T * rows.free)
    P, G, promise = np.empty_like(rows.share), np.empty_like(Z), np.empty(len(everything))
    iterations, bound, step, goal = 0, 0.0, 1.0, np.inf
    while True:
        active = active_sources(Z, rows.starts, rows.order)
        objective = likelihood.evaluate(rows, columns, Z, everything, P)
        likelihood.gradient(rows, columns, P, G)
        error = likelihood.stationarity(rows, Z, G, everything, promise)
        allowed = allowed_gap(program, objective, tol)
        if error <= 100 * allowed or iterations >= max_iter:  # else the gap cannot be small yet
            bound = max(bound, scaled_bound(rows, P, G))
            negligible = rows.price.min() * np.linalg.norm(Z[1:]) < allowed
            if negligible and objective - bound > allowed and Z.size <= LARGEST_SYSTEM:
                bound = max(bound, unpenalised_bound(rows, P))
        hopeless = Z.size > LARGEST_SYSTEM and not rows.price.any() and error <= allowed
        if objective - bound <= allowed or iterations >= max_iter or hopeless:
            return Answer(_embed(program, seen, Z), objective, bound, iterations)

        goal = min(goal, 2 * allowed, error / 4)
        sources, complete = working_set(active, promise)
        tables = len(sources) * rows.order
        unknowns = m * (1 + rows.order * np.diff(rows.starts)[sources * rows.order].sum())
        # Costs are in nanoseconds, roughly; only their ratio matters.
        gradient_cost = P.shape[1] * (tables * -(-m // 4) + 5 * m + 8) + 4e3
        newton_cost = (
            P.shape[1] * tables**2 * (m * m / 16 + 1) + unknowns**3 / 100 + 8 * unknowns**2 + 4e5
        )
        most = max_iter - iterations
        steps = int(min(most, 3 + newton_cost / gradient_cost, 2 + 3e8 / gradient_cost))
        taken, step = descend(
            rows, Z, sources, step, steps, goal if complete else max(goal, error / 10)
        )
        iterations += max(taken, 1)
        if taken == steps < most and unknowns <= LARGEST_SYSTEM:
            newton_step(rows, Z, damping=np.clip(error * 1e-4, 1e-14, 1e-4))
            iterations += 1


def largest_lam(program: Mltd) -> float:
    """The smallest lam at which the intercept alone is optimal."""
    rows = _lay_out(program)[0]
    G = np.outer(rows.frequency, rows.observed[0]) - rows.observed
    return max(likelihood.group_norm(rows, G, j) / w for j, w in enumerate(program.weights))


ALGORITHMS = {"fast": gradient_then_newton}
