"""The sparse VAR: SS-ADMM, corrected, and the fast solver, which tries three methods in turn."""

import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.programs import SparseVar
from cvxgranger.programs.base import Answer, accepts, allowed_gap
from cvxgranger.solvers.least_squares.solver import factorise
from cvxgranger.solvers.sparse_var.dual import DualPoint, norm
from cvxgranger.solvers.sparse_var.equations import Equations
from cvxgranger.solvers.sparse_var.interior.path import follow_path
from cvxgranger.solvers.sparse_var.kernels import gradient
from cvxgranger.solvers.sparse_var.kernels.log_norm import log_dual_norm
from cvxgranger.solvers.sparse_var.progress import Progress, interior_point_cost, objective_at
from cvxgranger.solvers.sparse_var.splitting import Splitting

_BATCH = 30  # steps before the first look at the gap and at rho
_GRADIENT_STEPS = 200  # about as long as accelerated ADMM takes on a small program
_MANY_SERIES = 12
_MEMORY = 8  # of Anderson acceleration
_PATIENCE = 1000  # steps with the spectral penalty linearised
_SMALL = 400  # unknowns up to which gradient steps are tried before any factorisation


def cheapest_first(
    program: SparseVar, tol: float, max_iter: int | None, start: Floats | None
) -> Answer:
    """Coordinate descent or proximal gradient, then accelerated ADMM, and an interior-point method.

    Each runs for about as long as the next would take, so that none wastes much on hard data.
    """
    if program.lam == 0 and program.gamma == 0:
        return factorise(program)
    if goes_by_equation(program) and program.lam > 0 and max_iter is None:
        guess = np.zeros(program.shape) if start is None else start
        answer = Equations.of(program).solve(float(program.lam), tol, 0, guess)
        if answer is not None and accepts(program, answer, tol):
            return answer
    progress = Progress(program, tol, max_iter)
    has_step_length = program.H[0, 0] != 0  # the first one is set by the first regressor
    if program.free.size <= _SMALL and program.lam > 0 and has_step_length:
        _proximal_gradient(progress, start)
        if progress.done:
            return progress.best
        start = progress.best.x
    _admm(progress, start, _MEMORY, budget=interior_point_cost(program) / 2)
    if not progress.done:
        follow_path(progress)
    if not progress.done:
        progress.offer_least_squares()
    if not progress.done:  # ADMM is slow, but it can go on to the last digits
        budget = np.inf if max_iter else 10 * interior_point_cost(program)
        _admm(progress, progress.best.x, _MEMORY, budget)
    return progress.best


def goes_by_equation(program: SparseVar) -> bool:
    """Coordinate descent pays where there are many sources to leave out."""
    return program.gamma == 0 and program.series >= _MANY_SERIES


def ss_admm(program: SparseVar, tol: float, max_iter: int | None, start: Floats | None) -> Answer:
    """The paper's method with exact proxes, and no acceleration."""
    if program.lam == 0 and program.gamma == 0:
        return factorise(program)
    progress = Progress(program, tol, max_iter)
    _admm(progress, start, memory=0)
    return progress.best


def _proximal_gradient(progress: Progress, start: Floats | None) -> None:
    program = progress.program
    H, Y, free = program.H, program.Y, program.free
    lam, gamma = float(program.lam), float(program.gamma)
    A = np.zeros(free.shape) if start is None else np.ascontiguousarray(start * free)
    slope = np.zeros(free.shape)
    most = min(progress.steps_left, _GRADIENT_STEPS)
    steps, offset = gradient.descend(
        H @ H.T, Y @ H.T, free, lam, gamma, A, slope, most, norm(Y) ** 2 / 2, 0.9 * progress.tol
    )
    progress.count(steps)
    progress.offer_point(A)
    progress.offer_dual(DualPoint(Y - A @ H, slope, offset))


def _admm(progress: Progress, start: Floats | None, memory: int, budget: float = np.inf) -> None:
    """Run the splitting in batches, and after each one look at the gap and rebalance rho.

    With `memory` this is the fast solver's form: extrapolated, and linearised where that works.
    """
    program = progress.program
    is_large = memory > 0 and program.free.size > _SMALL
    linearised = is_large and program.lam > 0 and program.gamma > 0
    if start is not None and _is_worse_than_zero(program, start):
        start = None
    state = Splitting(program, start, linearised, budget)
    batch, taken = _BATCH, 0
    error = np.inf  # ADMM's own residual, which stands in for the gap within a batch
    goal = _first_goal(program, state.A, progress.tol)
    turns = [np.inf, np.inf]  # how far the tangent has turned at each batch
    while state.budget > 0:
        if linearised:
            turns.append(state.relinearise())
            if _met_a_kink(turns, error) or taken > _PATIENCE:
                linearised = False
                state = Splitting(program, progress.best.x, linearised, state.budget)
        steps, error = state.run(min(batch, progress.steps_left), goal, memory)
        taken += steps

        # The sparse copy is the answer, and the smooth one has the better residual for the dual.
        progress.count(steps)
        progress.offer_point(state.Z[0].copy())
        sharp = state.residual_of_dual() if is_large and program.lam > 0 else None
        if sharp is not None:
            progress.offer_dual(DualPoint(sharp, state.slope, state.offset))
        if sharp is None or (taken > 8 * _BATCH and not progress.done):
            dual = DualPoint(program.Y - state.A @ program.H, state.slope, state.offset)
            progress.offer_dual(dual, fallback=program.lam == 0 or taken > 4 * _BATCH)
        if progress.done:
            return
        if error <= goal:  # the residual promised more than the gap proved
            goal = error / 10
        else:
            goal = min(goal, _first_goal(program, progress.best.x, progress.tol))
            state.rebalance()
            batch = min(batch + batch // 8, 500)


def _is_worse_than_zero(program: SparseVar, start: Floats) -> bool:
    """From a start that is orders of magnitude too large, ADMM only drifts."""
    return objective_at(program, start * program.free) > norm(program.Y) ** 2 / 2 + program.gamma


def _first_goal(program: SparseVar, A: Floats, tol: float) -> float:
    """ADMM's residual is an error in the gradient. Times the size of A, it is roughly a gap."""
    return 0.3 * allowed_gap(program, objective_at(program, A), tol) / max(1.0, norm(A))


def _met_a_kink(turns: list[float], error: float) -> bool:
    """A tangent that will not settle means that the two top singular values are tied."""
    return turns[-1] > max(turns[-3] / 2, 3 * error)


def largest_lam(program: SparseVar) -> float:
    """The smallest lam at which A = 0 is optimal. It is exact if gamma is 0 or the order is not 1."""
    return log_dual_norm(program.Y @ program.H.T * program.free)


ALGORITHMS = {"fast": cheapest_first, "admm": ss_admm}
