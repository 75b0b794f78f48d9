"""Send a program to its fast solver or to its oracle."""

import warnings
from functools import cache
from importlib import import_module
from time import perf_counter
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from cvxgranger._checks import check_choice, check_count, check_positive
from cvxgranger._errors import ConvergenceWarning, InputError
from cvxgranger._types import Floats
from cvxgranger.programs import Program
from cvxgranger.programs.base import accepts
from cvxgranger.solving.solution import Certificate, Solution

if TYPE_CHECKING:
    import cvxpy

ORACLES = ("clarabel", "scs")
_HOMES = {"oracles": "cvxgranger.oracles.{}", "solvers": "cvxgranger.solvers.{}.solver"}


@cache
def _module(side: str, kind: type) -> ModuleType:
    """A program has one name everywhere. Importing on demand keeps CVXPY out of fast fits."""
    for base in kind.__mro__ if issubclass(kind, Program) else ():
        folder, _, stem = base.__module__.rpartition(".")
        if folder == "cvxgranger.programs":
            return import_module(_HOMES[side].format(stem))
    raise InputError(f"program must be one of a fit's `programs`, not a {kind.__name__}.")


def check_solver(kind: type, solver: object, tol: object) -> None:
    """Refuse a solver that this kind of program does not have, or a tolerance that is no use."""
    check_positive("tol", tol, below=1)
    if not (isinstance(solver, str) and solver in ORACLES):
        check_choice("solver", solver, [*_module("solvers", kind).ALGORITHMS, *ORACLES])


def to_cvxpy(program: Program) -> "cvxpy.Problem":
    """The program as an unsolved CVXPY problem. Its variable x is named "A" (VAR) or "Z"."""
    return _module("oracles", type(program)).build(program)


def largest_lam(program: Program) -> float:
    """The smallest lam at which a penalised program keeps no lag or table: the start of its path."""
    module = _module("solvers", type(program))
    if not hasattr(module, "largest_lam"):
        raise InputError(f"program must have a penalty, and {type(program).__name__} has none.")
    return float(module.largest_lam(program))


def solve(
    program: Program,
    solver: str = "fast",
    *,
    tol: float = 1e-6,
    max_iter: int | None = None,
    start: Floats | None = None,
) -> Solution:
    """Solve a program until its duality gap is at most tol * max(1, |objective|).

    `solver` is "fast", a named algorithm of the program, or "clarabel" or "scs" for the oracle.
    The iterative solvers begin at `start`, a guess at x; the others have no use for it. A solver
    that stops short, at `max_iter` or otherwise, warns with the gap that it reached.
    """
    solution = attempt(program, solver, tol=tol, max_iter=max_iter, start=start)
    warn_if_short(program, solution.certificate, solver, tol)
    return solution


def warn_if_short(program: Program, certificate: Certificate, solver: str, tol: float) -> None:
    if certificate.status != "optimal":
        reached = "no answer" if certificate.status == "failed" else f"gap {certificate.gap:.1e}"
        warnings.warn(
            f"Solver {solver!r} stopped on {type(program).__name__} with {reached} after "
            f"{certificate.iterations} iterations, short of tol={tol:g}. Raise max_iter or tol, "
            "or try another solver.",
            ConvergenceWarning,
            stacklevel=3,
        )


def attempt(
    program: Program,
    solver: str,
    *,
    tol: float = 1e-6,
    max_iter: int | None = None,
    start: Floats | None = None,
    aim: float = 1.0,
) -> Solution:
    """`solve` without the warning. It tries for `aim` if that is below tol, but is judged by tol."""
    check_solver(type(program), solver, tol)
    if max_iter is not None:
        check_count("max_iter", max_iter)
    module = _module("oracles" if solver in ORACLES else "solvers", type(program))
    if start is not None:
        start = np.asarray(start, dtype=float)
        if start.shape != program.shape or not np.isfinite(start).all():
            raise InputError(f"start must be a finite array of shape {program.shape}.")
    began = perf_counter()
    if solver in ORACLES:
        from cvxgranger.oracles import conic

        answer = conic.solve(module, program, solver, min(tol, aim), max_iter)
    else:
        answer = module.ALGORITHMS[solver](program, min(tol, aim), max_iter, start)
    seconds = perf_counter() - began
    if accepts(program, answer, tol):
        status = "optimal"
    else:
        status = "inaccurate" if np.isfinite(answer.x).all() else "failed"
    x = answer.x + 0.0  # a copy, with no negative zeros
    x.flags.writeable = False
    gap = max(float(answer.objective - answer.bound), 0.0)
    return Solution(
        x, Certificate(status, float(answer.objective), gap, answer.iterations, seconds)
    )
