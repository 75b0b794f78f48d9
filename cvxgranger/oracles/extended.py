"""Solve oracles together with a modeller's own constraints and penalties."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from cvxgranger._errors import InputError, SolverError
from cvxgranger._types import Floats
from cvxgranger.oracles import conic, sparse_var
from cvxgranger.oracles.additions import Addition, checked, holds_infinity
from cvxgranger.oracles.scaled import Scaled, size_of_all
from cvxgranger.programs import SparseVar
from cvxgranger.programs.var import VarProgram

# How CVXPY and the solvers turn down a cone that they lack, or numbers that they cannot use.
_REFUSALS = (cp.SolverError, cp.DCPError, cp.error.ParameterError, NotImplementedError, ValueError)


def around(program: VarProgram, optimum: Floats) -> cp.Problem:
    """A fit's first program in the variable "A", with its loss well scaled near its own optimum."""
    sigma = size_of_all(program, optimum)
    # A move of `reach` is as large as the optimum's largest term, or else as the target itself.
    regressors = np.linalg.norm(program.H, axis=1)
    regressors[regressors == 0] = 1.0
    terms = np.maximum(np.abs(optimum * regressors).max(axis=1), np.linalg.norm(program.Y, axis=1))
    reach = np.outer(np.where(terms > 0, terms, 1.0), 1 / regressors)
    metrics = [np.diag(1 / row) for row in reach]
    scaled = Scaled(program, program.free, optimum, np.full(program.series, sigma), metrics)

    A = cp.Variable(program.shape, name="A")
    objective = sigma**2 * (scaled.loss + scaled.constant)
    constraints = [scaled.link, cp.multiply(1 / reach, A - optimum) == scaled.seen]
    if isinstance(program, SparseVar):
        penalty, epigraphs = sparse_var.penalties(program, A)
        objective, constraints = objective + penalty, constraints + epigraphs
    return cp.Problem(cp.Minimize(objective), constraints)


def solve_extended(
    problems: Sequence[cp.Problem], additions: object, size: float, solver: str, tol: float
) -> tuple[float, float, int]:
    """Minimise the sum of the objectives, which without the additions is about `size`.

    Returns its value, the solver's own estimate of its gap, and the iterations.
    """
    added = checked(additions)
    problem = _joined(problems, added, size)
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
    return size * float(problem.value), size * (reached.gap + reached.residual), reached.iterations


def _joined(problems: Sequence[cp.Problem], added: list[Addition], size: float) -> cp.Problem:
    objective = sum(problem.objective.expr for problem in problems)
    constraints = [constraint for problem in problems for constraint in problem.constraints]
    for addition in added:
        if isinstance(addition, cp.Constraint):
            constraints.append(addition)
        else:
            objective += addition
    return cp.Problem(cp.Minimize(objective / size), constraints)


def _refusal(solver: str, added: list[Addition], reason: str) -> InputError:
    if any(map(holds_infinity, added)):
        remedy = "They hold an infinite number: use finite ones, and leave out a bound of infinity."
    else:
        remedy = "Restate them with continuous variables, or try the other of clarabel and scs."
    return InputError(
        f"Solver {solver!r} cannot take the additions ({reason.rstrip('.')}). {remedy}"
    )
