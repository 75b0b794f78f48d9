"""The assertion that turns a strategy into a complete property test of a solver."""

import numpy as np
from hypothesis import assume, currently_in_test_context

from cvxgranger.programs.base import Program, arguments_of
from cvxgranger.solving.crosscheck import FEASIBLE, OwnSolver, crosscheck
from cvxgranger.solving.dispatch import Solver


def assert_solves(
    program: Program,
    solver: OwnSolver | Solver,
    *,
    tol: float = 2e-6,
    feasibility: float = FEASIBLE,
) -> None:
    """Fail unless the solver's answer is feasible, and within `tol` of the oracle's objective.

    The message ends with code that rebuilds the program. Under hypothesis, a program that no oracle
    can solve is discarded; elsewhere it fails, for nothing was shown.
    """
    report = crosscheck(program, solver, tol=tol, feasibility=feasibility)
    if currently_in_test_context():
        assume(report.verdict != "inconclusive")
    if not report.ok:
        values = arguments_of(program)
        arguments = ", ".join(f"{name}={np.asarray(v).tolist()!r}" for name, v in values.items())
        raise AssertionError(f"{report}\nprogram = {type(program).__name__}({arguments})")
