"""One target's fitted equation, as chances after any past."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data.states import never_left
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.categorical import tables_in_use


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
