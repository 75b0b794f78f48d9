"""Least squares with Granger zeros: one small factorisation for each target."""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from cvxgranger._types import Floats
from cvxgranger.programs.base import Answer
from cvxgranger.programs.var import VarProgram
from cvxgranger.solvers.kernels.least_squares import fit_rows

_GRAM_CONDITION = 1e9  # the normal equations keep 7 digits, and one refinement doubles them
_RANK = 1e-12  # a unit regressor this near the span of the others lies in it, up to rounding


def factorise(
    program: VarProgram, tol: float = 0.0, max_iter: int | None = None, start: Floats | None = None
) -> Answer:
    """Minimise the loss subject to the zeros. The method is direct, so it needs no settings.

    Its bound also holds for every program that adds a constraint or a penalty to this one.
    """
    lengths = np.linalg.norm(program.H, axis=1)
    lengths[lengths == 0] = 1.0
    H = program.H / lengths[:, None]
    gram = H @ H.T
    A = np.zeros(program.shape)
    if _well_conditioned(gram):
        loss, gap = fit_rows(H, program.Y, gram, program.free, A)
    else:
        loss, gap = _fit_rows_by_qr(H, program, A)
    return Answer(A / lengths, loss, loss - gap, 1)


def _well_conditioned(gram: Floats) -> bool:
    """One estimate serves all targets: no subset of regressors is worse conditioned than all."""
    factor, failed = lapack.dpotrf(gram)
    return not failed and lapack.dpocon(factor, linalg.norm(gram, 1))[0] * _GRAM_CONDITION > 1


def _fit_rows_by_qr(H: Floats, program: VarProgram, A: Floats) -> tuple[float, float]:
    """Pivoted QR never squares H, and leaves a regressor that repeats the others at zero."""
    gap = 0.0
    patterns, pattern_of = np.unique(program.free, axis=0, return_inverse=True)
    for index, pattern in enumerate(patterns):
        if not pattern.any():
            continue
        targets, kept = np.flatnonzero(pattern_of.ravel() == index), np.flatnonzero(pattern)
        Q, R, pivots = linalg.qr(H[kept].T, mode="economic", pivoting=True)
        rank = np.count_nonzero(np.abs(np.diag(R)) > _RANK)
        Q, Y = Q[:, :rank], program.Y[targets]
        if rank:
            solved = linalg.solve_triangular(R[:rank, :rank], (Y @ Q).T)
            A[np.ix_(targets, kept[pivots[:rank]])] = solved.T
        gap += np.sum(((Y - A[targets] @ H) @ Q) ** 2) / 2
    return float(np.sum((program.Y - A @ H) ** 2) / 2), float(gap)


ALGORITHMS = {"fast": factorise}
