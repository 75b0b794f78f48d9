"""One target's fitted equation, as chances after any past, and after one source's state alone."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import softmax

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data.states import never_left
from cvxgranger.inference.categorical.intervals import Averages, association, wilson
from cvxgranger.models.categorical.refit import degrees_of_freedom, refit_on
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.categorical import tables_in_use
from cvxgranger.solving.runner import Runner

# The limits within which an interval allows for tables that the fit dropped.
_ROWS_A_PARAMETER = 20
_MOST_PARAMETERS = 600


@dataclass(frozen=True, eq=False)
class Equation:
    """The answer x for the series at position `target`, and a program that holds all of its data.

    The program leaves two things to accident, and they are settled here. A category that the data
    never show in a past acts as its table's average. A state that the target never left is kept.
    """

    program: Mtd | Mltd
    x: Floats
    target: int

    @property
    def own(self) -> int:
        """The table of the target's last state."""
        return self.target * self.program.order

    @cached_property
    def final(self) -> Bools:
        """Which of the target's states it never left."""
        return never_left(self.program.contexts, self.program.counts, self.own, self.program.order)

    @cached_property
    def rows(self) -> Floats:
        """How often each of the program's contexts occurred."""
        return self.program.counts.sum(axis=1)

    @cached_property
    def moving(self) -> Bools:
        """The contexts in which the target is not in a final state."""
        return ~self.final[self.program.contexts[:, self.own]]

    def occurrences(self, table: int) -> Floats:
        """How often the data reach each column of a table."""
        width = self.program.sizes[table // self.program.order]
        return np.bincount(self.program.contexts[:, table], self.rows, minlength=width)

    @cached_property
    def _tables(self) -> dict[int, Floats]:
        """Those in use, as [source's category, target's], with a last row for an unseen level."""
        starts, tables = self.program.starts, {}
        for t in np.flatnonzero(tables_in_use(self.program, self.x)).tolist():
            table, seen = self.x[:, starts[t] : starts[t + 1]].T, self.occurrences(t)
            average = seen @ table / seen.sum()
            tables[t] = np.vstack([np.where(seen[:, None] > 0, table, average), average])
        return tables

    def settled(self) -> Floats:
        """x with the average in each column that the data never reach."""
        x, starts = self.x.copy(), self.program.starts
        for t, table in self._tables.items():
            x[:, starts[t] : starts[t + 1]] = table[:-1].T
        return x

    def chances(self, contexts: Ints) -> Floats:
        """[context, target's category]. The code after a series' last is an unseen level."""
        sums = np.tile(self.x[:, 0], (len(contexts), 1))
        for t, table in self._tables.items():
            sums += table[contexts[:, t]]
        chances = sums if isinstance(self.program, Mtd) else softmax(sums, axis=1)
        last = contexts[:, self.own]
        stays = np.append(self.final, False)[last]
        chances[stays] = np.eye(len(self.x))[last[stays]]
        return chances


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
        runner = Runner.plain(1, False)
        x = refit_on(replace(program, coding="symmetric"), used, runner).solution.x
        columns = np.concatenate([[True], np.repeat(used, np.diff(program.starts))])
        estimate, variance = averages.logistic(x[:, columns].T)
    return wilson(estimate, variance, averages.inverse_rows, level)
