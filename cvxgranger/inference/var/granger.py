"""The F and Wald tests of every pair of a VAR, from its one triangular factor."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special
from scipy.linalg import lapack

from cvxgranger._types import Floats, Ints
from cvxgranger.data.factor import Factor, condition

_INVERTIBLE = 1e7  # beyond this condition number, an explicit inverse costs a statistic digits


class PairTests(NamedTuple):
    """Matrices [target, source]."""

    strength: Floats
    statistic: Floats
    p_value: Floats


def no_lags(series: int) -> PairTests:
    """A model of order 0 has no evidence of any edge."""
    return PairTests(
        np.zeros((series, series)), np.zeros((series, series)), np.ones((series, series))
    )


def added_basis(factor: Factor, columns: Ints) -> Floats:
    """An orthonormal basis of what the lagged `columns` add to all the others, one after another."""
    size = len(factor.H)
    order = np.concatenate([np.delete(np.arange(size), columns), columns])
    last = np.eye(size)[:, size - len(columns) :]
    return linalg.qr_multiply(factor.H[order, :size].T, last, mode="left")[0]


def source_bases(factor: Factor, lags: int) -> Floats:
    """`added_basis` of each source's first `lags` lags.

    The Wald form b' V^-1 b is the squared length of Y in this basis. V itself is never formed,
    for it has the squared condition number of the lags.
    """
    L, n = factor.H[:, : len(factor.H)], factor.series
    if condition(L) > _INVERTIBLE:
        return np.array([added_basis(factor, j + n * np.arange(lags)) for j in range(n)])
    # Column k of the inverse is orthogonal to every lag but k, so one inverse serves all sources.
    W = lapack.dtrtri(L, lower=True)[0].reshape(len(L), factor.order, n)
    last_lag_first = W[:, lags - 1 :: -1].transpose(2, 0, 1)  # [source, direction, lag]
    return np.linalg.qr(last_lag_first).Q[:, :, ::-1]


def noise_variances(factor: Factor) -> Floats:
    """Each equation's residual sum of squares over T, with every lag in it."""
    return np.sum(factor.Y[:, -factor.series :] ** 2, axis=1)


def components(factor: Factor, bases: Floats) -> Floats:
    """Each target in each source's basis, as [target, source, lag - 1]."""
    return (factor.Y[:, : len(factor.H)] @ np.ascontiguousarray(bases)).swapaxes(0, 1)


def pair_tests(factor: Factor, lags: int, test: str) -> PairTests:
    """Test each source's first `lags` lags in each target's equation, given all other terms."""
    explained = components(factor, source_bases(factor, lags))
    ratio = np.sum(explained**2, axis=2) / noise_variances(factor)[:, None]
    if test == "wald":  # the report divides the residual sum of squares by T
        statistic = factor.rows * ratio
        p_value = special.chdtrc(lags, statistic)
    else:
        statistic = ratio * factor.residual_df / lags
        p_value = special.fdtrc(lags, factor.residual_df, statistic)
    return PairTests(np.log1p(ratio), statistic, p_value)
