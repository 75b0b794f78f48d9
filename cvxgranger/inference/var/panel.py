"""Correct a VAR with trial effects for Nickell's bias.

A trial's mean holds its future noise, so taking it out ties every lag to the noise, by about one
over the trial's length. With many short trials that is enough for any edge to pass. The tie is known
from the model's own impulse responses, and the estimate that allows for it is found by iteration
(Bun and Carree, 2005). A jackknife over trials says how much that adds to its variance.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import linalg

from cvxgranger._types import Floats, Ints
from cvxgranger.data.factor import Factor

_HORIZON = 150  # steps after which a response is taken to have died out
_GROUPS = 30
_LONG = 100  # rows in a trial, from which the correction adds no variance to speak of
_WIDEST_JACKKNIFE = 200


def corrected(factor: Factor, trial: Ints, blocks: Iterable[Floats]) -> Factor | None:
    """A factor whose least squares gives the corrected estimate, or None if there is no such one.

    `trial` numbers the trial of each row, and `blocks` is the design.
    """
    d, size = factor.fixed, len(factor.H)
    if size == 0 or factor.residual_df <= 0 or not np.diag(factor.H).all():
        return None
    lengths = np.bincount(trial)
    inverse = linalg.solve_triangular(factor.H[:, :size], np.eye(size), lower=True)
    within, noise = factor.Y[:, :size], factor.Y[:, size:]
    covariance = noise @ noise.T * factor.rows / factor.residual_df
    ties = _ties(lengths) / factor.rows
    estimate = _solve(within[None], np.eye(size)[None], inverse, covariance, ties[None])
    if estimate is None:
        return None

    inflation = 1.0
    trials = np.count_nonzero(lengths)
    if trials >= 10 and factor.rows < _LONG * trials and size <= _WIDEST_JACKKNIFE:
        inflation = _inflation(factor, trial, blocks, inverse, covariance)
    L = factor.L.copy()
    L[-factor.series :, d : d + size] = estimate[0]
    return replace(factor, L=L, inflation=inflation)


def _ties(lengths: Ints) -> Floats:
    """For k = 1, 2, ...: over the trials, the pairs of rows k apart, over the trial's length."""
    sizes, counts = np.unique(lengths[lengths > 0], return_counts=True)
    k = np.arange(1, _HORIZON + 1)[:, None]
    return np.maximum(1 - k / sizes, 0) @ counts


def _solve(
    cross: Floats, precision: Floats, inverse: Floats, covariance: Floats, ties: Floats
) -> Floats | None:
    """The fixed point, for a stack of samples, where the whole sample's lags are white."""
    ties = ties[:, ties.any(axis=0)]
    estimate = cross @ precision
    for _ in range(300):
        with np.errstate(over="ignore", invalid="ignore"):
            bias = _bias(estimate @ inverse, covariance, ties)
            earlier, estimate = estimate, (cross - bias @ inverse.T) @ precision
        change = np.abs(estimate - earlier).max() / np.sqrt(covariance.diagonal().min())
        if not change < 1e3:
            return None
        if change < 1e-6:
            return estimate
    return None


def _bias(A: Floats, covariance: Floats, ties: Floats) -> Floats:
    """The mean product of the noise with the lags, [sample, target, lagged column]."""
    samples, n, size = A.shape
    state = np.zeros((samples, size, n))  # the lags' covariance with the noise of k steps before
    state[:, :n] = covariance
    total = np.zeros_like(state)
    for tie in ties.T:
        total += tie[:, None, None] * state
        state = np.concatenate([A @ state, state[:, :-n]], axis=1)
    return -total.swapaxes(1, 2)


def _inflation(
    factor: Factor, trial: Ints, blocks: Iterable[Floats], inverse: Floats, covariance: Floats
) -> float:
    """The corrected estimate's variance over that of the plain one, pooled over the coefficients."""
    n, size = factor.series, len(factor.H)
    number = np.unique(trial, return_inverse=True)[1]
    groups = min(_GROUPS, number.max() + 1)
    products, done = np.zeros((groups, size + n, size)), 0
    for block in blocks:
        rest = factor.without_fixed(block)
        rest[:, :size] = rest[:, :size] @ inverse.T
        group, done = number[done : done + len(block)] % groups, done + len(block)
        for g in range(groups):
            products[g] += rest[group == g].T @ rest[group == g, :size] / factor.rows
    precision = np.linalg.inv(np.eye(size) - products[:, :size])
    cross = factor.Y[:, :size] - products[:, size:]
    lengths = np.bincount(number)
    kept = [lengths[np.arange(len(lengths)) % groups != g] for g in range(groups)]
    ties = np.array([_ties(each) for each in kept]) / factor.rows
    if (estimates := _solve(cross, precision, inverse, covariance, ties)) is None:
        return 1.0
    scale = np.linalg.norm(inverse, axis=0) * np.sqrt(covariance.diagonal())[:, None]
    of_others = np.tile(~np.eye(n, dtype=bool) | (n == 1), size // n)

    def spread(each: Floats) -> float:
        return float(np.var(each @ inverse / scale, axis=0)[of_others].sum())

    return max(spread(estimates) / spread(cross @ precision), 1.0)
