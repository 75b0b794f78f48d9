"""The chances of a target's next state, given one source's state: [target's, source's category]."""

from dataclasses import replace

import numpy as np

from cvxgranger._base.types import Bools, Floats
from cvxgranger.inference.categorical.intervals import Averages, association, wilson
from cvxgranger.models.categorical.equation import Equation
from cvxgranger.models.categorical.refit import degrees_of_freedom, refit_on
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.categorical import tables_in_use
from cvxgranger.solving.runner import Runner

# The limits within which an interval allows for tables that the fit dropped.
_ROWS_A_PARAMETER = 20
_MOST_PARAMETERS = 600


def average_chances(equation: Equation, table: int) -> Floats:
    """Put each category into one table's place in every past of the data, and average the chances."""
    weights = equation.rows
    if table == equation.own and equation.moving.any():
        weights = weights * equation.moving  # what surrounds a final state says nothing of the rest
    contexts, columns = equation.program.contexts.copy(), []
    for category in range(len(equation.occurrences(table))):
        contexts[:, table] = category
        columns.append(weights @ equation.chances(contexts) / weights.sum())
    return np.column_stack(columns)


def chance_intervals(equation: Equation, table: int, level: float) -> tuple[Floats, Floats]:
    """Limits for `average_chances`, from a model that has this table and no shrinkage."""
    program, moving, rows = equation.program, equation.moving, equation.rows
    occurrences = equation.occurrences(table)
    lower = np.zeros((len(equation.x), len(occurrences)))
    upper = np.ones_like(lower)
    if moving.any():
        free = replace(program, contexts=program.contexts[moving], counts=program.counts[moving])
        lower, upper = _limits(free, _allowed_for(free, equation, table), table, level)

    if table == equation.own:
        for state in np.flatnonzero(equation.final):
            stays, inverse_rows = np.eye(len(lower))[state], 1 / max(occurrences[state], 1e-12)
            lower[:, state], upper[:, state] = wilson(stays, 0.0, inverse_rows, level)
        return lower, upper
    last = program.contexts[:, equation.own]
    kept = np.bincount(last, rows * ~moving, minlength=len(lower))[:, None] / rows.sum()
    share = rows[moving].sum() / rows.sum()
    return kept + share * lower, kept + share * upper


def _allowed_for(program: Mtd | Mltd, equation: Equation, table: int) -> Bools:
    """This table, those in use, and as many others as the rows can bear.

    A dropped table would bias the estimate as far as it goes with this one, so those come first.
    """
    used = tables_in_use(program, equation.x)
    used[table] = True
    rows = program.counts.sum(axis=1)
    most = min(rows.sum() / _ROWS_A_PARAMETER, _MOST_PARAMETERS)
    ties = [association(program.contexts[:, table], other, rows) for other in program.contexts.T]
    for other in np.argsort(ties)[::-1]:
        wider = used | (np.arange(len(used)) == other)
        if degrees_of_freedom(program, wider) <= most:
            used = wider
    return used


def _limits(program: Mtd | Mltd, used: Bools, table: int, level: float) -> tuple[Floats, Floats]:
    averages = Averages(
        contexts=program.contexts[:, used],
        counts=program.counts,
        widths=np.diff(program.starts)[used],
        table=int(np.count_nonzero(used[:table])),
    )
    if isinstance(program, Mtd):
        estimate, variance = averages.linear()
    else:
        runner = Runner(Mltd, "fast", 1e-6, n_jobs=1, progress=False)
        x = refit_on(replace(program, coding="symmetric"), used, runner).solution.x
        columns = np.concatenate([[True], np.repeat(used, np.diff(program.starts))])
        estimate, variance = averages.logistic(x[:, columns].T)
    return wilson(estimate, variance, averages.inverse_rows, level)
