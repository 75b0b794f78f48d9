"""The test of one group of series on another."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from cvxgranger.data.lagged import Factor, triangle
from cvxgranger.inference.var.granger import added_basis


@dataclass(frozen=True)
class GroupTest:
    """Whether any of `sources` drives any of `targets`.

    `statistic` is the Wald statistic over its `df[0]` restrictions: the F of vars, JMulTi and
    statsmodels. They refer it to F(*df), with the residual degrees of freedom of all equations
    added up, which gives `system_p_value`. `p_value` also holds its level in short records.
    """

    sources: tuple[str, ...]
    targets: tuple[str, ...]
    order: int
    strength: float
    statistic: float
    df: tuple[int, int]
    p_value: float
    system_p_value: float
    notes: tuple[str, ...]


def wald_between(
    factor: Factor, sources: list[int], targets: list[int], lags: int
) -> tuple[float, float, tuple[int, int], float, float]:
    """The numbers of a GroupTest, from `strength` to `system_p_value`."""
    columns = (np.arange(lags)[:, None] * factor.series + sources).ravel()
    basis = added_basis(factor, columns)
    noise = triangle(factor.Y[targets, -factor.series :])
    explained = factor.Y[targets, : len(basis)] @ basis
    roots = np.linalg.svd(linalg.solve_triangular(noise, explained, trans="T"))[1] ** 2
    df = explained.size, factor.series * factor.residual_df
    statistic = float(roots.sum() * factor.residual_df / df[0])
    p_value = _lawley_hotelling_tail(roots.sum(), len(targets), len(columns), factor.residual_df)
    return (
        float(np.log1p(roots).sum()),
        statistic,
        df,
        p_value,
        float(special.fdtrc(*df, statistic)),
    )


def _lawley_hotelling_tail(trace: float, m: int, q: int, v: int) -> float:
    """McKeon's two-moment F approximation, for m targets, q restrictions on each, v residual df.

    It is exact when m or q is 1, and is then written so as to hold for the fewest rows too.
    """
    if min(m, q) == 1 or v <= m + 3:  # with so few rows the moments fail: take Pillai and Samson's
        s = min(m, q)
        df = s * (v - m - 1) + 2
        return float(special.fdtrc(m * q, df, trace * df / (s * m * q)))
    spread = (v + q - m - 1) * (v - 1) / ((v - m - 3) * (v - m))
    df2 = 4 + (m * q + 2) / (spread - 1)
    return float(special.fdtrc(m * q, df2, trace * df2 * (v - m - 1) / (m * q * (df2 - 2))))
