"""The Newton system in A: the Hessians of the loss and of both penalties, on the free entries."""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from cvxgranger._base.types import Floats, Ints
from cvxgranger.programs import SparseVar

_LEAST_PIVOT = 1e-12  # as a share of the diagonal. Below it, Cholesky has few digits left.
_RIDGES = (0.0, 1e-15, 1e-13, 1e-11, 1e-8)  # shares of the diagonal, for when rounding spoils it


class NewtonSystem:
    """One block for each target, or a single one if the spectral penalty ties them together."""

    def __init__(self, program: SparseVar) -> None:
        self.program = program
        self.gram = program.H @ program.H.T
        free = program.free.reshape(1, -1) if program.gamma else program.free
        self.kept = [np.flatnonzero(row) for row in free]
        self.factors: list[Floats] = []  # lower triangular

    def factorise(self, of_pairs: Floats | None, spectral: Floats | None) -> None:
        """The Hessians' axes are (pair, lag, lag), and those of A twice. The latter is used up."""
        self.factors.clear()
        penalties = (self._of_target(of_pairs, target) for target in range(self.program.series))
        if spectral is None:
            self.factors.extend(map(self._factor_of_target, penalties, self.kept))
            return
        for target, penalty in enumerate(penalties):
            spectral[target, :, target] += self.gram + penalty
        whole = spectral.reshape(self.program.free.size, -1)
        self.factors.append(_cholesky(_restricted(whole, self.kept[0])))

    def _of_target(self, of_pairs: Floats | None, target: int) -> Floats:
        """The LOG penalty's Hessian in one row of A, which ties only the lags of each source."""
        n, order = self.program.series, self.program.order
        hessian, sources = np.zeros((order, n, order, n)), np.arange(n)
        if of_pairs is not None:
            hessian[:, sources, :, sources] = of_pairs[target * n : (target + 1) * n]
        return hessian.reshape(self.gram.shape)

    def _factor_of_target(self, penalty: Floats, kept: Ints) -> Floats:
        block = _restricted(self.gram + penalty, kept)
        factor, failed = lapack.dpotrf(block.T, lower=True)
        if not failed and (factor.diagonal() ** 2 >= _LEAST_PIVOT * block.diagonal()).all():
            return factor
        # A tiny lam is lost in the rounding of the Gram matrix. QR never squares H.
        roots = np.hstack([self.program.H[kept], _cholesky(_restricted(penalty, kept))])
        return linalg.qr(roots.T, mode="r")[0][: len(kept)].T

    def solve(self, descent: Floats) -> Floats:
        sides = descent.reshape(len(self.kept), -1)
        steps = np.zeros_like(sides)
        for step, side, kept, factor in zip(steps, sides, self.kept, self.factors, strict=True):
            if len(kept):
                step[kept] = lapack.dpotrs(factor, side[kept], lower=True)[0]
        return steps.reshape(descent.shape)


def _restricted(matrix: Floats, kept: Ints) -> Floats:
    return matrix if len(kept) == len(matrix) else matrix[np.ix_(kept, kept)]


def _cholesky(matrix: Floats) -> Floats:
    """The lower factor, with the least ridge that it takes. The ridge only shortens a step."""
    diagonal = matrix.diagonal().copy()
    for ridge in _RIDGES:
        np.fill_diagonal(matrix, diagonal * (1 + ridge))
        factor, failed = lapack.dpotrf(matrix.T, lower=True)
        if not failed:
            return factor
    raise np.linalg.LinAlgError("The Newton system is not positive definite.")
