"""The terms that the oracles for categorical series have in common."""

from itertools import pairwise

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxgranger._types import Ints
from cvxgranger.programs.categorical import CategoricalProgram


def columns_used(program: CategoricalProgram) -> Ints:
    """For each context, the columns of Z that it adds up: the intercept and one of each table."""
    intercept = np.zeros((len(program.contexts), 1), dtype=int)
    return np.hstack([intercept, program.contexts + program.starts[:-1]])


def indicator(positions: Ints, width: int) -> sparse.csr_array:
    """The 0/1 matrix whose row i has its ones at positions[i]."""
    rows = np.repeat(np.arange(len(positions)), positions.shape[1])
    return sparse.csr_array(
        (np.ones(rows.size), (rows, positions.ravel())), shape=(len(positions), width)
    )


def group_norms(program: CategoricalProgram, Z: cp.Expression) -> cp.Expression:
    """sum_j w_j ||Z_j||_F, where Z_j holds all the lags of source j."""
    borders = program.starts[:: program.order]
    norms = [cp.norm(Z[:, a:b], "fro") for a, b in pairwise(borders)]
    return np.array(program.weights) @ cp.hstack(norms)
