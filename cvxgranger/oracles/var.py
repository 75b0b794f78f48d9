"""The terms that the oracles for real-valued series have in common."""

import cvxpy as cp

from cvxgranger.programs.var import VarProgram


def misfit(program: VarProgram, A: cp.Expression) -> cp.Expression:
    """The papers' ||Y - A H||^2 / 2T. The program's Y and H already carry the 1 / T."""
    return cp.sum_squares(program.Y - A @ program.H) / 2


def granger_zeros(program: VarProgram, A: cp.Expression) -> list[cp.Constraint]:
    return [] if program.free.all() else [A[~program.free] == 0]
