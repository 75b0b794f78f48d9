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
_DENSE = 0.2  # of all pairs
# A typical series' largest correlation of noise: in any data, and in signals of that many Hz or more.
_ALIKE, _ALIKE_SIGNALS, _SIGNAL_RATE = 0.85, 0.7, 20.0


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

    # Real sources interact too, which hides the symmetry. Then the sign is that all is tied to all.
    is_signal = (sample.design.recording.rate or 0.0) >= _SIGNAL_RATE
    alike = np.median(correlation.max(axis=1)) > (_ALIKE_SIGNALS if is_signal else _ALIKE)
    if alike and found.sum() > _DENSE * pairs.sum() and (is_signal or n > 2):
        sign = f"{found.sum()} of {pairs.sum()} pairs seem to have an edge"
    elif (share := _reversible_share(factor, lags)) >= _REVERSIBLE:
        sign = f"{share:.0%} of the causality is just as strong with time reversed"
    else:
        return []
    finding = (
        "The series may be instantaneous mixtures of the same sources, as on a scalp: their noises "
        f"correlate by up to {correlation.max():.2f}, and {sign}. Mixing makes false edges."
    )
    advice = "This test allows for that." if reversed_test else "Use test='reversed'."
    series = named(sample.design.names, tied.any(axis=1))
    return [Diagnosis("mixing", f"{finding} {advice}", series, handled=reversed_test)]


def _reversible_share(factor: Factor, lags: Lags) -> float:
    plain, factor = Lags(lags.tested, lags.tested, 0, lags.pairwise), factor.at_order(lags.tested)
    forward, back = (f_tests(*added(each, plain)).strength for each in (factor, backward(factor)))
    return reversibility(forward, back, lags.tested / factor.rows)
