"""Whether a VAR's residuals are white."""

from collections.abc import Iterable

import numpy as np
from scipy import special

from cvxgranger._base.types import Floats, Ints


def lagged_products(residuals: Iterable[tuple[Floats, Ints]], lags: int) -> tuple[Floats, Ints]:
    """Sum e(t) e(t - k)' for k = 0..lags, within runs, and count the terms of each sum.

    `residuals` yields consecutive blocks of rows, each with the number of every row's run.
    """
    sums, counts = [0.0] * (lags + 1), np.zeros(lags + 1, dtype=int)
    past: tuple[Floats, Ints] | None = None
    for block, run in residuals:
        past = past or (np.zeros((lags, block.shape[1])), np.full(lags, -1))
        joined, runs = np.vstack([past[0], block]), np.concatenate([past[1], run])
        for k in range(lags + 1):
            earlier = slice(lags - k, len(runs) - k)
            across = runs[earlier] != run
            sums[k] += block.T @ joined[earlier] - block[across].T @ joined[earlier][across]
            counts[k] += len(run) - np.count_nonzero(across)
        past = joined[len(block) :], runs[len(block) :]
    return np.array(sums), counts


def whiteness(sums: Floats, counts: Ints, orders: Ints) -> tuple[Floats, Ints, Floats]:
    """Ljung-Box tests of each series, then Hosking's portmanteau test of all: statistic, df, p."""
    T, used = counts[0], np.flatnonzero(counts)[1:]
    variances = np.maximum(np.diag(sums[0]), 1e-300)
    correlations = sums / np.sqrt(variances[:, None]) / np.sqrt(variances)
    own = np.diagonal(correlations[used], axis1=1, axis2=2)
    spread, axes = np.linalg.eigh(correlations[0])
    whiten = axes[:, spread > 1e-12] / np.sqrt(spread[spread > 1e-12])
    joint = np.sum((whiten.T @ correlations[used] @ whiten) ** 2, axis=(1, 2))
    ljung_box, hosking = T * (T + 2) / counts[used] @ own**2, T**2 / counts[used] @ joint
    own_df = len(used) - np.diag(orders)
    joint_df = len(used) * whiten.shape[1] ** 2 - orders.sum()
    statistic, df = np.append(ljung_box, hosking), np.maximum(np.append(own_df, joint_df), 1)
    return statistic, df, special.chdtrc(df, statistic)
