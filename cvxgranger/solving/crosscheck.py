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
from cvxgranger.programs.base import allowed_gap, breaches
from cvxgranger.solving.dispatch import ORACLES, attempt
from cvxgranger.solving.solution import Certificate, Solution

FEASIBLE = 1e-8
_VERDICTS = ("pass", "inconclusive", "fail")  # from best to worst


@dataclass(frozen=True)
class Check:
    """The verdict on one program: "pass", "fail" or "inconclusive", and why.

    `excess` is the answer's objective less the oracle's. `extra` lists the entries of x that are
    nonzero only in the answer, and `missing` those nonzero only in the oracle's. They do not decide
    the verdict, since an optimum need not be unique.
    """

    program: str
    verdict: str
    reason: str
    objective: float
    excess: float
    violation: float
    extra: tuple[tuple[int, int], ...]
    missing: tuple[tuple[int, int], ...]
    seconds: float
    oracle: str
    oracle_certificate: Certificate

    def __str__(self) -> str:
        words = f"{self.program}: {self.verdict}. {self.reason}"
        if self.extra or self.missing:
            words += (
                f" It has {len(self.extra)} nonzeros that the oracle lacks, and lacks "
                f"{len(self.missing)}."
            )
        return (
            f"{words} ({self.seconds:.2g} s; {self.oracle} {self.oracle_certificate.seconds:.2g} s)"
        )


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
    program_or_fit: Any,
    solver: str | Callable[[Any], Floats] = "fast",
    *,
    tol: float = 2e-6,
    feasibility: float = FEASIBLE,
) -> Report:
    """Check that an answer is within `feasibility` of the constraints, and `tol` of the optimum.

    `solver` is a solver's name, or any function from a program to x. Each program of a fit is
    checked; if the fit was made by this solver, it is the fit's own answers that are checked.
    """
    check_positive("tol", tol, below=1)
    check_positive("feasibility", feasibility)
    fit = program_or_fit
    if isinstance(program_or_fit, Program):
        known: list[tuple[Program, Any]] = [(program_or_fit, None)]
    elif not hasattr(fit, "solutions"):
        raise InputError(f"program_or_fit must be a program or a fit, not a {type(fit).__name__}.")
    elif fit.customized:
        raise InputError("A customised fit was solved by the oracle itself, so it has no witness.")
    else:
        known = [
            (p, solution if solver == fit.settings["solver"] else None)
            for p, solution in zip(fit.programs, fit.solutions, strict=True)
        ]
    checks = []
    for program, solution in known:
        began = perf_counter()
        if solution is None:
            solution = (
                solver(program) if callable(solver) else attempt(program, solver, tol=tol / 2)
            )
        x, seconds = solution, perf_counter() - began
        if isinstance(solution, Solution):
            x, seconds = solution.x, solution.certificate.seconds
        checks.append(_judge(program, x, seconds, solver, tol, feasibility))
    return Report(tuple(checks))


def _judge(
    program: Program, x: Any, seconds: float, solver: object, tol: float, feasibility: float
) -> Check:
    flaw = malformation(program, x)
    x = np.full(program.shape, np.nan) if flaw else np.asarray(x, dtype=float)
    objective, violation = (
        (np.nan, np.nan) if flaw else (program.objective(x), program.violation(x))
    )
    if violation > feasibility:
        broken = breaches(program, x)
        flaw = (
            f"The answer breaks a constraint by {violation:.1e}: "
            f"{max(broken, key=broken.__getitem__)}."
        )
    verdict, reason = "inconclusive", "No oracle was accurate enough to decide."
    # An oracle is not its own witness. The second one is asked only if the first cannot decide.
    for oracle in (name for name in ORACLES if name != solver):
        reference = attempt(program, oracle, tol=tol / 4)
        certificate = reference.certificate
        allowed, excess = (
            allowed_gap(program, certificate.objective, tol),
            objective - certificate.objective,
        )
        if flaw:
            verdict, reason = "fail", flaw
        elif excess > allowed:  # the oracle's point is feasible, however inaccurate it may be
            verdict = "fail"
            reason = (
                f"The answer is feasible, but its objective is {excess:.1e} above {oracle}'s, "
                f"where {allowed:.0e} is allowed."
            )
        elif certificate.status == "optimal" and -allowed <= excess <= allowed - certificate.gap:
            verdict, reason = "pass", f"The objective is within {abs(excess):.1e} of {oracle}'s."
        if verdict != "inconclusive":
            break
    extra, missing = _only_in(x, reference.x), _only_in(reference.x, x)
    name = type(program).__name__
    return Check(
        name,
        verdict,
        reason,
        objective,
        excess,
        violation,
        extra,
        missing,
        seconds,
        oracle,
        certificate,
    )


def _only_in(first: Floats, second: Floats) -> tuple[tuple[int, int], ...]:
    """The entries that are plainly nonzero in one matrix, and as good as zero in the other."""
    return tuple(
        (i, k) for i, k in np.argwhere((np.abs(first) > 1e-5) & (np.abs(second) < 1e-7)).tolist()
    )


def malformation(program: Program, x: Any) -> str:
    """Why x is not even a candidate, or "" if it is one."""
    try:
        x = np.asarray(x)
    except ValueError:
        return "The answer is not an array."
    if x.dtype.kind not in "fiub":
        return "The answer is not an array of real numbers."
    if x.shape != program.shape:
        return f"The answer has shape {x.shape}, but the program's x has shape {program.shape}."
    return "" if np.isfinite(x).all() else "The answer holds NaN or infinite values."
