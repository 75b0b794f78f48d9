"""The F and Wald tests of every pair of a VAR, from its one triangular factor."""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from cvxgranger._types import Floats
from cvxgranger.data.lagged import Factor


class PairTests(NamedTuple):
    """Matrices [target, source]."""

    strength: Floats
    statistic: Floats
    p_value: Floats


def no_lags(series: int) -> PairTests:
    """A model of order 0 has no evidence of any edge."""
    return PairTests(np.zeros((series, series)), np.zeros((series, series)), np.ones((series, series)))


def contrasts(factor: Factor) -> Floats:
    """The inverse of the lags' triangle. Its column k reads coefficient k off a row of Y."""
    return lapack.dtrtri(factor.H[:, : len(factor.H)], lower=True)[0]


def source_bases(factor: Factor, lags: int) -> Floats:
    """For each source, an orthonormal basis of what its first `lags` lags add to all the rest.

    The Wald form b' V^-1 b is the squared length of Y in this basis. V itself is never formed,
    for it has the squared condition number of the lags.
    """
    W = contrasts(factor).reshape(len(factor.H), factor.order, factor.series)
    return np.linalg.qr(W[:, :lags].transpose(2, 0, 1))[0]


def noise_variances(factor: Factor) -> Floats:
    """Each equation's residual sum of squares over T, with every lag in it."""
    return np.sum(factor.Y[:, -factor.series :] ** 2, axis=1)


def pair_tests(factor: Factor, lags: int, test: str) -> PairTests:
    """Test each source's first `lags` lags in each target's equation, given all other terms."""
    explained = factor.Y[:, : len(factor.H)] @ source_bases(factor, lags)
    ratio = np.sum(explained**2, axis=2).T / noise_variances(factor)[:, None]
    if test == "wald":  # the report divides the residual sum of squares by T
        statistic = factor.rows * ratio
        p_value = special.chdtrc(lags, statistic)
    else:
        statistic = ratio * factor.residual_df / lags
        p_value = special.fdtrc(lags, factor.residual_df, statistic)
    return PairTests(np.log1p(ratio), statistic, p_value)
