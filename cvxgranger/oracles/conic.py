"""Run an oracle through Clarabel or SCS, and keep its best feasible point and its best bound."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import cvxpy as cp
import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.programs import InfinityVar
from cvxgranger.programs.base import Answer, Program, accepts, allowed_gap

# Solves a problem, sets its variables and its duals, and says whether there is a point.
Run = Callable[[cp.Problem], bool]
Settings = dict[str, float]  # a conic solver's own options

# From the largest down: the sizes below which an entry may be a zero that the solver left inexact.
_NEAR_ZERO = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)


class Attempt(NamedTuple):
    """A nearly feasible point, and a lower bound that weak duality proves, or -inf."""

    x: Floats
    bound: float


class OracleModule(Protocol):
    """What each program's module in this folder offers, for its own kind of program."""

    def literal(self, program: Any) -> cp.Problem:
        """The program as its paper writes it."""

    def build(self, program: Any) -> cp.Problem:
        """The same optimum from a smaller problem, whose variable x is named "A" or "Z"."""

    def rounds(self, program: Any, run: Run, /) -> Iterator[Attempt]:
        """Solve it, and again in variables better scaled by the last answer, as long as asked."""

    def restore(self, program: Any, x: Floats, /) -> Floats:
        """A nearly feasible point, made exactly feasible."""


def solve(
    oracle: OracleModule, program: Program, solver: str, tol: float, max_iter: int | None
) -> Answer:
    """Take the oracle's rounds until the gap is within tol. The point is NaN if none gave one.

    Nothing rests on the conic solver's own account of its accuracy. A point counts by the program's
    objective, once it is feasible, and each oracle proves its bound from a dual point.
    """
    run_counted = _Counted(solver, tol, max_iter)
    best = Answer(np.full(program.shape, np.nan), np.inf, -np.inf, 0)
    bounds = []
    for rough, bound in oracle.rounds(program, run_counted):
        x, objective = _sharpen(oracle, program, rough)
        if objective < best.objective:
            best = best._replace(x=x, objective=objective)
        bounds.append(float(bound))
        # A feasible point refutes any bound that lies above it by more than rounding.
        ceiling = best.objective + allowed_gap(program, best.objective, 1e-9)
        best = best._replace(bound=max((b for b in bounds if b <= ceiling), default=-np.inf))
        if accepts(program, best, tol) or run_counted.exhausted:
            break
    return best._replace(iterations=run_counted.spent)


class _Counted:
    """A `Run` that tries a solver's settings in turn, and counts its iterations."""

    def __init__(self, solver: str, tol: float, max_iter: int | None) -> None:
        self.solver, self.tol, self.max_iter = solver, tol, max_iter
        self.spent = 0

    def __call__(self, problem: cp.Problem) -> bool:
        for settings in attempts(self.solver, self.tol, self.max_iter):
            if (reached := run(problem, self.solver, settings)) is None:
                continue
            self.spent += reached.iterations
            if problem.status != cp.USER_LIMIT or self.max_iter is not None:
                break
        return reached is not None and all(map(_has_dual, problem.constraints))

    @property
    def exhausted(self) -> bool:
        return self.max_iter is not None and self.spent >= self.max_iter


def _has_dual(constraint: cp.Constraint) -> bool:
    values = [variable.value for variable in constraint.dual_variables]
    return all(value is not None and np.isfinite(value).all() for value in values)


def attempts(solver: str, tol: float, max_iter: int | None) -> Iterator[Settings]:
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


def run(
    problem: cp.Problem,
    solver: str,
    settings: Settings,
    balance: Callable[[dict[str, Any]], float] | None = None,
) -> Reached | None:
    """Solve a problem and set its variables. Returns None if the solver gave no point.

    CVXPY's solve() drops the dual objective, and warns of inaccuracy that the certificate reports
    anyway. No warning can be silenced for one thread alone, so its steps are taken by hand.
    `balance` may divide the conic objective in place, and returns its largest divisor.
    """
    data, chain, inverse = problem.get_problem_data(
        solver.upper(), ignore_dpp=True, solver_opts=settings
    )
    divisor = 1.0 if balance is None else balance(data)
    raw = chain.solve_via_data(problem, data, solver_opts=dict(settings))
    with np.errstate(all="ignore"):  # a rough point may lie outside a logarithm's domain
        solution = chain.invert(raw, inverse)
        if solution.status in cp.settings.ERROR:
            return None
        problem.unpack(solution)
    if any(v.value is None or not np.isfinite(v.value).all() for v in problem.variables()):
        return None
    reached = _own_account(solver, raw)
    reached = reached._replace(gap=divisor * reached.gap, residual=divisor * reached.residual)
    converged = problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
    return reached if converged else reached._replace(gap=np.inf)


def _own_account(solver: str, raw: Any) -> Reached:
    if solver == "scs":
        info = raw["info"]
        return Reached(abs(info["pobj"] - info["dobj"]), info["res_dual"], info["iter"])
    return Reached(abs(raw.obj_val - raw.obj_val_dual), raw.r_dual, raw.iterations)


def _sharpen(oracle: OracleModule, program: Program, x: Floats) -> tuple[Floats, float]:
    """Make x feasible, and turn a sparse answer's near-zeros into zeros where that costs nothing."""
    plain = oracle.restore(program, x)
    objective = program.objective(plain)
    expects_zeros = getattr(program, "lam", 0) > 0 or isinstance(program, InfinityVar)
    if not expects_zeros:
        return plain, objective
    as_good = objective + allowed_gap(program, objective, 1e-10)
    for threshold in _NEAR_ZERO:
        sharp = oracle.restore(program, np.where(np.abs(x) < threshold, 0.0, x))
        value = program.objective(sharp)
        if value <= as_good:
            return sharp, value
    return plain, objective
