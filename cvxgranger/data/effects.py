"""Effects for each trial, or for each position in a trial, taken out with no column for any."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from cvxgranger._base.options import Options
from cvxgranger._base.types import Floats, Ints

_SWEEPS = 500


class Means(NamedTuple):
    """Each trial's and each position's effect on some columns, as departures from their mean."""

    by_trial: Floats  # [trial, shape, column]
    by_position: Floats  # [position, column], and then any dates


class Groups:
    """The trial and the position of some rows, and the effects that these have.

    A trial's effect is a mix of the `shapes` [position, shape], of which the first is constant.
    Where trials start on different dates, each `date` has an effect beside each position.
    """

    def __init__(
        self,
        trial: Ints,
        position: Ints,
        options: Options,
        shapes: Floats,
        date: Ints | None = None,
    ) -> None:
        self.trial = trial * options.trial_effects  # without an effect all are one
        self.position, self.shapes = position, shapes[: position.max() + 1]
        self.has_positions = options.position_effects
        self.cells = sparse.coo_array((np.ones(len(trial)), (self.trial, position))).tocsr()
        grams = np.stack([self.cells @ (self.shapes * each[:, None]) for each in self.shapes.T], 1)
        self.whitener = _whitener(grams)
        self.ranks = np.count_nonzero(self.whitener.any(axis=1), axis=1)  # of each trial's shapes
        self.crossed = None if date is None or not self.has_positions else _Crossed(self, date)

    @property
    def absorbed(self) -> int:
        """The degrees of freedom that the effects take, beyond the intercept's."""
        positions = np.count_nonzero(self.cells.sum(axis=0))
        shared = max(positions - self.ranks.max(), 0) if self.has_positions else 0
        return int(self.ranks.sum() + (self.crossed.rank if self.crossed else shared) - 1)

    def totals(self, columns: Floats, part: slice = slice(None)) -> Means:
        """The sums by trial and by position of the columns, which hold this part of the rows."""
        trials, positions = self.cells.shape
        trial, position = self.trial[part], self.position[part]
        by_trial = [sum_by(trial, trials, columns, shape) for shape in self.shapes[position].T]
        by_position = np.zeros((0, columns.shape[1]))
        if self.crossed:
            by_position = self.crossed.dummies[part].T @ columns
        elif self.has_positions:
            by_position = sum_by(position, positions, columns)
        return Means(np.stack(by_trial, axis=1), by_position)

    def means(self, totals: Means) -> Means:
        inverse = self.whitener @ self.whitener.swapaxes(1, 2)
        by_trial, by_position = inverse @ totals.by_trial, totals.by_position
        if self.crossed:
            by_trial, by_position = self.crossed.means(totals, inverse)
        elif self.has_positions:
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
        if self.crossed:
            return columns - self.crossed.dummies[part] @ means.by_position
        return columns - means.by_position[position] if self.has_positions else columns

    def remove(self, columns: Floats) -> Floats:
        """Columns that hold all the rows, less their effects."""
        return self.without(self.means(self.totals(columns)), columns)

    def along_a_trial(self, means: Means, start: int) -> Floats:
        """The shared effects [position, column] on a trial that starts on this date."""
        positions = self.cells.shape[1]
        if not self.crossed:
            return means.by_position
        parts = means.by_position[:positions], means.by_position[positions + start :]
        total = np.zeros((max(map(len, parts)), means.by_position.shape[1]))
        for each in parts:
            total[: len(each)] += each
        return total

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


class _Crossed:
    """Effects of positions and of dates, once the trials' own are out.

    They are solved for directly, since sweeps crawl where each trial meets only a few dates.
    """

    def __init__(self, groups: Groups, date: Ints) -> None:
        rows = np.arange(len(date))

        def spread(group: Ints, weights: Floats) -> sparse.csr_array:
            return sparse.csr_array((weights, (rows, group)))

        ones = np.ones(len(rows))
        self.dummies = sparse.hstack([spread(groups.position, ones), spread(date, ones)]).tocsr()
        shapes = groups.shapes[groups.position]
        self.cross = [spread(groups.trial, shape).T @ self.dummies for shape in shapes.T]
        gram = (self.dummies.T @ self.dummies).toarray()
        for white in np.einsum("rs,rsw->wr", shapes, groups.whitener[groups.trial]):
            taken = spread(groups.trial, white).T @ self.dummies
            gram -= (taken.T @ taken).toarray()
        self.inverse, self.rank = linalg.pinvh(gram, rtol=1e-10, return_rank=True)

    def means(self, totals: Means, inverse: Floats) -> Means:
        alone = inverse @ totals.by_trial
        of_trials = sum(each.T @ alone[:, k] for k, each in enumerate(self.cross))
        shared = self.inverse @ (totals.by_position - of_trials)
        of_shared = np.stack([each @ shared for each in self.cross], axis=1)
        return Means(inverse @ (totals.by_trial - of_shared), shared)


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
