"""Least squares with Granger zeros: one small factorisation for each target."""

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from cvxgranger._types import Floats
from cvxgranger.programs.base import Answer
from cvxgranger.programs.var import VarProgram
from cvxgranger.solvers.least_squares.kernels import add_newton_steps

_GRAM_CONDITION = 1e9  # the normal equations keep 7 digits, and one refinement doubles them
_RANK = 1e-12  # a unit regressor this near the span of the others lies in it, up to rounding


def factorise(
    program: VarProgram, tol: float = 0.0, max_iter: int | None = None, start: Floats | None = None
) -> Answer:
    """Minimise the loss subject to the zeros. The method is direct, so it needs no settings.

    Its bound also holds for every program that adds a constraint or a penalty to this one.
    """
    lengths = np.sqrt(np.einsum("kt,kt->k", program.H, program.H))
    lengths[lengths == 0] = 1.0
    H = program.H / lengths[:, None]
    gram = H @ H.T
    A = np.zeros(program.shape)
    # One estimate serves all targets: no subset of the regressors is worse conditioned than all.
    L, inverse_condition = _cholesky(gram)
    if inverse_condition * _GRAM_CONDITION < 1:
        loss, gap = _fit_rows_by_qr(H, program, A)
        return Answer(A / lengths, loss, loss - gap, 1)

    # A second step, from the true residual, wins back the digits that squaring H lost.
    steps = 1 if inverse_condition > 1e-6 else 2
    residual = program.Y
    for _ in range(steps):
        add_newton_steps(gram, residual @ H.T, program.free, A)
        residual = program.Y - A @ H
    # Half the squared Newton decrement is a quadratic's distance to its minimum. The whole of the
    # inverse can only overstate that of a row's own block.
    descent = (residual @ H.T) * program.free
    decrement = blas.dtrsm(1.0, L, descent.T, lower=True)
    loss = np.vdot(residual, residual) / 2
    return Answer(A / lengths, loss, loss - np.sum(decrement**2) / 2, steps)


def _cholesky(gram: Floats) -> tuple[Floats, float]:
    """The lower factor, and an estimate of 1 / condition, which is 0 if there is no factor."""
    L, failed = lapack.dpotrf(gram.T, lower=True)
    if failed:
        return L, 0.0
    inverse_condition, _ = lapack.dpocon(L, lapack.dlange("1", gram.T), "L")
    return L, inverse_condition


def _fit_rows_by_qr(H: Floats, program: VarProgram, A: Floats) -> tuple[float, float]:
    """Pivoted QR never squares H, and leaves a regressor that repeats the others at zero."""
    gap = 0.0
    patterns, pattern_of = np.unique(program.free, axis=0, return_inverse=True)
    for index, pattern in enumerate(patterns):
        if not pattern.any():
            continue
        targets = np.flatnonzero(pattern_of.ravel() == index)
        kept = np.flatnonzero(pattern)
        Q, R, pivots = linalg.qr(H[kept].T, mode="economic", pivoting=True)
        rank = np.count_nonzero(np.abs(np.diag(R)) > _RANK)
        Q = Q[:, :rank]
        Y = program.Y[targets]
        if rank:
            solved = linalg.solve_triangular(R[:rank, :rank], (Y @ Q).T)
            A[np.ix_(targets, kept[pivots[:rank]])] = solved.T
        gap += np.sum(((Y - A[targets] @ H) @ Q) ** 2) / 2
    return float(np.sum((program.Y - A @ H) ** 2) / 2), float(gap)


ALGORITHMS = {"fast": factorise}
