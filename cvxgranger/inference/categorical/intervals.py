"""Confidence limits for a target's chances, averaged over the data with one source held fixed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import ndtri, softmax

from cvxgranger._base.memory import check_memory
from cvxgranger._base.types import Floats, Ints

# A share of the rows. Indicators are redundant, and this makes their systems solvable. It leaves
# alone what the data determine, and gives a huge variance to what they do not.
_RIDGE = 1e-11


@dataclass(frozen=True, eq=False)
class Averages:
    """`contexts` has a column for each table, of `widths` categories; `table` is the one held fixed.

    Estimates and their variances are [target's category, the table's category].
    """

    contexts: Ints
    counts: Floats
    widths: Ints
    table: int

    @cached_property
    def _rows(self) -> Floats:
        return self.counts.sum(axis=1)

    def _design(self, held: int | None = None) -> sparse.csr_array:
        """The intercept and the indicators of each context, with the table at `held` if given."""
        starts = np.cumsum([1, *self.widths])
        ones = np.column_stack([np.zeros(len(self.contexts), int), self.contexts + starts[:-1]])
        if held is not None:
            ones[:, 1 + self.table] = starts[self.table] + held
        borders = np.arange(0, ones.size + 1, ones.shape[1])
        return sparse.csr_array(
            (np.ones(ones.size), ones.ravel(), borders), (len(ones), starts[-1])
        )

    def _solve(self, matrix: Floats, right: Floats) -> Floats:
        return np.linalg.solve(matrix + _RIDGE * self._rows.sum() * np.eye(len(matrix)), right)

    @cached_property
    def _least_squares(self) -> tuple[Floats, Floats, Floats]:
        """The fitted chances; a row's weight in each category's estimate; and `inverse_rows`."""
        X, rows = self._design(), self._rows
        gram = _gram(X, rows)
        held = range(self.widths[self.table])
        means = np.column_stack([self._design(b).T @ rows / rows.sum() for b in held])
        directions = self._solve(gram, means)
        fitted = X @ self._solve(gram, X.T @ self.counts)
        return fitted, X @ directions, np.sum(means * directions, axis=0)

    @property
    def inverse_rows(self) -> Floats:
        """1 / n, for the n rows of plain counting that each category's estimate is worth."""
        return self._least_squares[2]

    def linear(self) -> tuple[Floats, Floats]:
        """An MTD's chances are linear in the indicators: least squares, with a sandwich variance.

        Unlike the MTD's own estimate, this one has no bounds to press against, so it is near normal.
        """
        fitted, weights, _ = self._least_squares
        misses = self._rows[:, None] - self.counts
        squares = self.counts * (1 - fitted) ** 2 + misses * fitted**2
        return self.counts.T @ weights, self._inflation * squares.T @ weights**2

    @property
    def _inflation(self) -> float:
        """Residuals are smaller than errors, by the share of the rows that the fit used up."""
        rows = float(self._rows.sum())
        return rows / max(rows - 1 - float(np.sum(self.widths - 1)), 1.0)

    def logistic(self, Z: Floats) -> tuple[Floats, Floats]:
        """The delta method at an mLTD's refitted estimate Z [column, target's category]."""
        columns, m = Z.shape
        check_memory(
            32.0 * Z.size**2,
            f"An interval from a model of {Z.size} parameters",
            "Leave out level, or fit with a larger lam or fewer categories.",
        )
        X, rows, unit = self._design(), self._rows, np.eye(m)
        P = softmax(X @ Z, axis=1)
        information = np.block(
            [
                [_gram(X, rows * P[:, a] * (unit[a, k] - P[:, k])) for k in range(m)]
                for a in range(m)
            ]
        )
        estimate = np.empty((m, self.widths[self.table]))
        gradients = np.empty((m * columns, *estimate.shape))
        for b in range(estimate.shape[1]):
            X = self._design(b)
            P = softmax(X @ Z, axis=1)
            shares = P * rows[:, None] / rows.sum()
            estimate[:, b] = shares.sum(axis=0)
            for a in range(m):
                gradients[:, a, b] = (X.T @ (shares[:, [a]] * (unit[a] - P))).T.ravel()
        flat = gradients.reshape(m * columns, -1)
        variance = np.sum(flat * self._solve(information, flat), axis=0).reshape(estimate.shape)
        return estimate, np.maximum(variance, 0.0)


def _gram(X: sparse.csr_array, weights: Floats) -> Floats:
    return (X.T @ X.multiply(weights[:, None])).toarray()


def wilson(
    estimate: Floats, variance: Floats | float, inverse_rows: Floats | float, level: float
) -> tuple[Floats, Floats]:
    """Wilson's limits, with `variance` for p (1 - p) / n. They keep a width at a count of 0."""
    z = ndtri((1 + level) / 2)
    pull = z**2 * inverse_rows
    centre = (np.clip(estimate, 0, 1) + pull / 2) / (1 + pull)
    half = np.sqrt(z**2 * variance + pull**2 / 4) / (1 + pull)
    return np.clip(centre - half, 0, 1), np.clip(centre + half, 0, 1)


def association(first: Ints, second: Ints, rows: Floats) -> float:
    """Pearson's mean square contingency of two columns of codes, whose entries occur `rows` times."""
    joint = np.zeros((int(first.max()) + 1, int(second.max()) + 1))
    np.add.at(joint, (first, second), rows)
    margins = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    return float(np.sum(joint[joint > 0] ** 2 / margins[joint > 0]) - 1)
