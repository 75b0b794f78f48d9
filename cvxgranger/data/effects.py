"""An effect for each trial, or for each position in a trial, taken out with no column for any."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from cvxgranger._types import Floats, Ints

Effects = Literal["none", "trial", "position", "both"]

_SWEEPS = 500


class Means(NamedTuple):
    """Each trial's and each position's effect on some columns, as departures from their mean."""

    by_trial: Floats
    by_position: Floats


class Groups:
    """The trial and the position of some rows. All rows share one, where it has no effect."""

    def __init__(self, trial: Ints, position: Ints, effects: Effects) -> None:
        self.trial = trial * (effects in ("trial", "both"))
        self.position = position * (effects in ("position", "both"))
        self.cells = sparse.coo_array((np.ones(len(trial)), (self.trial, self.position))).tocsr()
        self.sizes = self.cells.sum(axis=1), self.cells.sum(axis=0)

    @property
    def absorbed(self) -> int:
        """The degrees of freedom that the effects take, beyond the intercept's."""
        return sum(int(np.count_nonzero(sizes)) - 1 for sizes in self.sizes)

    def totals(self, columns: Floats, part: slice = slice(None)) -> Means:
        """The sums by trial and by position of the columns, which hold this part of the rows."""
        trials, positions = self.cells.shape
        return Means(
            sum_by(self.trial[part], trials, columns),
            sum_by(self.position[part], positions, columns),
        )

    def means(self, totals: Means) -> Means:
        """Fit each kind of effect to what the other leaves. Equal trials need only one sweep."""
        in_trial, at_position = (np.maximum(sizes, 1)[:, None] for sizes in self.sizes)
        by_position = np.zeros_like(totals.by_position)
        for _ in range(_SWEEPS):
            by_trial = (totals.by_trial - self.cells @ by_position) / in_trial
            earlier = by_position
            by_position = (totals.by_position - self.cells.T @ by_trial) / at_position
            if np.abs(by_position - earlier).max(initial=0) < 1e-13:
                break
        rows = len(self.trial)
        by_trial = by_trial - self.sizes[0] @ by_trial / rows
        return Means(by_trial, by_position - self.sizes[1] @ by_position / rows)

    def without(self, means: Means, columns: Floats, part: slice = slice(None)) -> Floats:
        return columns - means.by_trial[self.trial[part]] - means.by_position[self.position[part]]

    def remove(self, columns: Floats) -> Floats:
        """Columns that hold all the rows, less their effects."""
        return self.without(self.means(self.totals(columns)), columns)


def sum_by(group: Ints, groups: int, columns: Floats) -> Floats:
    """The sums [group, column]."""
    rows = np.arange(len(group) + 1)
    return sparse.csc_array((np.ones(len(group)), group, rows), (groups, len(group))) @ columns
