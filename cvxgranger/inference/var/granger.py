"""The F and Wald tests of every pair of a VAR, from its one triangular factor."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special
from scipy.linalg import lapack

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.factor import condition

_INVERTIBLE = 1e7  # beyond this condition number, an explicit inverse costs a statistic digits


class PairTests(NamedTuple):
    """Matrices [target, source]."""

    strength: Floats
    statistic: Floats
    p_value: Floats
    order: Ints | None = None  # that of the strongest evidence, if the test tries several


def added_basis(L: Floats, columns: Ints) -> Floats:
    """An orthonormal basis of what these rows of a triangle add to the others, one after another."""
    order = np.concatenate([np.delete(np.arange(len(L)), columns), columns])
    last = np.eye(len(L))[:, len(L) - len(columns) :]
    return linalg.qr_multiply(L[order].T, last, mode="left")[0]


def source_bases(L: Floats, series: int, lags: int) -> Floats:
    """`added_basis` of each source's first `lags` lags, for the triangle of all lags.

    The Wald form b' V^-1 b is the squared length of Y in this basis. V itself is never formed,
    for it has the squared condition number of the lags.
    """
    if condition(L) > _INVERTIBLE:
        return np.array([added_basis(L, j + series * np.arange(lags)) for j in range(series)])
    # Column k of the inverse is orthogonal to every lag but k, so one inverse serves all sources.
    W = lapack.dtrtri(L, lower=True)[0].reshape(len(L), -1, series)
    last_lag_first = W[:, lags - 1 :: -1].transpose(2, 0, 1)  # [source, direction, lag]
    return np.linalg.qr(last_lag_first).Q[:, :, ::-1]


def f_tests(parts: Floats, noise: Floats, df: int) -> PairTests:
    """Test all lags together, from what each adds, parts[..., lag - 1], and what they leave."""
    lags, ratio = parts.shape[-1], np.sum(parts**2, axis=-1) / noise
    statistic = ratio * df / lags
    return PairTests(np.log1p(ratio), statistic, special.fdtrc(lags, df, statistic))


def wald_tests(parts: Floats, noise: Floats, rows: int) -> PairTests:
    """The stable-VAR paper's chi-square, which divides the residual sum of squares by the rows."""
    ratio = np.sum(parts**2, axis=-1) / noise
    return PairTests(np.log1p(ratio), rows * ratio, special.chdtrc(parts.shape[-1], rows * ratio))
