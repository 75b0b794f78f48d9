"""Causality that survives the reversal of time (Haufe et al., 2013; Winkler et al., 2016).

Mixing independent sources, as a scalp does, makes edges that look the same backward. A true edge turns
round. So the statistic is the net causality forward, less the net causality of the reversed record.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from scipy import special

from cvxgranger._base.types import Floats
from cvxgranger.data.factor import Factor, triangle
from cvxgranger.inference.var.order import log_det_covariance
from cvxgranger.inference.var.regressions import whitened

_BLOCKS = 20


def backward(factor: Factor) -> Factor:
    """The factor of the same rows with time reversed: the oldest lag is the present."""
    d, n, p = factor.fixed, factor.series, factor.order
    places = np.array([*range(p - 2, -1, -1), p, p - 1])  # of the new lags 1 to p, and the present
    rows = np.concatenate([np.arange(d), (d + n * places[:, None] + np.arange(n)).ravel()])
    return replace(factor, L=triangle(factor.L[rows]).T)


def reversal_test(
    factor: Factor, blocks: Iterable[Floats], net: Callable[[Factor], Floats]
) -> tuple[Floats, Floats]:
    """The t statistic of net(forward) - net(backward), by a jackknife, and its one-sided p-value."""

    def contrast(each: Factor) -> Floats:
        return net(each) - net(backward(each))

    width, done = len(factor.L), 0
    shares = np.zeros((_BLOCKS, width, width))  # of the whitened design's Gram matrix
    for block in blocks:
        white = whitened(block, factor.L.T) / np.sqrt(factor.rows)
        number = (done + np.arange(len(block))) * _BLOCKS // factor.rows
        done += len(block)
        for k in np.unique(number):
            shares[k] += white[number == k].T @ white[number == k]
    without = []
    for share in shares:
        # A step or a dummy may live in one block alone, and leave nothing without it.
        root = np.linalg.cholesky((1 + 1e-8) * np.eye(width) - share)
        without.append(contrast(replace(factor, L=factor.L @ root)))
    error = np.sqrt((_BLOCKS - 1) * np.var(without, axis=0))
    t = contrast(factor) / np.maximum(error, 1e-300)
    return t, special.stdtr(_BLOCKS - 1, -t)


def reversibility(forward: Floats, reversed_: Floats, chance: float) -> float:
    """The share of the causality [target, source] that is just as strong with time reversed.

    `chance` is the mean strength of a pair with no edge.
    """
    pairs = ~np.eye(len(forward), dtype=bool)
    first, second = (np.maximum(each[pairs] - chance, 0.0) for each in (forward, reversed_))
    return float(2 * np.minimum(first, second).sum() / max(np.sum(first + second), 1e-300))


def irreversibility(factor: Factor) -> float:
    """The p-value of the hypothesis that the record looks the same backward.

    Then every lagged covariance is symmetric, and the likeliest such VAR is that of the record and
    its reverse together. This is the likelihood-ratio test of that VAR.
    """
    d, n = factor.fixed, factor.series
    both = [each.L[d:, d:] for each in (factor, backward(factor))]
    pooled = triangle(np.hstack(both)).T / np.sqrt(2)
    forward, back, together = (log_det_covariance(L[-n:, -n:]) for L in (*both, pooled))
    deviance = factor.residual_df * (together - (forward + back) / 2)
    return float(special.chdtrc(factor.order * n * (n - 1) / 2, max(deviance, 0.0)))
