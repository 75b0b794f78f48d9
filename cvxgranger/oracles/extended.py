"""Solve oracles together with a modeller's own constraints and penalties."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp

from cvxgranger._errors import InputError, SolverError
from cvxgranger.oracles import conic


def solve_extended(
    problems: Sequence[cp.Problem], additions: Any, solver: str, tol: float
) -> tuple[float, float, int]:
    """Minimise the sum of the objectives. Returns its value, the solver's gap and its iterations."""
    objective = sum(problem.objective.expr for problem in problems)
    constraints = [constraint for problem in problems for constraint in problem.constraints]
    for addition in additions if isinstance(additions, list | tuple) else [additions]:
        if isinstance(addition, cp.Constraint) and addition.is_dcp():
            constraints.append(addition)
        elif isinstance(addition, cp.Expression) and addition.is_scalar() and addition.is_convex():
            objective += addition
        else:
            raise InputError(
                f"additions must return DCP constraints and convex scalar penalties, not {addition}."
            )
    problem = cp.Problem(cp.Minimize(objective), constraints)
    for settings in conic.attempts(solver, tol, None):
        reached = conic.run(problem, solver, settings)
        if problem.status in (cp.INFEASIBLE, cp.UNBOUNDED):
            raise InputError(
                f"With the additions the program is {problem.status}. Check them against each "
                "other, and against the fit's zeros: fit_var keeps none with zeros='none'."
            )
        if problem.status == cp.OPTIMAL:
            break
    if reached is None:
        raise SolverError(f"Solver {solver!r} found no point. Try the other of clarabel and scs.")
    return float(problem.value), reached.gap + reached.residual, reached.iterations
