"""A test of every pair that does not assume a constant noise variance.

It is a score test. Each row's variance is estimated by its squared residual under the null
hypothesis, over 1 - leverage. Residuals of the full model, as in the Wald form, reject too often.
"""

from collections.abc import Iterable

import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.data.factor import Factor
from cvxgranger.inference.var.regressions import (
    Added,
    Base,
    Coefficients,
    Lags,
    bases,
    residual_df,
    split_by_base,
    whitened,
)

_ENTRIES = 2**18  # of the arrays [target, row, lag] that are worked on at once


def robust_added(factor: Factor, lags: Lags, blocks: Iterable[Floats]) -> Added:
    """What each lag adds, rescaled so that the usual F is the robust test. `blocks` is the design."""
    n, p = factor.series, lags.tested
    tallies = [_Tally(factor, base) for base in bases(factor, lags)]
    height = max(_ENTRIES // (n * p), 256)
    for whole in blocks:
        for block in np.split(whole, range(height, len(whole), height)):
            leverage = factor.fixed_leverage(block)
            columns = factor.without_fixed(block) / np.sqrt(factor.rows)
            for tally in tallies:
                tally.add(columns, leverage)

    scores = np.zeros((n, n, p))
    for tally in tallies:
        scores[np.ix_(tally.base.targets, tally.base.sources)] = tally.scores()
    return as_added(scores / np.sqrt(factor.inflation), residual_df(factor, lags))


def as_added(scores: Floats, df: int) -> Added:
    """Under a constant variance, the scores' share of df + lags is the share that the lags explain."""
    left = df + scores.shape[-1] - np.sum(scores**2, axis=-1)
    return Added(scores, np.maximum(left, 1.0), df)


def standardised(parts: Floats, covariance: Floats) -> Floats:
    """Each lag's score, given those of the lags before it, over its standard deviation."""
    size = np.trace(covariance, axis1=-2, axis2=-1)[..., None, None]
    lifted = covariance + (1e-13 * size + 1e-300) * np.eye(parts.shape[-1])
    return np.linalg.solve(np.linalg.cholesky(lifted), parts[..., None])[..., 0]


class _Tally:
    """The covariance of the scores of one base's pairs, added up over the rows."""

    def __init__(self, factor: Factor, base: Base) -> None:
        self.base, self.present = base, len(factor.H) + base.targets
        self.inside, rest = split_by_base(factor, base)
        self.coefs = Coefficients.of(self.inside, rest, base.B)
        self.parts = self.coefs.parts
        self.to_white, self.noise = np.linalg.inv(rest), rest[:, -1, -1]
        self.covariance = np.zeros(self.coefs.whitener.shape)

    def add(self, columns: Floats, leverage: Floats) -> None:
        """`columns` are rows of the design, without the fixed terms and over the root of all rows."""
        base, C, whitener = self.base, self.coefs.C, self.coefs.whitener
        white = whitened(columns[:, base.columns], base.R)
        own = columns.T[np.column_stack([base.own, self.present])]  # [target, column, row]
        own -= (self.inside.reshape(-1, white.shape[1]) @ white.T).reshape(own.shape)
        own = self.to_white.swapaxes(1, 2) @ own
        further, residual = own[:, :-1], own[:, -1] * self.noise[:, None]
        room = 1 - leverage - np.sum(white**2, axis=1) - np.sum(further**2, axis=1)
        for j, B in enumerate(base.B):
            directions = B.T @ white.T  # [lag, row], and with further lags [target, lag, row]
            if further.size:
                directions = whitener[:, j] @ directions
                directions -= whitener[:, j] @ C[:, j].swapaxes(1, 2) @ further
            under_null = residual + (self.parts[:, j, None] @ directions)[:, 0]
            room_under_null = room + np.einsum("...kt,...kt->...t", directions, directions)
            variances = under_null**2 / np.maximum(room_under_null, 1e-12)
            weighted = directions * variances[:, None]
            self.covariance[:, j] += weighted @ directions.swapaxes(-1, -2)

    def scores(self) -> Floats:
        return standardised(self.parts, self.covariance)
