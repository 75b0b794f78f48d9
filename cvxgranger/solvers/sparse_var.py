"""The sparse VAR: SS-ADMM, corrected, with and without Anderson acceleration."""

from functools import cached_property, partial

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from cvxgranger._types import Floats
from cvxgranger.programs import SparseVar
from cvxgranger.programs.base import Answer
from cvxgranger.solvers.kernels import admm
from cvxgranger.solvers.kernels.log_norm import log_dual_norm, prox_log
from cvxgranger.solvers.least_squares import factorise

_BATCH = 30  # steps before the first look at the gap and at rho


def ss_admm(
    program: SparseVar, tol: float, max_iter: int | None, start: Floats | None, memory: int = 0
) -> Answer:
    """Split A into a copy for each penalty, and rebalance each copy's rho between batches."""
    lam, gamma, H, Y, free = (
        float(program.lam),
        float(program.gamma),
        program.H,
        program.Y,
        program.free,
    )
    if lam == 0 and gamma == 0:
        return factorise(program)
    max_iter = max_iter or 100_000
    gram, cross = H @ H.T, Y @ H.T
    weights = np.array([lam, gamma] if gamma else [lam])
    scale = np.trace(gram) / len(gram) or 1.0
    rho = scale * np.clip(np.sqrt(weights / scale), 1e-3, 1.0)
    Z = np.zeros((len(weights), *program.shape))
    duals = np.zeros_like(Z)
    if start is not None:
        Z += start * free
        duals[0] = cross - Z[0] @ gram
    core = program.series * min(program.order, 2)
    M, A, slope = np.zeros((core, core)), np.zeros(program.shape), np.zeros(program.shape)
    rescue = _Rescue(program)
    best = Answer(Z[0], np.inf, -np.inf, 0)
    goal = 0.1 * program._allowed_gap(0.0, tol)
    factored = np.inf
    batch = _BATCH
    while best.iterations < max_iter:
        if rho.sum() != factored:
            factored, inverse = rho.sum(), _inverse(gram, rho.sum())
        V, before, duals_before = Z + duals / rho[:, None, None], Z.copy(), duals
        steps, error, offset = admm.iterate(
            cross, inverse, free, weights, rho, V, M, Z, A, slope,
            memory, min(batch, max_iter - best.iterations), goal,
        )  # fmt: skip
        duals = (V - Z) * rho[:, None, None]
        value = admm.objective(H, Y, lam, gamma, Z[0])
        bound = max(best.bound, admm.lower_bound(H, Y, free, lam, A, slope, offset))
        x, value = (Z[0].copy(), value) if value <= best.objective else best[:2]
        best = Answer(x, value, bound, best.iterations + steps)
        if not program._accepts(best, tol) and (lam == 0 or best.iterations > 4 * _BATCH):
            best = best._replace(bound=max(bound, rescue.bound(A, slope, offset)))
        if program._accepts(best, tol):
            break
        if error <= goal:
            goal = error / 10
        else:
            balanced = _rebalance(rho, Z - before, duals - duals_before, scale)
            M *= rho[-1] / balanced[-1]
            rho = balanced
            batch = min(batch + batch // 8, 500)
    return best


def _inverse(gram: Floats, shift: float) -> Floats:
    factor, _ = lapack.dpotrf(gram + shift * np.eye(len(gram)))
    root, _ = lapack.dtrtri(factor)
    return root @ root.T


def _rebalance(rho: Floats, primal_move: Floats, dual_move: Floats, scale: float) -> Floats:
    """Move rho toward the ratio at which the primal and the dual had equally far to go."""
    primal, dual = (np.linalg.norm(move, axis=(1, 2)) for move in (primal_move, dual_move))
    ratio = (dual + 1e-300) / (primal * rho + 1e-300)
    change = np.sqrt(np.clip(ratio, 1e-2, 1e2))
    change[(change > 0.7) & (change < 1.4)] = 1.0  # not worth a factorisation
    return np.clip(rho * change, 1e-12 * scale, 1e6 * scale)


class _Rescue:
    """Lower bounds that stay tight when lam is too small to pay for an error in the gradient."""

    def __init__(self, program: SparseVar) -> None:
        self.program = program

    @cached_property
    def _unpenalised(self) -> float:
        return factorise(self.program).bound + self.program.gamma * (self.program.order > 1)

    @cached_property
    def _pseudo_inverse(self) -> Floats | None:
        inverse, rank = linalg.pinv(self.program.H, rtol=1e-9, return_rank=True)
        return inverse if rank == len(self.program.H) else None

    def bound(self, A: Floats, slope: Floats, offset: float) -> float:
        program = self.program
        E = program.Y - A @ program.H
        unpaid = (E @ program.H.T - slope) * program.free
        prox_log(unpaid, float(program.lam))  # what lies outside the dual ball, by Moreau
        bounds = [self._unpenalised]
        if program.gamma:  # the spectral penalty pays
            s = program.gamma / (program.gamma + np.linalg.norm(unpaid, "nuc"))
            bounds.append(s * (np.vdot(E, program.Y) + offset) - s * s * np.vdot(E, E) / 2)
        if self._pseudo_inverse is not None:  # the loss pays
            E = E - unpaid @ self._pseudo_inverse.T
            bounds.append(np.vdot(E, program.Y) + offset - np.vdot(E, E) / 2)
        return float(max(bounds))


def largest_lam(program: SparseVar) -> float:
    """The smallest lam at which A = 0 is optimal. It is exact if gamma is 0 or the order is not 1."""
    return log_dual_norm(program.Y @ program.H.T * program.free)


ALGORITHMS = {"fast": partial(ss_admm, memory=8), "admm": ss_admm}
