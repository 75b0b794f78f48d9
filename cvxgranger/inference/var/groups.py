"""The test of one group of series on another."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from cvxgranger.data.factor import Factor, triangle
from cvxgranger.inference.var.granger import added_basis


class Wald(NamedTuple):
    strength: float
    statistic: float
    df: tuple[int, int]
    p_value: float
    system_p_value: float


def wald_between(factor: Factor, sources: list[int], targets: list[int], lags: int) -> Wald:
    """Test the first `lags` lags of all the sources, in the equations of all the targets."""
    df = len(sources) * lags * len(targets), factor.series * factor.residual_df
    if lags == 0:
        return Wald(strength=0.0, statistic=0.0, df=df, p_value=1.0, system_p_value=1.0)
    columns = (np.arange(lags)[:, None] * factor.series + sources).ravel()
    basis = added_basis(factor, columns)
    explained = factor.Y[targets, : len(basis)] @ basis
    noise = triangle(factor.Y[targets, -factor.series :])
    # The eigenvalues of what the sources explain, relative to the noise's covariance.
    roots = np.linalg.svd(linalg.solve_triangular(noise, explained, trans="T"))[1] ** 2
    statistic = float(roots.sum() * factor.residual_df / df[0])
    return Wald(
        strength=float(np.log1p(roots).sum()),
        statistic=statistic,
        df=df,
        p_value=_lawley_hotelling_tail(roots.sum(), len(targets), len(columns), factor.residual_df),
        system_p_value=float(special.fdtrc(*df, statistic)),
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
