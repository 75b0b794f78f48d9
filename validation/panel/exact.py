"""Least squares in 80 digits, from the doubles that a program holds. It is the judge of last resort."""

import mpmath
import numpy as np

from cvxgranger.programs.var import VarProgram

_DIGITS = 80


def loss(program: VarProgram, x: np.ndarray) -> float:
    with mpmath.workdps(_DIGITS):
        Y, H, A = (mpmath.matrix(M.tolist()) for M in (program.Y, program.H, x))
        return float(mpmath.mnorm(Y - A * H, "f") ** 2 / 2)


def least_loss(program: VarProgram) -> float | None:
    """The optimum subject to the zeros alone, or None if some regressors are dependent to rounding."""
    lengths = np.linalg.norm(program.H, axis=1, keepdims=True)
    if not lengths.all() or len(program.H) > program.H.shape[1]:
        return None
    if np.linalg.cond(program.H / lengths) > 1e14:
        return None
    with mpmath.workdps(_DIGITS):
        total = mpmath.mpf(0)
        for kept, target in zip(program.free, program.Y, strict=True):
            basis = []
            for regressor in program.H[kept]:
                own = _without(basis, regressor)
                length = mpmath.sqrt(mpmath.fdot(own, own))
                basis.append([entry / length for entry in own])
            residual = _without(basis, target)
            total += mpmath.fdot(residual, residual) / 2
        return float(total)


def _without(basis: list[list], vector: np.ndarray) -> list:
    """A step of Gram and Schmidt."""
    left = [mpmath.mpf(entry) for entry in vector.tolist()]
    for unit in basis:
        overlap = mpmath.fdot(left, unit)
        left = [entry - overlap * part for entry, part in zip(left, unit, strict=True)]
    return left
