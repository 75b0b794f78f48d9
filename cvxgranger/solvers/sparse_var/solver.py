"""The sparse VAR: SS-ADMM, corrected, and the fast solver, which tries a cheaper method first."""

import numpy as np

from cvxgranger._types import Floats
from cvxgranger.programs import SparseVar
from cvxgranger.programs.base import Answer, accepts, allowed_gap
from cvxgranger.solvers.least_squares.solver import factorise
from cvxgranger.solvers.sparse_var.dual import Rescue, scaled_bound
from cvxgranger.solvers.sparse_var.kernels import gradient
from cvxgranger.solvers.sparse_var.kernels.companion import tangent
from cvxgranger.solvers.sparse_var.kernels.log_norm import log_dual_norm, prox_log
from cvxgranger.solvers.sparse_var.splitting import Splitting

_BATCH = 30  # steps before the first look at the gap and at rho
_MEMORY = 8  # of Anderson acceleration
_PATIENCE = 1000  # steps with the spectral penalty linearised
_SMALL = 400  # unknowns up to which gradient steps are tried before any factorisation


def _objective(program: SparseVar, A: Floats, residual: Floats) -> float:
    scratch = A.copy()
    value = np.vdot(residual, residual) / 2 + program.lam * prox_log(scratch, 0.0)
    return value + (program.gamma * tangent(A, 1.0, scratch)[0] if program.gamma else 0.0)


def gradient_then_admm(
    program: SparseVar, tol: float, max_iter: int | None, start: Floats | None
) -> Answer:
    """Gradient steps, for about as long as accelerated ADMM would take; then that."""
    H, Y, free = program.H, program.Y, program.free
    if not (program.lam and free.size <= _SMALL and H[0, 0]):
        return ss_admm(program, tol, max_iter, start, _MEMORY)
    A = np.zeros(free.shape) if start is None else np.ascontiguousarray(start * free)
    slope, lam, gamma = np.zeros(free.shape), float(program.lam), float(program.gamma)
    steps, offset = gradient.descend(
        H @ H.T, Y @ H.T, free, lam, gamma, A, slope, min(max_iter or 200, 200),
        0.9 * allowed_gap(program, 0.0, tol),
    )  # fmt: skip
    residual = Y - A @ H
    bound = scaled_bound(program, residual, slope, offset)
    first = Answer(A, _objective(program, A, residual), bound, steps)
    if accepts(program, first, tol) or steps == max_iter:
        return first
    answer = ss_admm(program, tol, max_iter and max_iter - steps, A, _MEMORY)
    return answer._replace(iterations=steps + answer.iterations)


def ss_admm(
    program: SparseVar, tol: float, max_iter: int | None, start: Floats | None, memory: int = 0
) -> Answer:
    """Run the splitting in batches, and after each one look at the gap and rebalance rho.

    With `memory` this is the fast solver's form: extrapolated, and linearised where that works.
    """
    if program.lam == 0 and program.gamma == 0:
        return factorise(program)
    H, Y, max_iter = program.H, program.Y, max_iter or 100_000
    linearised = memory > 0 and program.gamma > 0 and program.lam > 0 and program.free.size > _SMALL
    state, rescue, turns = Splitting(program, start, linearised), Rescue(program), [np.inf] * 2
    best = Answer(state.A, np.inf, -np.inf, 0)
    goal, batch = 0.3 * allowed_gap(program, 0.0, tol), _BATCH
    error = np.inf
    while True:
        if linearised:
            turns.append(state.relinearise())
            # A tangent that will not settle has met a kink: two top singular values are tied.
            if turns[-1] > max(turns[-3] / 2, 3 * error) or best.iterations > _PATIENCE:
                state, linearised = Splitting(program, best.x, False), False
        steps, error = state.run(min(batch, max_iter - best.iterations), goal, memory)
        # The sparse copy is the answer, and the smooth one has the better residual for the dual.
        x, dual = state.Z[0].copy(), (Y - state.A @ H, state.slope, state.offset)
        value, bound = (
            _objective(program, x, Y - x @ H),
            max(best.bound, scaled_bound(program, *dual)),
        )
        x, value = (x, value) if value <= best.objective else best[:2]
        best = Answer(x, value, bound, best.iterations + steps)
        if not accepts(program, best, tol) and (program.lam == 0 or best.iterations > 4 * _BATCH):
            best = best._replace(bound=max(bound, rescue.bound(*dual)))
        if accepts(program, best, tol) or best.iterations >= max_iter:
            return best
        if error <= goal:
            goal = error / 10
        else:
            state.rebalance()
            batch = min(batch + batch // 8, 500)


def largest_lam(program: SparseVar) -> float:
    """The smallest lam at which A = 0 is optimal. It is exact if gamma is 0 or the order is not 1."""
    return log_dual_norm(program.Y @ program.H.T * program.free)


ALGORITHMS = {"fast": gradient_then_admm, "admm": ss_admm}
