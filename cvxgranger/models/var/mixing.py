"""Whether a VAR's edges look like those that the instantaneous mixing of sources makes."""

import numpy as np

from cvxgranger._checks import named
from cvxgranger._diagnosis import Diagnosis
from cvxgranger._types import Floats
from cvxgranger.data.factor import Factor
from cvxgranger.inference.var.granger import f_tests
from cvxgranger.inference.var.regressions import Lags, added
from cvxgranger.inference.var.reversal import backward, reversibility
from cvxgranger.models.var.sample import Sample

_CORRELATED = 0.15
_REVERSIBLE = 0.75


def mixing(sample: Sample, lags: Lags, p_value: Floats, reversed_test: bool) -> list[Diagnosis]:
    """Mixing ties the series' noises, and gives edges that are just as strong with time reversed."""
    factor, n = sample.factor, sample.factor.series
    pairs = ~np.eye(n, dtype=bool)
    found = (p_value < 0.01 / max(pairs.sum(), 1)) & pairs
    if not found.any() or (factor.residual_df < n and not lags.pairwise):
        return []
    noise = factor.Y[:, -n:] / np.maximum(np.linalg.norm(factor.Y[:, -n:], axis=1), 1e-300)[:, None]
    correlation = np.abs(noise @ noise.T) * pairs
    tied = correlation > max(_CORRELATED, 4 / np.sqrt(factor.rows))
    if not (tied & found).any():
        return []

    plain, factor = Lags(lags.tested, lags.tested, 0, lags.pairwise), factor.at_order(lags.tested)
    share = reversibility(
        _strength(factor, plain), _strength(backward(factor), plain), lags.tested / factor.rows
    )
    if share < _REVERSIBLE:
        return []
    finding = (
        f"The series may be instantaneous mixtures of the same sources, as on a scalp: their noises "
        f"correlate by up to {correlation.max():.2f}, and {share:.0%} of the causality is just as "
        "strong with time reversed. Mixing makes false edges."
    )
    advice = "This test allows for that." if reversed_test else "Use test='reversed'."
    series = named(sample.design.names, tied.any(axis=1))
    return [Diagnosis("mixing", f"{finding} {advice}", series, handled=reversed_test)]


def _strength(factor: Factor, lags: Lags) -> Floats:
    return f_tests(*added(factor, lags)).strength
