"""Solve oracles together with a modeller's own constraints and penalties."""

from collections.abc import Sequence

import cvxpy as cp

from cvxgranger._errors import InputError, SolverError
from cvxgranger.oracles import conic
from cvxgranger.oracles.additions import Addition, checked, holds_infinity

# How CVXPY and the solvers turn down a cone that they lack, or numbers that they cannot use.
_REFUSALS = (cp.SolverError, cp.DCPError, cp.error.ParameterError, NotImplementedError, ValueError)


def solve_extended(
    problems: Sequence[cp.Problem], additions: object, solver: str, tol: float
) -> tuple[float, float, int]:
    """Minimise the sum of the objectives. Returns its value, the solver's gap and its iterations."""
    added = checked(additions)
    problem = _joined(problems, added)
    for settings in conic.attempts(solver, tol, None):
        try:
            reached = conic.run(problem, solver, settings)
        except _REFUSALS as error:
            raise _refusal(solver, added, str(error)) from error
        if problem.status in (cp.INFEASIBLE, cp.UNBOUNDED):
            raise InputError(
                f"With the additions the program is {problem.status}. Check them against each "
                "other, and against the fit's zeros: fit_var keeps none with zeros='none'."
            )
        if problem.status == cp.OPTIMAL:
            break
    if reached is None and any(map(holds_infinity, added)):
        raise _refusal(solver, added, "it found no point")
    if reached is None:
        raise SolverError(f"Solver {solver!r} found no point. Try the other of clarabel and scs.")
    return float(problem.value), reached.gap + reached.residual, reached.iterations


def _joined(problems: Sequence[cp.Problem], added: list[Addition]) -> cp.Problem:
    objective = sum(problem.objective.expr for problem in problems)
    constraints = [constraint for problem in problems for constraint in problem.constraints]
    for addition in added:
        if isinstance(addition, cp.Constraint):
            constraints.append(addition)
        else:
            objective += addition
    return cp.Problem(cp.Minimize(objective), constraints)


def _refusal(solver: str, added: list[Addition], reason: str) -> InputError:
    if any(map(holds_infinity, added)):
        remedy = "They hold an infinite number: use finite ones, and leave out a bound of infinity."
    else:
        remedy = "Restate them with continuous variables, or try the other of clarabel and scs."
    return InputError(
        f"Solver {solver!r} cannot take the additions ({reason.rstrip('.')}). {remedy}"
    )
