"""Score tests of further columns, in a regression or in a multinomial logit.

The score is the sum over rows of the target's error times the part of the source that the controls
cannot predict. It needs only the fit without the source, and is blind to small errors in that fit.
"""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from cvxgranger._base.types import Floats

_OWN_PART = 1e-8  # the share of its length below which a column repeats the others
_INFORMATIVE = 0.02  # in rows: a direction with less information is of outcomes that cannot happen


class Score(NamedTuple):
    statistic: float  # a chi-square
    df: int
    p_value: float


UNTESTABLE = Score(0.0, 0, 1.0)


def new_directions(basis: Floats, columns: Floats) -> Floats:
    """An orthonormal basis of what centred columns add to an orthonormal one."""
    lengths = np.linalg.norm(columns, axis=0)
    rest = columns[:, lengths > 0] / lengths[lengths > 0]
    if not rest.size:
        return rest
    rest = rest - basis @ (basis.T @ rest)
    left, sizes, _ = np.linalg.svd(rest, full_matrices=False)
    left = left[:, sizes > _OWN_PART]
    return left - basis @ (basis.T @ left)  # for a short remainder has lost its right angles


def extended(basis: Floats, columns: Floats) -> Floats:
    return np.hstack([basis, new_directions(basis, columns)])


class Null(Protocol):
    """A target's fit to controls that are orthonormal, and hold the constant."""

    controls: Floats
    misfit: float  # minus twice the mean log-likelihood, up to a constant

    def test(self, columns: Floats) -> Score: ...


class Regression:
    """Each row's variance is its squared residual over 1 - leverage, so it may change at will."""

    def __init__(self, controls: Floats, target: Floats) -> None:
        self.controls = controls
        self.errors = target - controls @ (controls.T @ target)
        room = np.maximum(1 - np.sum(controls**2, axis=1, keepdims=True), 1e-12)
        self.spread = self.errors / np.sqrt(room)
        self.misfit = float(np.log(max(np.mean(self.errors**2), 1e-300)))

    def test(self, columns: Floats) -> Score:
        directions = new_directions(self.controls, columns)
        k, df = directions.shape[1], len(directions) - self.controls.shape[1]
        if not 0 < k < df:
            return UNTESTABLE
        score, rows = directions.T @ self.errors[:, 0], directions * self.spread
        statistic = float(score @ np.linalg.pinv(rows.T @ rows, hermitian=True) @ score)
        # Under a constant variance, statistic / df is the share of the error that is explained.
        explained = min(statistic / df, 1 - 1 / df)
        return Score(statistic, k, float(special.betainc((df - k) / 2, k / 2, 1 - explained)))


class Logit:
    """The score's variance is two parts the model's and one part the rows' own.

    In a sparse cell the model's alone makes one rare event look decisive, and the rows' alone makes
    its absence look so. The blend follows the likelihood ratio to the third order.
    """

    def __init__(self, controls: Floats, outcomes: Floats, predictions: Floats) -> None:
        self.controls = controls
        happened = np.sum(outcomes * predictions, axis=1)
        self.misfit = -2 * float(np.mean(np.log(np.maximum(happened, 1e-300))))
        totals = outcomes.sum(axis=0)
        kept = (totals > 0) & (np.arange(len(totals)) != totals.argmax())  # one is redundant
        self.P, self.errors = predictions[:, kept], (outcomes - predictions)[:, kept]
        self.expected, self.observed = _by_row(self.P, controls), _by_row(self.errors, controls)
        information = self._information(self.expected, controls, self.expected)
        self.inverse = np.linalg.inv(information + 1e-11 * np.eye(len(information)))

    def _information(self, first: Floats, columns: Floats, second: Floats) -> Floats:
        """The sum of (diag(p) - p p') x (a b'), from p x a, the columns b, and p x b."""
        m, information = self.P.shape[1], -first.T @ second
        if m:
            blocks = information.reshape(m, -1, m, columns.shape[1])
            blocks[np.arange(m), :, np.arange(m)] += (first.T @ columns).reshape(
                blocks[:, :, 0].shape
            )
        return information

    def test(self, columns: Floats) -> Score:
        directions = new_directions(self.controls, columns) * np.sqrt(len(columns))
        if not directions.size or not self.P.size:
            return UNTESTABLE
        expected = _by_row(self.P, directions)
        cross = self._information(self.expected, directions, expected)
        through_controls = self.inverse @ cross
        model = self._information(expected, directions, expected) - cross.T @ through_controls
        rows = _by_row(self.errors, directions) - self.observed @ through_controls
        variances, axes = np.linalg.eigh((2 * model + rows.T @ rows) / 3)
        informative = variances > _INFORMATIVE
        if not (df := int(informative.sum())):
            return UNTESTABLE
        score = rows.sum(axis=0) @ axes[:, informative]
        statistic = float(np.sum(score**2 / variances[informative]))
        return Score(statistic, df, float(special.chdtrc(df, statistic)))


def _by_row(categories: Floats, columns: Floats) -> Floats:
    """Each row's Kronecker product."""
    return (categories[:, :, None] * columns[:, None, :]).reshape(len(columns), -1)
