"""Look past a model's order for a lag that it plainly needs."""

import numpy as np
from scipy import special

from cvxgranger._base.types import Floats, Ints

_LEVEL = 0.001  # for all pairs and lags together


def missed_lags(residuals: Floats, run: Ints, first: int, last: int) -> Ints:
    """For [target, source], the lag from `first` to `last` at which their residuals are tied, or 0.

    `residuals` is [row, series], and `run` numbers each row's unbroken stretch. Every product is
    weighed against its own square, so that neither outliers nor a changing variance can pass for one.
    """
    n = residuals.shape[1]
    best, lags = np.zeros((n, n)), np.zeros((n, n), dtype=int)
    squares = residuals**2
    for k in range(first, min(last, len(run) - 1) + 1):
        later, later_squares = residuals[k:], squares[k:]
        if run[0] != run[-1]:
            together = (run[k:] == run[:-k])[:, None]
            later, later_squares = later * together, later_squares * together
        spread = np.sqrt(later_squares.T @ squares[:-k])
        z = np.abs(later.T @ residuals[:-k]) / np.maximum(spread, 1e-300)
        lags[z > best], best = k, np.maximum(best, z)
    tests = n * n * max(last - first + 1, 1)
    return lags * (best > -special.ndtri(_LEVEL / tests / 2))
