"""A proven gap for a point that came from elsewhere, without CVXPY."""

import warnings
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from cvxgranger._base.checks import check_positive
from cvxgranger._base.errors import ConvergenceWarning, InputError
from cvxgranger._base.wording import say
from cvxgranger.programs import Program
from cvxgranger.programs.base import allowed_gap
from cvxgranger.solving.crosscheck import FEASIBLE, malformation
from cvxgranger.solving.dispatch import attempt, check_solver
from cvxgranger.solving.solution import Certificate, Status
from cvxgranger.solving.verdict import undercuts


def certify(
    program: Program, x: ArrayLike, *, tol: float = 1e-6, feasibility: float = FEASIBLE
) -> Certificate:
    """Prove how far x is from optimal, at the cost of one fast solve.

    The dual point that x itself suggests can be far looser than x is. So the lower bound comes from
    the fast solver's dual point, pushed well below `tol`, and the gap is all but the true distance.

    The status is "inaccurate" if that solve found a point better by more than `tol`, and
    "inconclusive", with a warning, if it fell too short to tell. It is "infeasible" if x breaks a
    constraint by more than `feasibility`, or by so much that it beats every feasible point.
    """
    check_solver(type(program), "fast", tol)
    check_positive("feasibility", feasibility)
    if flaw := malformation(program, x):
        raise InputError(f"x cannot be certified. {flaw}")
    began = perf_counter()
    x = np.asarray(x, dtype=float)
    objective, violation = program.objective(x), program.violation(x)
    if violation > feasibility:
        return Certificate("infeasible", objective, np.inf, 0, perf_counter() - began)

    reference = attempt(program, "fast", tol=tol, aim=max(tol / 100, 1e-12)).certificate
    status, gap = _standing(program, objective, violation, reference, tol)
    if status == "inconclusive" or (status == "inaccurate" and reference.status != "optimal"):
        _warn_of(reference, refuted=gap == np.inf and np.isfinite(reference.gap))
    return Certificate(status, objective, gap, reference.iterations, perf_counter() - began)


def _standing(
    program: Program, objective: float, violation: float, reference: Certificate, tol: float
) -> tuple[Status, float]:
    """The status and the gap of a point with this objective."""
    allowed = allowed_gap(program, min(objective, reference.objective), tol)
    gap = objective - reference.objective + reference.gap
    if violation > 0 and gap < -allowed:
        return "infeasible", np.inf
    if violation == 0 and undercuts(program, objective, reference, tol):
        return "inconclusive", np.inf
    if gap <= allowed:
        return "optimal", max(gap, 0.0)
    beaten = objective - reference.objective > allowed
    return ("inaccurate" if beaten else "inconclusive"), (np.inf if np.isnan(gap) else gap)


def _warn_of(reference: Certificate, refuted: bool) -> None:
    if refuted:
        cause = "x lies below its bound, which only an x that exploits rounding should"
    else:
        cause = (
            f"it stopped at a gap of {reference.gap:.1e}, which is part of the gap reported for x"
        )
    message = say(
        "The reference solve of certify failed: {}. Try crosscheck, or raise {tol}.", cause
    )
    warnings.warn(ConvergenceWarning(message), stacklevel=3)
