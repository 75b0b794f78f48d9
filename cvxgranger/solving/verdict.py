"""The verdict on one answer, from points that are known to be feasible and an oracle's bound.

Only a feasible point can fail an answer, and only a bound can pass it. Points are judged by the
program's own objective, so it does not matter who found them. One below a bound refutes that bound.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from cvxgranger.programs import Program
from cvxgranger.programs.base import allowed_gap
from cvxgranger.solving.solution import Certificate

Verdict = Literal["pass", "inconclusive", "fail"]  # from best to worst

_ROUNDING = 0.01  # the share of the tolerance by which a point may lie below a bound


class FeasiblePoint(NamedTuple):
    """The objective of a feasible point, and who found it."""

    objective: float
    finder: str


def undercuts(program: Program, objective: float, reference: Certificate, tol: float) -> bool:
    """Whether an objective lies below what a certificate says is possible."""
    bound = reference.objective - reference.gap
    return bool(objective < bound - _ROUNDING * allowed_gap(program, objective, tol))


def judge(
    program: Program,
    objective: float,
    rivals: Sequence[FeasiblePoint],
    oracle: str,
    certificate: Certificate,
    tol: float,
    mended: bool = False,
) -> tuple[Verdict, str]:
    """The verdict on a feasible answer with this objective, and the reason for it.

    A `mended` point stands in for an answer that was not quite feasible.
    """
    best = min([FeasiblePoint(objective, "the answer"), *rivals])
    allowed = allowed_gap(program, best.objective, tol)
    for rival in rivals:
        if (excess := objective - rival.objective) > allowed:
            whose = "That point's" if mended else "The answer is feasible, but its"
            return "fail", (
                f"{whose} objective is {excess:.1e} above "
                f"{rival.finder}'s, where {allowed:.0e} is allowed."
            )
    if undercuts(program, best.objective, certificate, tol):
        return "inconclusive", (
            f"The bound from {oracle} is refuted, for {best.finder} has a feasible point below it."
        )
    distance = objective - (certificate.objective - certificate.gap)
    if distance <= allowed:
        return "pass", f"By {oracle}'s bound it is within {max(distance, 0):.1e} of the optimum."
    reach = f"proves only a gap of {distance:.1e}" if np.isfinite(distance) else "proves nothing"
    return "inconclusive", f"No oracle was accurate enough to decide: {oracle}'s bound {reach}."
