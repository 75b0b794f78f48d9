"""A categorical model without its shrinkage, on the tables that its penalty kept."""

from dataclasses import replace

import numpy as np

from cvxgranger._types import Bools, Floats
from cvxgranger.data.states import merge
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.categorical import penalty_of, tables_in_use
from cvxgranger.solving.dispatch import attempt, largest_lam

_LIGHT = 0.05  # a penalty, in units of log-likelihood, that only keeps a separable refit finite


def degrees_of_freedom(program: Mtd | Mltd, used: Bools) -> int:
    """(m - 1) for the intercept and (m - 1)(m_j - 1) a table: the identifiable parameters."""
    m = np.count_nonzero(program.counts.any(axis=0))
    return int((m - 1) * free_columns(program, used))


def free_columns(program: Mtd | Mltd, used: Bools) -> int:
    """The intercept, and all but one column of each table in use."""
    return int(1 + np.sum(np.diff(program.starts)[used] - 1))


def refitted(program: Mtd | Mltd, x: Floats) -> tuple[Floats, float]:
    """x without its shrinkage, and the loss there."""
    used, sizes = tables_in_use(program, x), np.diff(program.starts)
    if not used.any():
        x = attempt(replace(program, lam=2 * largest_lam(program) + 1), "fast").x
        return x, program.loss(x)

    # Each table in use becomes a source of its own, in a smaller program of order 1.
    contexts, context_of = merge(program.contexts[:, used])
    counts = np.column_stack([np.bincount(context_of, column) for column in program.counts.T])
    light = _LIGHT / counts.sum()
    smaller = replace(
        program, contexts=contexts, counts=counts, sizes=tuple(sizes[used]), lam=light, weights=()
    )
    columns = np.concatenate([[True], np.repeat(used, sizes)])
    solution = attempt(smaller, "fast", start=x[:, columns])
    x = x.copy()
    x[:, columns] = solution.x
    return x, solution.certificate.objective - penalty_of(smaller, solution.x)
