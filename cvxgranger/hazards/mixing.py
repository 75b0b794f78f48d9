"""Channels that record the same sources at once, as on a scalp. It shows in a fitted VAR's edges."""

import numpy as np
from scipy import special

from cvxgranger._base.checks import named
from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import say
from cvxgranger.data.design import Design
from cvxgranger.data.factor import Factor
from cvxgranger.inference.var.granger import f_tests
from cvxgranger.inference.var.regressions import Lags, added
from cvxgranger.inference.var.reversal import backward, irreversibility, reversibility

_CORRELATED = 0.15
_REVERSIBLE = 0.75
_DENSE = 0.2  # of all pairs
# A typical series' largest correlation of noise: in any data, and in signals of that many Hz or more.
_ALIKE, _ALIKE_SIGNALS, _SIGNAL_RATE = 0.85, 0.7, 20.0
_EDGE_PRICE = 6.0  # in chi-square: what a network pays to explain one pair by an edge


def check(design: Design, factor: Factor, lags: Lags, p_value: Floats) -> list[Diagnosis]:
    """Mixing ties the series' noises, and gives edges that are just as strong with time reversed."""
    n = factor.series
    pairs = ~np.eye(n, dtype=bool)
    found = (p_value < 0.01 / max(pairs.sum(), 1)) & pairs
    if factor.residual_df < n and not lags.pairwise:
        return []
    correlation = _noise_correlation(factor)
    tied = correlation > max(_CORRELATED, 4 / np.sqrt(factor.rows))
    if not (tied & (p_value < 0.05)).any():
        return []

    # Real sources interact too, which hides the symmetry. Then the sign is that all is tied to all.
    plain = (tied & found).any()
    alike = is_like_a_scalp(design, factor) or (n > 2 and _typical(correlation) > _ALIKE)
    if plain and alike and found.sum() > _DENSE * pairs.sum():
        sign = f"{found.sum()} of {pairs.sum()} pairs seem to have an edge"
    elif plain and (share := _reversible_share(factor, lags)) >= _REVERSIBLE:
        sign = f"{share:.0%} of the causality is just as strong with time reversed"
    elif _is_simpler_as_a_mixture(factor, lags, p_value[pairs], correlation):
        sign = (
            f"{np.sum(p_value[pairs] < 0.05)} of {pairs.sum()} pairs have p < 0.05, though the "
            "record looks the same with time reversed"
        )
    else:
        return []
    finding = (
        "The series may be instantaneous mixtures of the same sources, as on a scalp: their noises "
        f"correlate by up to {correlation.max():.2f}, and {sign}. Mixing makes false edges."
    )
    series = named(design.names, tied.sum(axis=1) > 0)
    doubt = warning(
        "mixing", finding, series, advice=say("Use {remedy}."), remedy={"test": "reversed"}
    )
    is_reversed = design.options.test == "reversed"
    return [doubt.answered("The test by time reversal allows for that.") if is_reversed else doubt]


def is_like_a_scalp(design: Design, factor: Factor) -> bool:
    """Whether these are signals, most of which share most of their noise with another."""
    is_signal = (design.recording.rate or 0.0) >= _SIGNAL_RATE
    return is_signal and _typical(_noise_correlation(factor)) > _ALIKE_SIGNALS


def _noise_correlation(factor: Factor) -> Floats:
    """Its size for every pair, and 0 on the diagonal. In wide data only own lags can be taken out."""
    n = factor.series
    noise = factor.Y[:, -n:]
    if factor.residual_df < n and factor.order:
        own = factor.H.reshape(factor.order, n, -1)[: max(factor.free_rows // 4, 1)]
        basis = np.linalg.qr(own.transpose(1, 2, 0)).Q
        noise = factor.Y - (basis @ (factor.Y[:, None] @ basis).swapaxes(1, 2))[..., 0]
    noise = noise / np.maximum(np.linalg.norm(noise, axis=1), 1e-300)[:, None]
    return np.abs(noise @ noise.T) * ~np.eye(n, dtype=bool)


def _typical(correlation: Floats) -> float:
    return float(np.median(correlation.max(axis=1)))


def _is_simpler_as_a_mixture(
    factor: Factor, lags: Lags, p_values: Floats, correlation: Floats
) -> bool:
    """Weigh two accounts of the pairs' p-values, each by its misfit and its price in chi-square.

    A network leaves a pair unexplained or pays for an edge. A mixture explains all that is the same
    backward, and pays for a rotation. It must win by more than chance and one feedback loop would give.
    """
    if factor.series < 3 or factor.residual_df < factor.series:
        return False
    pairs = len(p_values)
    as_network = np.minimum(special.ndtri(p_values / 2) ** 2, _EDGE_PRICE).sum()
    # Targets that share their noise also share their luck.
    chance = np.sqrt(2 * pairs + 2 * (factor.series - 2) * np.sum(correlation**2))
    to_beat = as_network - pairs / 2 - (2 * chance + 4)
    if to_beat <= pairs / 2:
        return False
    reversible = irreversibility(factor.at_order(lags.tested))
    return bool(reversible > 0.001 and special.chdtri(pairs / 2, reversible) < to_beat)


def _reversible_share(factor: Factor, lags: Lags) -> float:
    plain, factor = Lags(lags.tested, lags.tested, 0, lags.pairwise), factor.at_order(lags.tested)
    forward, back = (f_tests(*added(each, plain)).strength for each in (factor, backward(factor)))
    return reversibility(forward, back, lags.tested / factor.rows)
