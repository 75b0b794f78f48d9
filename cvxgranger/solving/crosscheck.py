"""Hold a solver's answers against the oracle's."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any, Protocol, get_args

import numpy as np
from numpy.typing import ArrayLike

from cvxgranger._base.checks import check_positive
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats
from cvxgranger.programs import Program
from cvxgranger.programs.base import worst_violation
from cvxgranger.solving.dispatch import ORACLES, Oracle, Solver, attempt, oracle_module
from cvxgranger.solving.solution import Certificate, Solution
from cvxgranger.solving.verdict import FeasiblePoint, Verdict, judge, undercuts

FEASIBLE = 1e-8

_VERDICTS: tuple[Verdict, ...] = get_args(Verdict)

# From a program to its x. The argument is Any so that a function may take just one kind of program.
OwnSolver = Callable[[Any], ArrayLike | Solution]


class SolvedPrograms(Protocol):
    """What `crosscheck` reads of a fit."""

    @property
    def programs(self) -> Sequence[Program]: ...

    @property
    def solutions(self) -> Sequence[Solution]: ...

    @property
    def settings(self) -> Mapping[str, object]: ...

    @property
    def customized(self) -> bool: ...


@dataclass(frozen=True)
class Check:
    """The verdict on one program: "pass", "fail" or "inconclusive", and why.

    `excess` is the answer's objective less the oracle's. `extra` lists the entries of x that are
    nonzero only in the answer, and `missing` those nonzero only in the oracle's. They do not decide
    the verdict, since an optimum need not be unique.
    """

    program: str
    verdict: Verdict
    reason: str
    objective: float
    excess: float
    violation: float
    extra: tuple[tuple[int, int], ...]
    missing: tuple[tuple[int, int], ...]
    seconds: float
    oracle: Oracle
    oracle_certificate: Certificate

    def __str__(self) -> str:
        words = f"{self.program}: {self.verdict}. {self.reason}"
        if self.extra or self.missing:
            words += (
                f" It has {len(self.extra)} nonzeros that the oracle lacks, and lacks "
                f"{len(self.missing)}."
            )
        times = f"{self.seconds:.2g} s; {self.oracle} {self.oracle_certificate.seconds:.2g} s"
        return f"{words} ({times})"


@dataclass(frozen=True, repr=False)
class Report:
    """One check for each program. It is `ok` when all of them pass."""

    checks: tuple[Check, ...]

    @property
    def verdict(self) -> Verdict:
        worst = max((_VERDICTS.index(check.verdict) for check in self.checks), default=0)
        return _VERDICTS[worst]

    @property
    def ok(self) -> bool:
        return self.verdict == "pass"

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "\n".join(map(str, self.checks)) or "Nothing to check: the fit solved no program."


def crosscheck(
    program_or_fit: Program | SolvedPrograms,
    solver: Solver | OwnSolver = "fast",
    *,
    tol: float = 2e-6,
    feasibility: float = FEASIBLE,
) -> Report:
    """Check that an answer is within `feasibility` of the constraints, and `tol` of the optimum.

    `tol` is relative to the optimum. An answer passes only by an oracle's proven bound, and fails
    against any better point, be it an oracle's or the fast solver's.

    `solver` is a solver's name, or any function from a program to x. Each program of a fit is
    checked; if the fit was made by this solver, it is the fit's own answers that are checked.
    """
    check_positive("tol", tol, below=1)
    check_positive("feasibility", feasibility)
    checks = []
    for program, known in _programs_and_answers(program_or_fit, solver):
        x, seconds = _timed_answer(program, known, solver, tol)
        checks.append(_check(program, x, seconds, solver, tol, feasibility))
    return Report(tuple(checks))


def _programs_and_answers(
    program_or_fit: Program | SolvedPrograms, solver: Solver | OwnSolver
) -> Sequence[tuple[Program, Solution | None]]:
    """Each program to check, with this solver's answer to it if there is one already."""
    if isinstance(program_or_fit, Program):
        return [(program_or_fit, None)]
    fit = program_or_fit
    if not hasattr(fit, "solutions"):
        raise InputError(f"program_or_fit must be a program or a fit, not a {type(fit).__name__}.")
    if fit.customized:
        raise InputError(
            "A customised fit was solved by the oracle itself, so it has no witness.", kind="model"
        )
    if solver == fit.settings["solver"]:
        return list(zip(fit.programs, fit.solutions, strict=True))
    return [(program, None) for program in fit.programs]


def _timed_answer(
    program: Program, known: Solution | None, solver: Solver | OwnSolver, tol: float
) -> tuple[ArrayLike, float]:
    began = perf_counter()
    answer: ArrayLike | Solution
    if known is not None:
        answer = known
    elif callable(solver):
        answer = solver(program)
    else:
        answer = attempt(program, solver, tol=tol / 2)
    if isinstance(answer, Solution):
        return answer.x, answer.certificate.seconds
    return answer, perf_counter() - began


def _check(
    program: Program,
    answer: ArrayLike,
    seconds: float,
    solver: Solver | OwnSolver,
    tol: float,
    feasibility: float,
) -> Check:
    flaw = malformation(program, answer)
    if flaw:
        x = np.full(program.shape, np.nan)
        objective = violation = np.nan
    else:
        x = np.asarray(answer, dtype=float)
        objective = program.objective(x)
        violation = program.violation(x)
        if violation > feasibility:
            flaw = (
                f"The answer breaks a constraint by {violation:.1e}: {worst_violation(program, x)}."
            )

    # An oracle is not its own witness, and the second is asked only if the first cannot decide.
    witnesses = [oracle for oracle in ORACLES if oracle != solver]
    rivals = [] if flaw or solver == "fast" else _fast_rival(program, tol)
    verdict: Verdict
    for oracle in witnesses:
        reference = attempt(program, oracle, tol=tol / 4)
        if np.isfinite(reference.certificate.objective):
            rivals.insert(0, FeasiblePoint(reference.certificate.objective, oracle))
        if flaw:
            verdict, reason = "fail", flaw
        else:
            verdict, reason = _judge_answer(program, x, rivals, oracle, reference.certificate, tol)
        if verdict != "inconclusive":
            break
    return Check(
        program=type(program).__name__,
        verdict=verdict,
        reason=reason,
        objective=objective,
        excess=objective - reference.certificate.objective,
        violation=violation,
        extra=_only_in(x, reference.x),
        missing=_only_in(reference.x, x),
        seconds=seconds,
        oracle=oracle,
        oracle_certificate=reference.certificate,
    )


def _feasible_objective(program: Program, x: Floats) -> float:
    return program.objective(oracle_module(type(program)).restore(program, x))


def _fast_rival(program: Program, tol: float) -> list[FeasiblePoint]:
    """The fast solver's point. Nothing that it claims is believed, but it may expose an oracle."""
    x = attempt(program, "fast", tol=tol / 4).x
    return (
        [FeasiblePoint(_feasible_objective(program, x), "the fast solver")]
        if np.isfinite(x).all()
        else []
    )


def _judge_answer(
    program: Program,
    x: Floats,
    rivals: Sequence[FeasiblePoint],
    oracle: Oracle,
    certificate: Certificate,
    tol: float,
) -> tuple[Verdict, str]:
    """In extreme units a tiny breach can buy much, so an answer that gains by one is mended first."""
    objective, violation = program.objective(x), program.violation(x)
    if violation == 0 or not undercuts(program, objective, certificate, tol):
        return judge(program, objective, rivals, oracle, certificate, tol)
    objective = _feasible_objective(program, x)
    verdict, reason = judge(program, objective, rivals, oracle, certificate, tol, mended=True)
    return verdict, (
        f"Its breach of {violation:.1e} lowered the objective, so it was mended to a feasible "
        f"point and judged there. {reason}"
    )


def _only_in(first: Floats, second: Floats) -> tuple[tuple[int, int], ...]:
    """The entries that are plainly nonzero in one matrix, and as good as zero in the other."""
    only = (np.abs(first) > 1e-5) & (np.abs(second) < 1e-7)
    return tuple((row, column) for row, column in np.argwhere(only).tolist())


def malformation(program: Program, x: ArrayLike) -> str:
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
