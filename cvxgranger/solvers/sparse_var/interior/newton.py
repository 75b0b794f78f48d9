"""The Newton system in A: the Hessians of the loss and of both penalties, on the free entries."""

import numpy as np
from scipy.linalg import lapack

from cvxgranger._types import Floats
from cvxgranger.programs import SparseVar

_RIDGES = (0.0, 1e-15, 1e-13, 1e-11, 1e-8)  # shares of the diagonal, for when rounding spoils it


class NewtonSystem:
    """One block for each target, or a single one if the spectral penalty ties them together."""

    def __init__(self, program: SparseVar) -> None:
        self.program = program
        self.gram = program.H @ program.H.T
        free = program.free.reshape(1, -1) if program.gamma else program.free
        self.kept = [np.flatnonzero(row) for row in free]
        self.factors: list[Floats] = []

    def factorise(self, of_pairs: Floats | None, spectral: Floats | None) -> None:
        """The Hessians' axes are (pair, lag, lag), and those of A twice. The latter is overwritten."""
        n, order = self.program.series, self.program.order
        sources = np.arange(n)
        self.factors = []
        for target in range(n):
            block = self.gram.copy()
            if of_pairs is not None:
                pairs = of_pairs[target * n : (target + 1) * n]
                block.reshape(order, n, order, n)[:, sources, :, sources] += pairs
            if spectral is None:
                self.factors.append(_cholesky(block, self.kept[target]))
            else:
                spectral[target, :, target] += block
        if spectral is not None:
            self.factors = [_cholesky(spectral.reshape(self.program.free.size, -1), self.kept[0])]

    def solve(self, descent: Floats) -> Floats:
        sides = descent.reshape(len(self.kept), -1)
        steps = np.zeros_like(sides)
        for step, side, kept, factor in zip(steps, sides, self.kept, self.factors, strict=True):
            if len(kept):
                step[kept] = lapack.dpotrs(factor, side[kept], lower=True)[0]
        return steps.reshape(descent.shape)


def _cholesky(matrix: Floats, kept: Floats) -> Floats:
    if len(kept) < len(matrix):
        matrix = matrix[kept].take(kept, axis=1)
    diagonal = matrix.diagonal().copy()
    for ridge in _RIDGES:
        np.fill_diagonal(matrix, diagonal * (1 + ridge))
        factor, failed = lapack.dpotrf(matrix.T, lower=True, clean=False)
        if not failed:
            return factor
    raise np.linalg.LinAlgError("The Newton system is not positive definite.")
