"""The quickest CVXPY forms that we know, where they differ from the oracles.

The oracles are written to be read. These drop the forced zeros, use the Gram matrix, and state all
the matrix inequalities in one expression. The benchmark times both, and keeps the better.
"""

from collections.abc import Callable

import cvxpy as cp
import numpy as np
from scipy import sparse

import cvxgranger as cg
from cvxgranger.oracles.sparse_var import log_norm
from cvxgranger.programs import InfinityVar, LeastSquares, Program, SparseVar

Form = Callable[[Program], tuple[cp.Problem, Callable[[], np.ndarray]]]


def oracle(program: Program) -> tuple[cp.Problem, Callable[[], np.ndarray]]:
    problem = cg.to_cvxpy(program)
    return problem, lambda: problem.var_dict.get("A", problem.var_dict.get("Z")).value


def tuned(program: Program) -> tuple[cp.Problem, Callable[[], np.ndarray]]:
    free, gram = program.free, program.H @ program.H.T
    a = cp.Variable(int(free.sum()))
    hessian = sparse.block_diag([gram[np.ix_(row, row)] for row in free], format="csc")
    objective = cp.quad_form(a, hessian, assume_PSD=True) / 2 - (program.Y @ program.H.T)[free] @ a
    constraints = []
    rows, columns = np.nonzero(free)
    if isinstance(program, InfinityVar):
        discounts = program.radius ** -(1.0 + columns // program.series)
        constraints.append(
            sparse.csr_array((discounts, (rows, np.arange(a.size)))) @ cp.abs(a) <= 1
        )
    if isinstance(program, SparseVar):
        value, constraints = log_norm(cp.reshape(a, program.shape, order="C"))
        objective += program.lam * value
        if program.gamma:
            value, more = _companion_norm(a, program.series, program.order)
            objective, constraints = objective + program.gamma * value, constraints + more

    def read() -> np.ndarray:
        A = np.zeros(program.shape)
        A[free] = a.value
        return A

    return cp.Problem(cp.Minimize(objective), constraints), read


def _companion_norm(a: cp.Variable, n: int, order: int) -> tuple[cp.Expression, list]:
    """The oracle's arrow, split by hand into a stack of [[S_k, A_k], [A_k', d_k I]] >= 0."""
    t, u, half = cp.Variable(), cp.Variable(), n * (n + 1) // 2
    s = cp.Variable((order, half))
    entries = cp.hstack([0, t, u, a, cp.vec(s, order="C")])
    packed = np.zeros((n, n), dtype=int)
    packed[np.triu_indices(n)] = packed.T[np.triu_indices(n)] = np.arange(half)
    where = np.zeros((order, 2 * n, 2 * n), dtype=int)
    where[:, :n, :n] = 3 + a.size + half * np.arange(order)[:, None, None] + packed
    where[:, :n, n:] = 3 + np.arange(a.size).reshape(n, order, n).swapaxes(0, 1)
    where[:, n:, :n] = where[:, :n, n:].swapaxes(1, 2)
    where[:, n:, n:] = np.eye(n, dtype=int) * np.r_[np.full(order - 1, 2), 1][:, None, None]
    stack = cp.reshape(entries[where.ravel()], where.shape, order="C")
    total = cp.sum(s, axis=0) == t * np.eye(n)[np.triu_indices(n)]
    return t, [cp.PSD(stack), total, u <= t - cp.inv_pos(t)]


def forms(program: Program) -> list[Form]:
    return (
        [tuned, oracle] if isinstance(program, LeastSquares | InfinityVar | SparseVar) else [oracle]
    )
