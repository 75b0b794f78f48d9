"""A categorical model without its shrinkage, on the tables that its penalty kept."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cvxgranger._base.types import Bools, Floats
from cvxgranger.data.states import merge_counts
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.categorical import at_lam, loss_from_objective, tables_in_use
from cvxgranger.solving.dispatch import attempt
from cvxgranger.solving.runner import Runner, Solved
from cvxgranger.solving.solution import Solution

_LIGHT = 0.05  # a penalty, in units of log-likelihood, that only keeps a separable refit finite


def degrees_of_freedom(program: Mtd | Mltd, used: Bools) -> int:
    """(m - 1) for the intercept and (m - 1)(m_j - 1) a table: the identifiable parameters."""
    m = np.count_nonzero(np.ones(len(program.counts)) @ program.counts)
    return int((m - 1) * free_columns(program, used))


def free_columns(program: Mtd | Mltd, used: Bools) -> int:
    """The intercept, and all but one column of each table in use."""
    return int(1 + np.sum(np.diff(program.starts)[used] - 1))


def refit_on(
    program: Mtd | Mltd, used: Bools, runner: Runner, start: Floats | None = None
) -> Solved:
    """The certified fit of just the `used` tables, without shrinkage, and exact zeros elsewhere.

    `program` holds all the data, and `used` has an entry for each table, at source * order + lag - 1.
    The program that comes back has the same shape, but its other tables are `blanked`: use its x
    with the contexts of `program`, not with its own.
    """
    light = _LIGHT / program.counts.sum()
    return solve_on(replace(program, lam=light, weights=()), used, runner, start)


def solve_on(
    program: Mtd | Mltd, used: Bools, runner: Runner, start: Floats | None = None
) -> Solved:
    """As `refit_on`, but under the program's own penalty."""
    program = blanked(program, used)
    if start is not None:
        start = without_blanks(program, start)
    solution = runner.solve(program, start).solution
    # A light penalty picks the identifiable optimum only to within the solver's gap. Neither step
    # changes a chance or raises the penalty, so the solver's bound still holds.
    x = program.identifiable(without_blanks(program, solution.x))
    old, objective = solution.certificate, program.objective(x)
    gap = max(old.gap + objective - old.objective, 0.0)
    return Solved(program, Solution(x, replace(old, objective=objective, gap=gap)))


def blanked(program: Mtd | Mltd, used: Bools) -> Mtd | Mltd:
    """The program with every other table's source held at its first category.

    Such a table can do nothing that the intercept does not do for free.
    """
    used = np.ravel(used).astype(bool)
    distinct, counts, _ = merge_counts(program.contexts, used, program.counts)
    contexts = np.zeros((len(distinct), len(used)), distinct.dtype)
    contexts[:, used] = distinct
    return replace(program, contexts=contexts, counts=counts)


def without_blanks(program: Mtd | Mltd, x: Floats, but: Sequence[int] = ()) -> Floats:
    """The same chances, with whatever the blanked tables hold moved into the intercept."""
    x = x.copy()
    for table in np.setdiff1d(np.flatnonzero(~program.contexts.any(axis=0)), but):
        x[:, 0] += x[:, program.starts[table]]
        x[:, program.starts[table] : program.starts[table + 1]] = 0.0
    return x


def refitted(program: Mtd | Mltd, x: Floats) -> tuple[Floats, float]:
    """x without its shrinkage, and the loss there: a quick `refit_on`, for scores and tests."""
    used, sizes = tables_in_use(program, x), np.diff(program.starts)
    if not used.any():
        blank = blanked(program, used)
        x = attempt(at_lam(blank, 1.0), "fast").x
        return x, blank.loss(x)

    # Each table in use becomes a source of its own, in a smaller program of order 1.
    contexts, counts, _ = merge_counts(program.contexts, used, program.counts)
    light = _LIGHT / counts.sum()
    smaller = replace(
        program, contexts=contexts, counts=counts, sizes=tuple(sizes[used]), lam=light, weights=()
    )
    columns = np.concatenate([[True], np.repeat(used, sizes)])
    solution = attempt(smaller, "fast", start=x[:, columns])
    x = x.copy()
    x[:, columns] = solution.x
    return x, loss_from_objective(smaller, solution.x, solution.certificate.objective)
