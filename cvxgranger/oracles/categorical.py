"""The terms that the oracles for categorical series have in common."""

from itertools import pairwise

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxgranger._base.types import Floats, Ints
from cvxgranger.programs.categorical import CategoricalProgram


def table_variables(program: CategoricalProgram) -> list[cp.Variable]:
    """A variable for each table: Z_1, Z_2, ..., or at a higher order Z_1_2 for source 1 at lag 2."""
    return [
        cp.Variable(
            (program.shape[0], size), name=f"Z_{j}_{lag}" if program.order > 1 else f"Z_{j}"
        )
        for j, size in enumerate(program.sizes, start=1)
        for lag in range(1, program.order + 1)
    ]


def observations(program: CategoricalProgram) -> tuple[Ints, Ints, Floats]:
    """The distinct rows: x[j] for each table j, the outcome y, and each one's share of the data."""
    context, y = np.nonzero(program.counts)
    return program.contexts[context].T, y, program.counts[context, y] / program.counts.sum()


def source_norms(program: CategoricalProgram, tables: list[cp.Variable]) -> cp.Expression:
    """Each source's Frobenius norm, over the tables of all its lags."""
    by_source = [tables[t : t + program.order] for t in range(0, len(tables), program.order)]
    return cp.hstack([cp.norm(cp.hstack(lags), "fro") for lags in by_source])


def source_columns(program: CategoricalProgram) -> list[slice]:
    """The columns of Z that hold each source's tables."""
    return [slice(a, b) for a, b in pairwise(program.starts[:: program.order])]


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
    norms = [cp.norm(Z[:, own], "fro") for own in source_columns(program)]
    return np.array(program.weights) @ cp.hstack(norms)
