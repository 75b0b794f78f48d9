"""Information criteria of a VAR's order, all from the factor of the largest one."""

from typing import Literal, get_args

import numpy as np

from cvxgranger._types import Floats
from cvxgranger.data.factor import Factor, triangle

Criterion = Literal["bic", "aic", "hq"]
CRITERIA = get_args(Criterion)


def log_det_covariance(residual: Floats) -> float:
    """log det(residual residual'), without squaring the residual."""
    pivots = np.abs(np.diag(triangle(residual)))
    return float(2 * np.log(np.maximum(pivots, 1e-300)).sum())


def order_criteria(factor: Factor, criterion: Criterion) -> Floats:
    """The criterion at each order from 0 up, on the rows that the largest order leaves."""
    n, T = factor.series, factor.rows
    price = {"aic": 2.0, "bic": np.log(T), "hq": 2 * np.log(np.log(T))}[criterion]
    # The columns of Y beyond lag p's are the residual of the VAR of order p.
    fits = [log_det_covariance(factor.Y[:, p * n :]) for p in range(factor.order + 1)]
    return fits + price * n * (n * np.arange(factor.order + 1) + factor.fixed) / T
