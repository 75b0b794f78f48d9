"""The sparse VAR: SS-ADMM, corrected, and the fast solver, which tries a cheaper method first."""

import numpy as np

from cvxgranger._types import Floats
from cvxgranger.programs import SparseVar
from cvxgranger.programs.base import Answer, accepts, allowed_gap
from cvxgranger.solvers.least_squares.solver import factorise
from cvxgranger.solvers.sparse_var.dual import DualPoint, Rescue, scaled_bound
from cvxgranger.solvers.sparse_var.kernels import gradient
from cvxgranger.solvers.sparse_var.kernels.companion import tangent
from cvxgranger.solvers.sparse_var.kernels.log_norm import log_dual_norm, prox_log
from cvxgranger.solvers.sparse_var.splitting import Splitting

_BATCH = 30  # steps before the first look at the gap and at rho
_GRADIENT_STEPS = 200  # about as long as accelerated ADMM takes on a small program
_MEMORY = 8  # of Anderson acceleration
_PATIENCE = 1000  # steps with the spectral penalty linearised
_SMALL = 400  # unknowns up to which gradient steps are tried before any factorisation


def gradient_then_admm(
    program: SparseVar, tol: float, max_iter: int | None, start: Floats | None
) -> Answer:
    """Gradient steps, for about as long as accelerated ADMM would take; then that."""
    is_small = program.free.size <= _SMALL
    has_step_length = program.H[0, 0] != 0  # the first one is set by the first regressor
    if not (is_small and program.lam > 0 and has_step_length):
        return ss_admm(program, tol, max_iter, start, _MEMORY)
    most = min(max_iter or _GRADIENT_STEPS, _GRADIENT_STEPS)
    first = _proximal_gradient(program, tol, most, start)
    if accepts(program, first, tol) or first.iterations == max_iter:
        return first
    remaining = None if max_iter is None else max_iter - first.iterations
    second = ss_admm(program, tol, remaining, first.x, _MEMORY)
    return second._replace(iterations=first.iterations + second.iterations)


def _proximal_gradient(program: SparseVar, tol: float, most: int, start: Floats | None) -> Answer:
    H, Y, free = program.H, program.Y, program.free
    lam, gamma = float(program.lam), float(program.gamma)
    A = np.zeros(free.shape) if start is None else np.ascontiguousarray(start * free)
    slope = np.zeros(free.shape)
    goal = 0.9 * allowed_gap(program, 0.0, tol)
    steps, offset = gradient.descend(H @ H.T, Y @ H.T, free, lam, gamma, A, slope, most, goal)
    residual = Y - A @ H
    bound = scaled_bound(program, DualPoint(residual, slope, offset))
    return Answer(A, _objective(program, A, residual), bound, steps)


def ss_admm(
    program: SparseVar, tol: float, max_iter: int | None, start: Floats | None, memory: int = 0
) -> Answer:
    """Run the splitting in batches, and after each one look at the gap and rebalance rho.

    With `memory` this is the fast solver's form: extrapolated, and linearised where that works.
    """
    if program.lam == 0 and program.gamma == 0:
        return factorise(program)
    max_iter = max_iter or 100_000
    has_both_penalties = program.lam > 0 and program.gamma > 0
    linearised = memory > 0 and has_both_penalties and program.free.size > _SMALL
    state = Splitting(program, start, linearised)
    rescue = Rescue(program)
    best = Answer(state.A, np.inf, -np.inf, 0)
    batch = _BATCH
    error = np.inf  # ADMM's own residual, which stands in for the gap within a batch
    goal = 0.3 * allowed_gap(program, 0.0, tol)
    turns = [np.inf, np.inf]  # how far the tangent has turned at each batch
    while True:
        if linearised:
            turns.append(state.relinearise())
            if _met_a_kink(turns, error) or best.iterations > _PATIENCE:
                linearised = False
                state = Splitting(program, best.x, linearised)
        steps, error = state.run(min(batch, max_iter - best.iterations), goal, memory)
        best = _updated(program, best, state, steps, rescue, tol)
        if accepts(program, best, tol) or best.iterations >= max_iter:
            return best
        if error <= goal:  # the residual promised more than the gap proved
            goal = error / 10
        else:
            state.rebalance()
            batch = min(batch + batch // 8, 500)


def _met_a_kink(turns: list[float], error: float) -> bool:
    """A tangent that will not settle means that the two top singular values are tied."""
    return turns[-1] > max(turns[-3] / 2, 3 * error)


def _updated(
    program: SparseVar, best: Answer, state: Splitting, steps: int, rescue: Rescue, tol: float
) -> Answer:
    """The best point and the best bound so far, after `steps` more steps have led to `state`."""
    H, Y = program.H, program.Y
    # The sparse copy is the answer, and the smooth one has the better residual for the dual.
    x = state.Z[0].copy()
    dual = DualPoint(Y - state.A @ H, state.slope, state.offset)
    objective = _objective(program, x, Y - x @ H)
    if objective <= best.objective:
        best = Answer(x, objective, best.bound, best.iterations)
    bound = max(best.bound, scaled_bound(program, dual))
    best = Answer(best.x, best.objective, bound, best.iterations + steps)
    worth_a_rescue = program.lam == 0 or best.iterations > 4 * _BATCH
    if worth_a_rescue and not accepts(program, best, tol):
        return best._replace(bound=max(bound, rescue.bound(dual)))
    return best


def _objective(program: SparseVar, A: Floats, residual: Floats) -> float:
    scratch = A.copy()
    log_norm = prox_log(scratch, 0.0)
    value = np.vdot(residual, residual) / 2 + program.lam * log_norm
    if program.gamma:
        companion_norm, _ = tangent(A, 1.0, scratch)
        value += program.gamma * companion_norm
    return value


def largest_lam(program: SparseVar) -> float:
    """The smallest lam at which A = 0 is optimal. It is exact if gamma is 0 or the order is not 1."""
    return log_dual_norm(program.Y @ program.H.T * program.free)


ALGORITHMS = {"fast": gradient_then_admm, "admm": ss_admm}
