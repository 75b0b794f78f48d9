"""The score test row by row, beside any controls, and with a variance that suits the data.

As in `score`, a source's indicators lose their linear prediction from the controls, and what is left
is set against the target's errors. Here rows are not merged, so they can be told apart by trial, have
covariates, and be moved for a placebo.
"""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy import linalg, special

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.effects import sum_by
from cvxgranger.inference.categorical.products import fourth_moments, products, unfolded
from cvxgranger.inference.categorical.score import MOST_CELLS, Score

Variance = Literal["model", "blended", "clustered"]

_RIDGE = 1e-10  # for each row; it only lets controls repeat one another
_OWN_PART = 1e-3  # a sum of squares, in rows, below which a column repeats the controls
# With this share of the observed variance, the statistic has the likelihood ratio's cubic term. So a
# few coincidences in a thin cell no longer give a tiny p-value.
_OBSERVED = 1 / 3


def combined(columns: Floats, coefs: Floats) -> Floats:
    """columns @ coefs, laid out column by column as indicators are."""
    return (coefs.T @ columns.T).T


def orthonormal(columns: Floats) -> Floats:
    """A basis of the directions in which the columns are not all but zero."""
    squares, directions = np.linalg.eigh(columns.T @ columns)
    kept = squares > _OWN_PART
    return combined(columns, directions[:, kept] / np.sqrt(squares[kept]))


class Controls:
    """Least squares on columns that may repeat one another."""

    def __init__(self, columns: Floats) -> None:
        gram, ridge = columns.T @ columns, _RIDGE * len(columns)
        factor = linalg.cho_factor(gram + ridge * np.eye(len(gram)))
        self.columns, self.inverse = columns, linalg.cho_solve(factor, np.eye(len(gram)))
        self.rank = round(len(gram) - ridge * np.trace(self.inverse))

    def residuals(self, values: Floats) -> Floats:
        return values - combined(self.columns, self.inverse @ (self.columns.T @ values))

    def own_part(self, which: Ints) -> Floats:
        """Some of the columns, less what the others explain of them."""
        coefs = np.linalg.solve(self.inverse[np.ix_(which, which)], self.inverse[which])
        return self.columns @ coefs.T


class Noise(NamedTuple):
    """What is known of the size of a target's errors."""

    variance: Variance
    expected: Floats  # [row, category, category], by the fitted model
    trial: Ints  # of each row, numbered without gaps
    free_rows: int
    inflation: float = 1.0  # by a correction of the bias in short trials


def multinomial_covariance(probabilities: Floats) -> Floats:
    """That of the indicators, for probabilities [row, category]."""
    P = np.ascontiguousarray(probabilities.T[:-1])
    return (P[:, None] * (np.eye(len(P))[:, :, None] - P)).transpose(2, 0, 1)


def can_cluster(trials: int, cells: int) -> bool:
    return trials >= 3 * cells + 10


class Errors:
    """A target's errors [row, category] under the null, to which any source can be put."""

    def __init__(self, errors: Floats, noise: Noise) -> None:
        squares, directions = np.linalg.eigh(errors.T @ errors)
        kept = squares > _OWN_PART
        to_white = directions[:, kept] / np.sqrt(squares[kept])
        self.values, self._to_white = combined(errors, to_white), to_white
        self.noise, self.trials = noise, noise.trial.max() + 1

    @cached_property
    def _spread(self) -> Floats:
        """Each row's covariance, as [pair, row]. The model gives its pattern, the errors its size."""
        (rows, m), to_white = self.values.shape, self._to_white
        expected = self.noise.expected.transpose(1, 2, 0)  # rows last, for long loops
        total = to_white.T @ expected.sum(axis=2) @ to_white
        sizes, directions = np.linalg.eigh(total)
        scale = to_white @ (directions / np.sqrt(np.maximum(sizes, 1e-12))) @ directions.T
        half = (scale.T @ expected.reshape(len(scale), -1)).reshape(m, -1, rows)
        spread = np.vstack([scale.T[a:] @ half[a] for a in range(m)])
        if self.noise.variance != "model":
            spread *= 1 - _OBSERVED
            spread += _OBSERVED * products(np.ascontiguousarray(self.values.T))
        spread *= rows / max(self.noise.free_rows, 1)
        return spread

    def test(self, basis: Floats) -> Score:
        """`basis` is orthonormal, and orthogonal to the controls. Too many cells get p = 1."""
        m, k = self.values.shape[1], basis.shape[1]
        if m * k == 0 or m * k > min(MOST_CELLS, self.noise.free_rows):
            return Score(0.0, 1.0, m > 0)
        if self.noise.variance == "clustered" and can_cluster(self.trials, m * k):
            return self._by_trial(basis)
        covariance = unfolded(fourth_moments(self._spread, basis.T), m, k)
        statistic, df = _quadratic((self.values.T @ basis).ravel(), covariance)
        statistic /= self.noise.inflation
        return Score(statistic, float(special.chdtrc(df, statistic)), False)

    def _by_trial(self, basis: Floats) -> Score:
        """Hotelling's test that the trials' scores have a mean of zero."""
        scores = np.hstack(
            [sum_by(self.noise.trial, self.trials, basis, error) for error in self.values.T]
        )
        statistic, df = _quadratic(scores.sum(axis=0), scores.T @ scores)
        left = max(self.trials - statistic, 1e-9)
        F = statistic / left * (self.trials - df) / df / self.noise.inflation
        return Score(F * df, float(special.fdtrc(df, self.trials - df, F)), False)


def _quadratic(score: Floats, covariance: Floats) -> tuple[float, int]:
    """score' covariance^-1 score, over the directions that vary, and their number."""
    sizes, directions = np.linalg.eigh(covariance)
    kept = sizes > 1e-9 * max(sizes[-1], 1e-300)
    return float(np.sum((score @ directions[:, kept]) ** 2 / sizes[kept])), max(int(kept.sum()), 1)
