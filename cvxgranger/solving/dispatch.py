"""Send a program to its fast solver or to its oracle."""

import warnings
from functools import cache
from importlib import import_module
from time import perf_counter
from types import ModuleType
from typing import TYPE_CHECKING, Literal, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from cvxgranger._base.checks import check_choice, check_count, check_flag, check_positive
from cvxgranger._base.errors import ConvergenceWarning, InputError
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import either
from cvxgranger.programs import Program
from cvxgranger.programs.base import Answer, accepts, read_only
from cvxgranger.solving.solution import Certificate, Solution, Status

if TYPE_CHECKING:
    import cvxpy

    from cvxgranger.oracles.conic import OracleModule

Oracle = Literal["clarabel", "scs"]
Solver = Literal["fast", "admm", "dykstra", "frank-wolfe", "mm", Oracle]
ORACLES: tuple[Oracle, ...] = get_args(Oracle)


def _name_of(kind: type) -> str:
    """A program has one name in programs/, oracles/ and solvers/. A subclass has its parent's."""
    if issubclass(kind, Program):
        for base in kind.__mro__:
            folder, _, name = base.__module__.rpartition(".")
            if folder == "cvxgranger.programs":
                return name
    raise InputError(f"program must be one of a fit's `programs`, not a {kind.__name__}.")


@cache
def oracle_module(kind: type) -> "OracleModule":
    """A kind of program's oracle. Importing on demand keeps CVXPY out of fast fits."""
    return cast("OracleModule", import_module(f"cvxgranger.oracles.{_name_of(kind)}"))


@cache
def _solver_module(kind: type) -> ModuleType:
    return import_module(f"cvxgranger.solvers.{_name_of(kind)}.solver")


def check_solver(kind: type, solver: object, tol: object) -> None:
    """Refuse a solver that this kind of program does not have, or a tolerance that is no use."""
    check_positive("tol", tol, below=1)
    if not (isinstance(solver, str) and solver in ORACLES):
        check_choice("solver", solver, [*_solver_module(kind).ALGORITHMS, *ORACLES])


def to_cvxpy(program: Program, *, literal: bool = False) -> "cvxpy.Problem":
    """The program as an unsolved CVXPY problem. Its variable x is named "A" (VAR) or "Z".

    If `literal`, it is written as in its paper, with a variable for each table in place of "Z". That
    form has the same optimum, but is larger and worse scaled.
    """
    check_flag("literal", literal)
    oracle = oracle_module(type(program))
    return oracle.literal(program) if literal else oracle.build(program)


def largest_lam(program: Program) -> float:
    """The smallest lam at which a penalised program keeps no lag or table: the start of its path."""
    module = _solver_module(type(program))
    if not hasattr(module, "largest_lam"):
        raise InputError(
            f"program must have a penalty, and {type(program).__name__} has none.", kind="model"
        )
    return float(module.largest_lam(program))


def solve(
    program: Program,
    solver: Solver = "fast",
    *,
    tol: float = 1e-6,
    max_iter: int | None = None,
    start: ArrayLike | None = None,
) -> Solution:
    """Solve a program until its duality gap is at most `tol` times its objective.

    An objective counts as no less than a floor: 2.2e-16 of a VAR's loss at zero, or 1 / T for T rows
    of categories.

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
        message = (
            f"Solver {solver!r} stopped on {type(program).__name__} with {reached} after "
            f"{certificate.iterations} iterations, short of "
            + either(f"tol={tol:g}. Raise max_iter or tol", f"--tol {tol:g}. Raise --tol")
            + ", or try another solver."
        )
        warnings.warn(ConvergenceWarning(message), stacklevel=3)


def attempt(
    program: Program,
    solver: str,
    *,
    tol: float = 1e-6,
    max_iter: int | None = None,
    start: ArrayLike | None = None,
    aim: float = 1.0,
) -> Solution:
    """`solve` without the warning. It tries for `aim` if that is below tol, but is judged by tol."""
    check_solver(type(program), solver, tol)
    if max_iter is not None:
        check_count("max_iter", max_iter)
    if solver in ORACLES:
        from cvxgranger.oracles import conic as conic

        oracle = oracle_module(type(program))
        _checked_start(program, start)  # an oracle has no use for it, but a wrong one is a mistake
        began = perf_counter()
        answer = conic.solve(oracle, program, solver, min(tol, aim), max_iter)
    else:
        algorithm = _solver_module(type(program)).ALGORITHMS[solver]
        start = _checked_start(program, start)
        began = perf_counter()
        answer = algorithm(program, min(tol, aim), max_iter, start)
    return certified(program, answer, tol, seconds=perf_counter() - began)


def _checked_start(program: Program, start: ArrayLike | None) -> Floats | None:
    if start is None:
        return None
    start = np.asarray(start, dtype=float)
    if start.shape != program.shape or not np.isfinite(start).all():
        raise InputError(f"start must be a finite array of shape {program.shape}.")
    return start


def certified(program: Program, answer: Answer, tol: float, seconds: float) -> Solution:
    status: Status
    if accepts(program, answer, tol):
        status = "optimal"
    elif np.isfinite(answer.x).all():
        status = "inaccurate"
    else:
        status = "failed"
    x = read_only(answer.x + 0.0)  # a copy, with no negative zeros
    gap = max(float(answer.objective - answer.bound), 0.0)
    certificate = Certificate(status, float(answer.objective), gap, answer.iterations, seconds)
    return Solution(x, certificate)
