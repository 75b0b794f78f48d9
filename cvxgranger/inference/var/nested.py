"""The sparse VAR's test: the best of the F tests at every order, calibrated for being the best.

Nothing is selected among the tested source's lags, so selection cannot flatter the test.
"""

from functools import cache

import numpy as np
from scipy import special

from cvxgranger._base.types import Floats
from cvxgranger.inference.var.granger import PairTests

_LEVELS = np.array(
    [1e-60, 1e-25, 1e-12, 1e-7, 1e-4, 1e-3, 0.004, 0.015, 0.05, 0.15, 0.3, 0.5, 0.75]
)
_DRAWS = 4096


@cache
def _multiplicity(lags: int, df: int) -> Floats:
    """P(the least of the nested p-values is below u) / u under the null, at each u of _LEVELS.

    Given that test k rejects, count the N tests that do: the ratio is lags * E[1 / N]. Drawing
    under that condition keeps the relative error near 1% however small u is. The draws are fixed.
    """
    rng, k = np.random.default_rng(0), np.arange(1, lags + 1)
    given = 1 + np.arange(_DRAWS) % lags
    squares, rest = rng.standard_normal((_DRAWS, lags)) ** 2, rng.chisquare(df, _DRAWS)
    inside = k <= given[:, None]
    head = np.sum(squares * inside, axis=1)
    partial, beyond = np.cumsum(squares * inside, axis=1), np.cumsum(squares * ~inside, axis=1)
    depth = rng.random(_DRAWS)
    ratios = []
    for u in _LEVELS:
        # The noise's share of (head + rest) is a beta variable, independent of all else.
        limit = special.betaincinv(df / 2, k / 2, u)
        share = np.maximum(special.betaincinv(df / 2, given / 2, u * depth), 1e-300)
        noise = (share * (head + rest))[:, None]
        sums = partial * ((1 - share) * (head + rest) / head)[:, None] + beyond
        rejecting = np.count_nonzero(noise <= limit * (noise + sums), axis=1)
        ratios.append(lags * np.mean(1 / np.maximum(rejecting, 1)))
    return np.array(ratios)


def _calibrated(least: Floats, lags: int, df: int) -> Floats:
    if lags == 1:
        return least
    # The multiplicity changes slowly with df, so nearby values share a table.
    rung = min(round(np.log(df) / np.log(1.5)), 18)
    table = _multiplicity(lags, round(1.5**rung))
    levels = np.append(_LEVELS, 1.0)
    chances = np.maximum.accumulate(np.minimum(np.append(table, 1.0) * levels, 1.0))
    ratio = np.interp(np.log(np.maximum(least, 1e-300)), np.log(levels), np.log(chances / levels))
    return np.minimum(least * np.exp(ratio), 1.0)


def best_of_orders(parts: Floats, noise: Floats, df: int) -> PairTests:
    """Test from what each further lag adds, parts[..., lag - 1], and what all of them leave."""
    squares = parts**2
    k = np.arange(1, squares.shape[-1] + 1)
    explained, noise = np.cumsum(squares, axis=-1), noise[..., None]
    F = explained / k / (noise / df)
    p = special.fdtrc(k, df, F)
    # The least p-value may lie at a high order by chance, so the strength is read at BIC's order.
    gain = np.log1p(explained / (noise + explained[..., -1:] - explained))
    by_bic = np.argmax((df + len(k)) * gain - k * np.log(df + len(k)), axis=-1)[..., None]
    underflowed = p.min(axis=-1, keepdims=True) <= 1e-300
    best = np.where(underflowed, by_bic, p.argmin(axis=-1, keepdims=True))
    return PairTests(
        strength=np.take_along_axis(gain, by_bic, axis=-1)[..., 0],
        statistic=np.take_along_axis(F, best, axis=-1)[..., 0],
        p_value=_calibrated(p.min(axis=-1), len(k), df),
        order=best[..., 0] + 1,
    )
