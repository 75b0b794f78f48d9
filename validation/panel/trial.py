"""Put every solver's bound, and the verdicts on right and wrong answers, to the test on one program."""

from collections.abc import Iterator
from dataclasses import replace
from time import process_time
from typing import NamedTuple

import numpy as np

import cvxgranger as cg
from cvxgranger.programs import LeastSquares, LyapunovVar, Mtd, Program, SparseVar
from cvxgranger.programs.base import allowed_gap
from cvxgranger.programs.var import VarProgram
from cvxgranger.solving.dispatch import attempt, oracle_module
from validation.panel import exact

WRONG = 5e-6  # an answer this far above a feasible point is wrong: the tolerance is 2e-6
ROUNDING = 1e-9  # a bound this far above a feasible point is false
MOST_STEPS = 5000  # of the first-order methods, whose bounds must hold wherever they stop


class Outcome(NamedTuple):
    bounds: int
    false_bounds: list[str]
    wrong_answers: int
    wrong_passed: list[str]
    exact_passed: bool
    finished: bool  # whether the fast solver reached the tolerance
    ratio: float  # of our time to Clarabel's


def _solvers(program: Program) -> Iterator[tuple[str, int | None]]:
    yield from [
        ("fast", None),
        ("fast", 3),
        ("clarabel", None),
        ("clarabel", 6),
        ("scs", MOST_STEPS),
    ]
    if isinstance(program, SparseVar):
        yield "admm", MOST_STEPS
    if isinstance(program, Mtd):
        names = ["dykstra", "frank-wolfe", "mm"] if program.penalty == "l1" else ["dykstra"]
        yield from ((name, MOST_STEPS) for name in names)


def _far_point(program: Program) -> np.ndarray:
    if isinstance(program, LyapunovVar):
        return program.inside
    x = np.zeros(program.shape)
    if isinstance(program, Mtd):
        x[:, 0] = 1 / len(x)
    return x


def _barely_wrong(program: Program, best: np.ndarray, excess: float) -> np.ndarray:
    """The first point past that excess, on a way from the best point to a poor one."""
    far, ceiling = _far_point(program), program.objective(best) + excess
    for share in np.geomspace(1e-12, 1, 241):
        x = best + share * (far - best)
        if program.objective(x) > ceiling:
            break
    return x


def _mistakes(program: Program, best: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """What a plausible solver with a fault would return."""
    yield (
        "barely wrong",
        _barely_wrong(program, best, allowed_gap(program, program.objective(best), WRONG)),
    )
    yield "stopped early", attempt(program, "fast", max_iter=2).x
    if getattr(program, "lam", 0):
        yield "lam 10% off", attempt(replace(program, lam=1.1 * program.lam), "fast").x
    if isinstance(program, VarProgram):
        left, values, right = np.linalg.svd(program.H, full_matrices=False)
        for name, spoilt in [
            ("rank cut", values * (values > 1e-4 * values[0])),
            ("ridge", np.hypot(values, 3e-5 * values[0])),
        ]:
            yield name, attempt(replace(program, H=left * spoilt @ right), "fast").x


def _seconds(program: Program, solver: str) -> float:
    times = []
    for _ in range(3):
        began = process_time()
        attempt(program, solver)
        times.append(process_time() - began)
    return min(times)


def put_on_trial(program: Program, timed: bool = True) -> Outcome:
    restore = oracle_module(type(program)).restore
    solutions = {how: attempt(program, how[0], max_iter=how[1]) for how in _solvers(program)}
    solutions["fast", "tight"] = attempt(program, "fast", tol=1e-8)
    points = [restore(program, each.x) for each in solutions.values() if np.isfinite(each.x).all()]
    best = min(points, key=program.objective)
    lowest = program.objective(best)
    if isinstance(program, LeastSquares):
        lowest = min(lowest, exact.least_loss(program) or lowest)

    ceiling = lowest + allowed_gap(program, lowest, ROUNDING)
    bounds = {how: s.certificate.objective - s.certificate.gap for how, s in solutions.items()}
    wrong = {
        name: x
        for name, x in _mistakes(program, best)
        if program.objective(x) > lowest + allowed_gap(program, lowest, WRONG)
    }
    return Outcome(
        bounds=len(bounds),
        false_bounds=[str(how) for how, bound in bounds.items() if bound > ceiling],
        wrong_answers=len(wrong),
        wrong_passed=[name for name, x in wrong.items() if _passes(program, x)],
        exact_passed=cg.crosscheck(program, lambda _: best).ok,
        finished=solutions["fast", None].certificate.status == "optimal",
        ratio=_seconds(program, "fast") / _seconds(program, "clarabel") if timed else np.nan,
    )


def _passes(program: Program, x: np.ndarray) -> bool:
    return cg.crosscheck(program, lambda _: x).ok or cg.certify(program, x).status == "optimal"
