"""Run an oracle through Clarabel or SCS, and read back a feasible point and the dual bound."""

import warnings
from collections.abc import Iterator
from types import ModuleType
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from cvxgranger._types import Floats
from cvxgranger.programs import InfinityVar
from cvxgranger.programs.base import Answer, Program, accepts, allowed_gap, natural_size

# From the largest down: the sizes below which an entry may be a zero that the solver left blurred.
_BLURS = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)


def solve(
    oracle: ModuleType, program: Program, solver: str, tol: float, max_iter: int | None
) -> Answer:
    """Solve the oracle's problem. The point is NaN where the solver gave none."""
    problem = oracle.build(program)
    best = Answer(np.full(program.shape, np.nan), np.inf, -np.inf, 0)
    for settings in attempts(solver, tol * natural_size(program), max_iter):
        answer = _attempt(oracle, program, problem, solver, settings)
        if answer and (answer.objective - answer.bound, answer.objective) < (
            best.objective - best.bound,
            best.objective,
        ):
            best = answer
        if accepts(program, best, tol):
            break
    return best


def attempts(solver: str, tol: float, max_iter: int | None) -> Iterator[dict[str, Any]]:
    """Settings to try in turn. Residuals add up over the cones, so they lie well below tol."""
    if solver == "scs":
        for eps in (tol / 10, tol / 1000):
            yield {"eps_abs": eps, "eps_rel": eps, "max_iters": max_iter or 100_000}
        return
    eps = min(tol / 1000, 1e-8)
    usual = {"tol_gap_abs": eps, "tol_gap_rel": eps, "tol_feas": eps, "max_iter": max_iter or 200}
    yield usual
    # Exponential cones stall Clarabel now and then; shorter steps keep it near the central path.
    yield usual | {"max_step_fraction": 0.8}
    yield usual | {"max_step_fraction": 0.6, "equilibrate_enable": False}


class Reached(NamedTuple):
    """By the conic solver's own account: its duality gap, and how infeasible its dual point is."""

    gap: float
    residual: float
    iterations: int


def run(problem: cp.Problem, solver: str, settings: dict[str, Any]) -> Reached | None:
    """CVXPY's solve() drops the dual objective, so take its three steps by hand."""
    data, chain, inverse = problem.get_problem_data(
        solver.upper(), ignore_dpp=True, solver_opts=settings
    )
    raw = chain.solve_via_data(problem, data, solver_opts=dict(settings))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the certificate reports inaccuracy
        try:
            problem.unpack_results(raw, chain, inverse)
        except cp.SolverError:
            return None
    if any(v.value is None or not np.isfinite(v.value).all() for v in problem.variables()):
        return None
    if solver == "scs":
        info = raw["info"]
        reached = Reached(abs(info["pobj"] - info["dobj"]), info["res_dual"], info["iter"])
    else:
        reached = Reached(abs(raw.obj_val - raw.obj_val_dual), raw.r_dual, raw.iterations)
    converged = problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
    return reached if converged else reached._replace(gap=np.inf)


def _attempt(
    oracle: ModuleType, program: Program, problem: cp.Problem, solver: str, settings: dict[str, Any]
) -> Answer | None:
    if (reached := run(problem, solver, settings)) is None:
        return None
    variables = problem.var_dict
    x, objective = _sharpen(oracle, program, variables["A" if "A" in variables else "Z"].value)
    if not np.isfinite(objective + reached.gap):
        return Answer(x, objective, -np.inf, reached.iterations)
    # A dual objective bounds the optimum only as far as the dual point is feasible.
    bound = problem.solution.opt_val - reached.gap - reached.residual * np.abs(x).max()
    # A bound above a feasible point's objective is wrong by that much, so mirror it.
    return Answer(x, objective, float(objective - abs(objective - bound)), reached.iterations)


def _sharpen(oracle: ModuleType, program: Program, x: Floats) -> tuple[Floats, float]:
    """Make x feasible, and turn a sparse answer's near-zeros into zeros where that costs nothing."""
    plain = oracle.restore(program, x)
    objective = program.objective(plain)
    sparse = getattr(program, "lam", 0) > 0 or isinstance(program, InfinityVar)
    for blur in _BLURS if sparse else ():
        sharp = oracle.restore(program, np.where(np.abs(x) < blur, 0.0, x))
        value = program.objective(sharp)
        if value <= objective + allowed_gap(program, objective, 1e-10):
            return sharp, value
    return plain, objective
