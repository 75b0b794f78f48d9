"""Solve a sparse VAR at gamma 0 in pieces, and join their answers into one certificate."""

from collections.abc import Sequence

import numpy as np

from cvxgranger._base.types import Bools, Floats
from cvxgranger.programs import SparseVar
from cvxgranger.programs.base import Answer
from cvxgranger.solving.dispatch import certified
from cvxgranger.solving.solution import Solution


def is_separable(program: SparseVar, solver: str) -> bool:
    """Whether this solver would begin by taking the equations one by one."""
    if solver != "fast":
        return False
    from cvxgranger.solvers.sparse_var.solver import goes_by_equation

    return goes_by_equation(program)


def solve_piece(
    rows: Floats, products: Floats, free: Bools, lam: float, tol: float, first: int, start: Floats
) -> Answer | None:
    """Some consecutive equations. `rows` is [H; Y]. None if they need the whole program's methods."""
    from cvxgranger.solvers.sparse_var.equations import Equations

    return Equations(rows, products, free).solve(lam, tol, first, start)


def joined(program: SparseVar, pieces: Sequence[Answer], tol: float, seconds: float) -> Solution:
    xs, objectives, bounds, sweeps = zip(*pieces, strict=True)
    whole = Answer(np.vstack(xs), sum(objectives), sum(bounds), max(sweeps))
    return certified(program, whole, tol, seconds)
