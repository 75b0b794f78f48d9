"""A proven gap for a point that came from elsewhere, without CVXPY."""

from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from cvxgranger._checks import check_positive
from cvxgranger._errors import InputError
from cvxgranger.programs import Program
from cvxgranger.programs.base import allowed_gap
from cvxgranger.solving.crosscheck import FEASIBLE, malformation
from cvxgranger.solving.dispatch import attempt, check_solver
from cvxgranger.solving.solution import Certificate, Status


def certify(
    program: Program, x: ArrayLike, *, tol: float = 1e-6, feasibility: float = FEASIBLE
) -> Certificate:
    """Prove how far x is from optimal, at the cost of one fast solve.

    The dual point that x itself suggests can be far looser than x is. So the lower bound comes from
    the fast solver's dual point, pushed well below `tol`, and the gap is all but the true distance.
    The status is "infeasible" if x breaks a constraint by more than `feasibility`.
    """
    check_solver(type(program), "fast", tol)
    check_positive("feasibility", feasibility)
    if flaw := malformation(program, x):
        raise InputError(f"x cannot be certified. {flaw}")
    began = perf_counter()
    x = np.asarray(x, dtype=float)
    objective = program.objective(x)
    if program.violation(x) > feasibility:
        return Certificate("infeasible", objective, np.inf, 0, perf_counter() - began)
    reference = attempt(program, "fast", tol=max(tol / 100, 1e-12)).certificate
    gap = max(objective - reference.objective + reference.gap, 0.0)
    near_enough = gap <= allowed_gap(program, objective, tol) < np.inf
    status: Status = "optimal" if near_enough else "inaccurate"
    return Certificate(status, objective, gap, reference.iterations, perf_counter() - began)
