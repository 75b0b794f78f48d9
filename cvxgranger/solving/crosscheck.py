"""Hold a solver's answers against the oracle's."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from cvxgranger._checks import check_positive
from cvxgranger._errors import InputError
from cvxgranger._types import Floats
from cvxgranger.programs import Program
from cvxgranger.solving.dispatch import ORACLES, attempt
from cvxgranger.solving.solution import Certificate

_FEASIBLE = 1e-9
_VERDICTS = ("pass", "inconclusive", "fail")  # from best to worst


@dataclass(frozen=True)
class Check:
    """The verdict on one program: "pass", "fail" or "inconclusive", and why."""

    program: str
    verdict: str
    reason: str
    objective: float
    violation: float
    seconds: float
    oracle: str
    oracle_certificate: Certificate

    def __str__(self) -> str:
        return f"{self.program}: {self.verdict}. {self.reason}"


@dataclass(frozen=True, repr=False)
class Report:
    """One check for each program. It is `ok` when all of them pass."""

    checks: tuple[Check, ...]

    @property
    def verdict(self) -> str:
        return max((check.verdict for check in self.checks), key=_VERDICTS.index, default="pass")

    @property
    def ok(self) -> bool:
        return self.verdict == "pass"

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "\n".join(map(str, self.checks)) or "Nothing to check: the fit solved no program."


def crosscheck(
    program_or_fit: Any, solver: str | Callable[[Any], Floats] = "fast", *, tol: float = 2e-6
) -> Report:
    """Check that a solver's answer is feasible, and within `tol` of the oracle's objective.

    `solver` is a solver's name, or any function from a program to x. Each program of a fit is
    checked; if the fit was made by this solver, it is the fit's own answers that are checked.
    """
    check_positive("tol", tol, below=1)
    if isinstance(program_or_fit, Program):
        return Report((_check(program_or_fit, solver, tol),))
    if not hasattr(program_or_fit, "_solved"):
        kind = type(program_or_fit).__name__
        raise InputError(f"program_or_fit must be a program or a fit, not a {kind}.")
    fit = program_or_fit
    checks = []
    for program, solution in fit._solved:
        if solver == fit.settings["solver"]:
            checks.append(_judge(program, solution.x, solution.certificate.seconds, solver, tol))
        else:
            checks.append(_check(program, solver, tol))
    return Report(tuple(checks))


def _check(program: Program, solver: str | Callable[[Any], Floats], tol: float) -> Check:
    began = perf_counter()
    x = solver(program) if callable(solver) else attempt(program, solver, tol=tol / 2).x
    return _judge(program, getattr(x, "x", x), perf_counter() - began, solver, tol)


def _judge(program: Program, x: Any, seconds: float, solver: object, tol: float) -> Check:
    flaw = _flaw(program, x)
    objective = violation = np.nan
    if not flaw:
        x = np.asarray(x, dtype=float)
        objective, violation = program.objective(x), program.violation(x)
        if violation > _FEASIBLE:
            flaw = f"The answer breaks a constraint by {violation:.1e}."
    verdict, reason = "inconclusive", "No oracle was accurate enough to decide."
    # An oracle is not its own witness. The second one is asked only if the first cannot decide.
    for oracle in (name for name in ORACLES if name != solver):
        reference = attempt(program, oracle, tol=tol / 4).certificate
        allowed = program._allowed_gap(reference.objective, tol)
        excess = objective - reference.objective
        if flaw:
            verdict, reason = "fail", flaw
        elif excess > allowed:  # the oracle's point is feasible, however inaccurate it may be
            verdict, reason = "fail", f"The objective is {excess:.1e} above {oracle}'s."
        elif abs(excess) <= allowed and excess + reference.gap <= allowed < np.inf:
            verdict, reason = "pass", f"The objective is within {abs(excess):.1e} of {oracle}'s."
        if verdict != "inconclusive":
            break
    name = type(program).__name__
    return Check(name, verdict, reason, objective, violation, seconds, oracle, reference)


def _flaw(program: Program, x: Any) -> str:
    try:
        x = np.asarray(x)
    except ValueError:
        return "The answer is not an array."
    if x.dtype.kind not in "fiub":
        return "The answer is not an array of real numbers."
    if x.shape != program.shape:
        return f"The answer has shape {x.shape}, but the program's x has shape {program.shape}."
    return "" if np.isfinite(x).all() else "The answer holds NaN or infinite values."
