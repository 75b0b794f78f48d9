"""The best point and bound so far, which one method hands on to the next, and the costs that say when.

Costs are in rough microseconds of one core, and only their ratios matter. A clock would serve as well,
but then no answer could be reproduced.
"""

import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.kernels.compensated import EPS, product
from cvxgranger.programs import SparseVar
from cvxgranger.programs.base import Answer, accepts, allowed_gap
from cvxgranger.solvers.sparse_var.dual import DualPoint, Fallback, norm, scaled_bound
from cvxgranger.solvers.sparse_var.kernels.companion import tangent
from cvxgranger.solvers.sparse_var.kernels.log_norm import prox_log

_MOST_STEPS = 100_000
_OBJECTIVE_ERROR = 1e-10  # the share of it that plain arithmetic may get wrong
_MOST_ENTRIES = 2**25  # of the Newton system, which then takes 270 MB
_INTERIOR_STEPS = 12  # a typical number


class Progress:
    def __init__(self, program: SparseVar, tol: float, max_iter: int | None) -> None:
        self.program, self.tol = program, tol
        self.steps_left = max_iter or _MOST_STEPS
        self.best = Answer(np.zeros(program.shape), np.inf, 0.0, 0)  # no term is ever negative
        self._fallback = Fallback(program)

    @property
    def gap(self) -> float:
        return self.best.objective - self.best.bound

    @property
    def allowed_gap(self) -> float:
        return allowed_gap(self.program, self.best.objective, self.tol)

    @property
    def is_proven(self) -> bool:
        return accepts(self.program, self.best, self.tol)

    @property
    def done(self) -> bool:
        return self.steps_left <= 0 or self.is_proven

    def count(self, steps: int) -> None:
        self.steps_left -= steps
        x, objective, bound, iterations = self.best
        self.best = Answer(x, objective, bound, iterations + steps)

    def offer_point(self, A: Floats) -> None:
        objective = objective_at(self.program, A)
        if objective <= self.best.objective:
            self.best = Answer(A, objective, self.best.bound, self.best.iterations)

    def offer_dual(self, point: DualPoint, fallback: bool = False) -> None:
        """With `fallback`, the costlier bounds are tried if the plain one falls short."""
        self._offer_bound(scaled_bound(self.program, point))
        if fallback and not self.is_proven:
            self._offer_bound(self._fallback.bound(point))

    def offer_least_squares(self) -> None:
        """Penalties far below the rounding of the gradient are best ignored."""
        fit = self._fallback.least_squares
        self.offer_point(fit.x)
        self._offer_bound(fit.bound)

    def _offer_bound(self, bound: float) -> None:
        if bound > self.best.bound:
            self.best = Answer(self.best.x, self.best.objective, bound, self.best.iterations)


def objective_at(program: SparseVar, A: Floats) -> float:
    H, Y, scratch = program.H, program.Y, A.copy()
    penalty = program.lam * prox_log(scratch, 0.0)
    if program.gamma:
        companion_norm, _ = tangent(A, 1.0, scratch)
        penalty += program.gamma * companion_norm
    misfit = norm(Y - A @ H)
    if not is_accurate(misfit**2 / 2 + penalty, misfit, EPS * norm(A) * norm(H)):
        misfit = norm(product(-A, H, plus=Y))
    return float(misfit**2 / 2 + penalty)


def is_accurate(objective: float, misfit: float, error: float) -> bool:
    """Whether plain arithmetic, which leaves this error in the residual, will do for the objective."""
    return error * (error + misfit) <= _OBJECTIVE_ERROR * objective


def admm_step_cost(program: SparseVar) -> float:
    """Without the spectral prox."""
    n, states = program.shape
    return 25 + n * states * (0.05 + states / 15_000)


def core_step_cost(program: SparseVar) -> float:
    """One eigenproblem of the companion's core."""
    size = program.series * min(program.order, 2)
    return 2 + size**2 / 6 + size**3 / 1500


def interior_point_cost(program: SparseVar) -> float:
    """The whole method. It is infinite if the Newton system would take too much memory."""
    n, states = program.shape
    blocks, size = (1, n * states) if program.gamma else (n, states)
    cone_entries = n * states * program.order if program.lam else 0
    copies = 2 if program.gamma else 1  # a single block is held beside its factor
    if copies * blocks * size**2 + 20 * cone_entries > _MOST_ENTRIES:
        return np.inf
    step = 300 + 20 * n + cone_entries / 6 + blocks * (size**2 / 150 + size**3 / 90_000)
    if program.gamma:
        step += 200 + (n + states) ** 2 / 3 + (n + states) ** 3 / 1000
    return _INTERIOR_STEPS * step
