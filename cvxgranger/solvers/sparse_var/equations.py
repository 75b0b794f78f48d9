"""At gamma 0 each equation is a program of its own. Their objectives add up, and so do their bounds."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from cvxgranger._base.types import Bools, Floats
from cvxgranger.kernels.compensated import EPS
from cvxgranger.programs import SparseVar
from cvxgranger.programs.base import Answer, read_only
from cvxgranger.solvers.sparse_var.dual import norm, rounding
from cvxgranger.solvers.sparse_var.kernels.coordinates import descend_rows
from cvxgranger.solvers.sparse_var.progress import is_accurate

_SPARSE = 0.04  # the share of nonzeros below which a sparse product beats a dense one


class Equations(NamedTuple):
    """`rows` is [H; Y], and `products` their inner products."""

    rows: Floats
    products: Floats
    free: Bools

    @classmethod
    def of(cls, program: SparseVar) -> Self:
        rows = np.vstack([program.H, program.Y])
        return cls(rows, rows @ rows.T, program.free)

    def solve(self, lam: float, tol: float, first: int, start: Floats) -> Answer | None:
        """The targets from `first` on, one for each row of `start`. None if descent is too slow."""
        series, size = self.free.shape
        free = self.free[first : first + len(start)].copy()
        A = np.ascontiguousarray(start * free)
        products = read_only(self.products.view())  # as on a worker, so that one kernel serves
        sweeps, log_norm = descend_rows(products, first, series, free, lam, 0.9 * tol, A)
        if sweeps < 0:
            return None
        H, Y = self.rows[:size], self.rows[size + first :][: len(A)]
        is_sparse = np.count_nonzero(A) < _SPARSE * A.size
        E = Y - (sparse.csr_array(A) if is_sparse else A) @ H
        size_of_H, misfit = float(np.sqrt(self.products.diagonal()[:size].sum())), norm(E)
        objective = misfit**2 / 2 + lam * log_norm
        if not is_accurate(objective, misfit, EPS * norm(A) * size_of_H):
            return None

        # The bound of `dual.py`, with a shrinkage for each equation.
        left = ((E @ H.T) * free).reshape(len(A), -1, series)
        pulls = np.cumsum(left**2, axis=1).max(axis=2) / np.arange(1, left.shape[1] + 1)
        lengths, share = np.linalg.norm(E, axis=1), rounding(H)
        shrink = lam / np.maximum(np.sqrt(pulls.max(axis=1)) + share * lengths * size_of_H, lam)
        aligned = np.einsum("it,it->i", E, Y) - share * lengths * np.linalg.norm(Y, axis=1)
        return Answer(A, objective, float(shrink @ (aligned - shrink * lengths**2 / 2)), sweeps)
