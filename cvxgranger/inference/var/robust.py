"""A test of every pair that does not assume a constant noise variance."""

from collections.abc import Iterable

import numpy as np
from scipy import linalg, special

from cvxgranger._types import Floats
from cvxgranger.data.factor import Factor
from cvxgranger.inference.var.granger import PairTests, components, pair_tests, source_bases


def robust_tests(factor: Factor, lags: int, blocks: Iterable[Floats]) -> PairTests:
    """The heteroskedasticity-consistent score test, as an F statistic. `blocks` is the design.

    Each row's variance is estimated by its squared residual under the null hypothesis, over
    1 - leverage. Residuals of the full model, as in the Wald form, reject too often.
    """
    n, d, regressors = factor.series, factor.fixed, len(factor.L) - factor.series
    bases = source_bases(factor, lags)
    z = components(factor, bases) * np.sqrt(factor.rows)
    covariance = np.zeros((n, n, lags, lags))
    for block in blocks:
        white = linalg.solve_triangular(
            factor.L[:regressors, :regressors], block[:, :regressors].T, lower=True
        ).T
        residual = block[:, regressors:] - white @ factor.L[regressors:, :regressors].T
        white /= np.sqrt(factor.rows)
        leverage = np.sum(white**2, axis=1)
        for j in range(n):
            added = white[:, d:] @ bases[j]
            room = np.maximum(1 - leverage + np.sum(added**2, axis=1), 1e-12)
            variances = (residual + added @ z[:, j].T) ** 2 / room[:, None]
            products = (added[:, :, None] * added[:, None, :]).reshape(len(added), -1)
            covariance[:, j] += (variances.T @ products).reshape(n, lags, lags)
    score = np.einsum("ijk,ijk->ij", z, np.linalg.solve(covariance, z[..., None])[..., 0])
    # Under a constant variance score / (df + lags) is a beta variable; this is its map to F.
    df = factor.residual_df
    statistic = score / lags * df / np.maximum(df + lags - score, 1.0)
    return PairTests(
        pair_tests(factor, lags, "f").strength, statistic, special.fdtrc(lags, df, statistic)
    )
