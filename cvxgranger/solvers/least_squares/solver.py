"""Least squares with Granger zeros: one small factorisation for each target."""

import numpy as np
from scipy.linalg import blas, lapack

from cvxgranger._base.types import Bools, Floats
from cvxgranger.programs.base import Answer, allowed_gap
from cvxgranger.programs.var import VarProgram

_EPS = float(np.finfo(float).eps)
_FEW_SERIES = 10
_GRAM_CONDITION = 1e9  # the normal equations keep 7 digits, and one refinement doubles them
_PRECISION = 1e-9  # the relative gap, rounding included, at which their answer is kept


def factorise(
    program: VarProgram, tol: float = 0.0, max_iter: int | None = None, start: Floats | None = None
) -> Answer:
    """Minimise the loss subject to the zeros. The method is direct, so it needs no settings.

    Its bound also holds for every program that adds a constraint or a penalty to this one.
    """
    if answer := _by_normal_equations(program):
        gap = answer.objective - answer.bound
        if gap <= allowed_gap(program, answer.objective, min(tol or 1.0, _PRECISION)):
            return answer
    from cvxgranger.solvers.least_squares.refinement import fit_rows

    A, losses, bounds = fit_rows(program.H, program.Y, program.free)
    return Answer(A, losses.sum(), bounds.sum(), 1)


def _by_normal_equations(program: VarProgram) -> Answer | None:
    """The quick way, unless H is too ill conditioned to be squared."""
    lengths = np.sqrt(np.einsum("kt,kt->k", program.H, program.H))
    lengths[lengths == 0] = 1.0
    H = program.H / lengths[:, None]
    gram = H @ H.T
    # One estimate serves all targets: no subset of the regressors is worse conditioned than all.
    L, inverse_condition = _cholesky(gram)
    if inverse_condition * _GRAM_CONDITION < 1:
        return None

    # A second step, from the true residual, wins back the digits that squaring H lost.
    steps = 1 if inverse_condition > 1e-6 else 2
    A, residual = np.zeros(program.shape), program.Y
    for _ in range(steps):
        _add_newton_steps(gram, residual @ H.T, program.free, A)
        residual = program.Y - A @ H
    # Half the squared Newton decrement is a quadratic's distance to its minimum. The whole of the
    # inverse can only overstate that of a row's own block, and the other half covers its rounding.
    descent = (residual @ H.T) * program.free
    decrement = blas.dtrsm(1.0, L, descent.T, lower=True).T
    loss = np.vdot(residual, residual) / 2
    length = np.sqrt(2 * loss)
    rounding = _EPS * (len(H) + 4) * (np.sqrt(np.vdot(A, A)) + length)  # of the residual
    gap = np.vdot(decrement, decrement) + rounding * length
    return Answer(A / lengths, loss, max(loss - gap, 0.0), steps)


def _add_newton_steps(gram: Floats, descent: Floats, free: Bools, A: Floats) -> None:
    """Few targets are solved from Python, which spares a small fit the wait for numba."""
    if len(A) > _FEW_SERIES:
        from cvxgranger.solvers.least_squares.kernels import add_newton_steps

        return add_newton_steps(gram, descent, free, A)
    for row, pull, kept in zip(A, descent, free, strict=True):
        if kept.any():
            row[kept] += lapack.dposv(gram[kept][:, kept], pull[kept])[1]
    return None


def _cholesky(gram: Floats) -> tuple[Floats, float]:
    """The lower factor, and an estimate of 1 / condition, which is 0 if there is no factor."""
    L, failed = lapack.dpotrf(gram.T, lower=True)
    if failed:
        return L, 0.0
    inverse_condition, _ = lapack.dpocon(L, lapack.dlange("1", gram.T), "L")
    return L, inverse_condition


ALGORITHMS = {"fast": factorise}
