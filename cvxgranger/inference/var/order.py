"""Information criteria of a VAR's order, all from the factor of the largest one."""

import numpy as np

from cvxgranger._base.options import Criterion
from cvxgranger._base.types import Floats
from cvxgranger.data.factor import Factor, triangle


def log_det_covariance(residual: Floats) -> float:
    """log det(residual residual'), without squaring the residual."""
    pivots = np.abs(np.diag(triangle(residual)))
    return float(2 * np.log(np.maximum(pivots, 1e-300)).sum())


def order_criteria(factor: Factor, criterion: Criterion, inflation: Floats | None = None) -> Floats:
    """The criterion at each order from 0 up, on the rows that the largest order leaves.

    What each lag gains is divided by its `inflation`, if that is given.
    """
    n, T = factor.series, factor.rows
    price = {"aic": 2.0, "bic": np.log(T), "hq": 2 * np.log(np.log(T))}[criterion]
    # The columns of Y beyond lag p's are the residual of the VAR of order p.
    fits = np.array([log_det_covariance(factor.Y[:, p * n :]) for p in range(factor.order + 1)])
    if inflation is not None:
        fits[1:] = fits[0] + np.cumsum(np.diff(fits) / inflation)
    return fits + price * n * (n * np.arange(factor.order + 1) + factor.fixed) / T


def chance_inflation(residuals: Floats, lags: int) -> Floats:
    """The factor by which a changing variance raises what each needless lag gains.

    It is the mean ratio of the sandwich variance to the usual one: how far a loud row of the
    residuals [row, series] foretells another, so many rows later.
    """
    sizes = np.sum(np.linalg.qr(residuals).Q ** 2, axis=1)
    sizes /= sizes.mean()
    return np.maximum([sizes[k:] @ sizes[:-k] / len(sizes) for k in range(1, lags + 1)], 1.0)
