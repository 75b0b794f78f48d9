"""Effects for each trial, or for each position in a trial, taken out with no column for any."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from cvxgranger._types import Floats, Ints

Effects = Literal["none", "trial", "position", "both"]

_SWEEPS = 500


class Means(NamedTuple):
    """Each trial's and each position's effect on some columns, as departures from their mean."""

    by_trial: Floats  # [trial, shape, column]
    by_position: Floats  # [position, column]


class Groups:
    """The trial and the position of some rows, and the effects that these have.

    A trial's effect is a mix of the `shapes` [position, shape], of which the first is constant.
    """

    def __init__(self, trial: Ints, position: Ints, effects: Effects, shapes: Floats) -> None:
        self.trial = trial * (effects in ("trial", "both"))  # without an effect all are one
        self.position, self.shapes = position, shapes[: position.max() + 1]
        self.has_positions = effects in ("position", "both")
        self.cells = sparse.coo_array((np.ones(len(trial)), (self.trial, position))).tocsr()
        grams = np.stack([self.cells @ (self.shapes * each[:, None]) for each in self.shapes.T], 1)
        self.whitener = _whitener(grams)
        self.ranks = np.count_nonzero(self.whitener.any(axis=1), axis=1)  # of each trial's shapes

    @property
    def absorbed(self) -> int:
        """The degrees of freedom that the effects take, beyond the intercept's."""
        positions = np.count_nonzero(self.cells.sum(axis=0))
        shared = max(positions - self.ranks.max(), 0) if self.has_positions else 0
        return int(self.ranks.sum() + shared - 1)

    def totals(self, columns: Floats, part: slice = slice(None)) -> Means:
        """The sums by trial and by position of the columns, which hold this part of the rows."""
        trials, positions = self.cells.shape
        trial, position = self.trial[part], self.position[part]
        by_trial = [sum_by(trial, trials, columns, shape) for shape in self.shapes[position].T]
        by_position = np.zeros((0, columns.shape[1]))
        if self.has_positions:
            by_position = sum_by(position, positions, columns)
        return Means(np.stack(by_trial, axis=1), by_position)

    def means(self, totals: Means) -> Means:
        inverse = self.whitener @ self.whitener.swapaxes(1, 2)
        by_trial, by_position = inverse @ totals.by_trial, totals.by_position
        if self.has_positions:
            by_trial, by_position = self._with_positions(totals, inverse)
        by_trial[:, 0] -= totals.by_trial[:, 0].sum(axis=0) / len(self.trial)
        return Means(by_trial, by_position)

    def _with_positions(self, totals: Means, inverse: Floats) -> Means:
        """Fit each kind of effect to what the other leaves. Equal trials need only one sweep."""
        counts, shapes = self.cells.sum(axis=0)[:, None], self.shapes.T[:, :, None]
        by_position = np.zeros_like(totals.by_position)
        for _ in range(_SWEEPS):
            of_positions = np.stack([self.cells @ (shape * by_position) for shape in shapes], 1)
            by_trial = inverse @ (totals.by_trial - of_positions)
            of_trials = sum(each * (self.cells.T @ by_trial[:, k]) for k, each in enumerate(shapes))
            earlier = by_position
            by_position = (totals.by_position - of_trials) / np.maximum(counts, 1)
            if np.abs(by_position - earlier).max(initial=0) < 1e-13:
                break
        return Means(by_trial, by_position)

    def without(self, means: Means, columns: Floats, part: slice = slice(None)) -> Floats:
        trial, position = self.trial[part], self.position[part]
        columns = columns - means.by_trial[trial, 0]
        for k in range(1, self.shapes.shape[1]):
            columns -= self.shapes[position, k, None] * means.by_trial[trial, k]
        return columns - means.by_position[position] if self.has_positions else columns

    def remove(self, columns: Floats) -> Floats:
        """Columns that hold all the rows, less their effects."""
        return self.without(self.means(self.totals(columns)), columns)

    def ties(self, horizon: int) -> Floats:
        """[trial, k - 1]: how much of each row enters the effect of the row k later, in all.

        That is the k-th diagonal's sum, in the projection on the trial's shapes.
        """
        trials, span = self.cells.shape
        horizon = min(horizon, span - 1)
        lengths = np.zeros(trials, dtype=int)
        np.maximum.at(lengths, self.trial, self.position + 1)
        ties = np.zeros((trials, horizon))
        # Trials of like length are laid side by side, with zeros for the rows that they lack.
        sizes = 2 ** np.ceil(np.log2(np.maximum(lengths, 1))).astype(int)
        for size in np.unique(sizes):
            alike, size = np.flatnonzero(sizes == size), min(size, span)
            white = self.shapes[:size] @ self.whitener[alike]
            white *= self.cells[alike][:, :size].toarray()[:, :, None]
            for k in range(1, min(horizon + 1, size)):
                ties[alike, k - 1] = np.einsum("trs,trs->t", white[:, k:], white[:, :-k])
        return ties


def _whitener(grams: Floats) -> Floats:
    """For each Gram matrix G, a W with W' G W = I, but for columns of zeros where G lacks rank."""
    sizes = np.sqrt(np.diagonal(grams, axis1=1, axis2=2))
    sizes = np.where(sizes > 1e-7, sizes, np.inf)[:, :, None]
    values, vectors = np.linalg.eigh(grams / sizes / sizes.swapaxes(1, 2))
    return vectors / sizes / np.sqrt(np.where(values > 1e-9, values, np.inf))[:, None]


def sum_by(group: Ints, groups: int, columns: Floats, weights: Floats | None = None) -> Floats:
    """The sums [group, column]."""
    weights = np.ones(len(group)) if weights is None else np.ascontiguousarray(weights)
    if columns.ndim == 2 and 0 < columns.shape[1] <= 4:  # too few to pay for a sparse matrix
        return np.column_stack([np.bincount(group, weights * each, groups) for each in columns.T])
    rows = np.arange(len(group) + 1)
    return sparse.csc_array((weights, group, rows), (groups, len(group))) @ columns
