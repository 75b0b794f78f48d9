"""The terms that the oracles for real-valued series have in common."""

import cvxpy as cp
import numpy as np

from cvxgranger.programs.var import VarProgram


def misfit(program: VarProgram, A: cp.Expression) -> cp.Expression:
    """The papers' ||Y - A H||^2 / 2T. The program's Y and H already carry the 1 / T."""
    return cp.sum_squares(program.Y - A @ program.H) / 2


def granger_zeros(program: VarProgram, A: cp.Expression) -> list[cp.Constraint]:
    return [] if program.free.all() else [A[~program.free] == 0]


def companion(A: cp.Expression) -> cp.Expression:
    """A = [A_1 ... A_p] above the rows that shift the state by one lag."""
    series, states = A.shape
    return A if series == states else cp.vstack([A, np.eye(states - series, states)])
