"""Correct a VAR with trial effects for Nickell's bias. Labels enter it as their indicators.

A trial's mean holds its future noise, so taking it out ties every lag to the noise, by about one
over the trial's length. With many short trials that is enough for any edge to pass. The tie is known
from the model's own impulse responses, and the estimate that allows for it is found by iteration
(Bun and Carree, 2005). A jackknife over trials says how much that adds to its variance.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.effects import Groups
from cvxgranger.data.factor import Factor, triangle

HORIZON = 150  # steps after which a response is taken to have died out
_NEAR = 3.0  # standard errors, by which chance may keep an estimate from the fixed point
_GROUPS = 30
_RIDGE = 1e-9
_LONG = 100  # rows for each term of an effect, from which the correction adds next to no variance
_WIDEST_JACKKNIFE = 200


class Trials(NamedTuple):
    number: Ints  # of each row's trial
    terms: Ints  # in each trial's effect: its mean, and any trend or cycle of its own
    ties: Floats  # [trial, k - 1]: how much of its rows enters its effect on the rows k later


class Moments(NamedTuple):
    """Mean products for a stack of samples, in coordinates where the whole sample's lags are white."""

    lags: Floats
    cross: Floats  # of the targets with the lags
    squares: Floats  # of the targets
    ties: Floats
    df: Floats  # of the residuals, as a share of the whole sample's rows

    def noise(self, estimate: Floats) -> Floats:
        explained = estimate @ self.cross.swapaxes(1, 2)
        left = self.squares - explained - explained.swapaxes(1, 2)
        return (left + estimate @ self.lags @ estimate.swapaxes(1, 2)) / self.df[:, None, None]


def bias_would_show(effects: int, rows: int) -> bool:
    """Whether a bias of effects / rows passes half a standard error, which is 1 / sqrt(rows)."""
    return effects**2 > rows / 4


def corrected(factor: Factor, trials: Trials, blocks: Iterable[Floats]) -> Factor | None:
    """A factor whose least squares gives the corrected estimate, or None if there is no such one.

    `blocks` is the design.
    """
    d, size = factor.fixed, len(factor.H)
    if size == 0 or factor.residual_df <= 0 or not np.diag(factor.H).all():
        return None
    inverse = linalg.solve_triangular(factor.H[:, :size], np.eye(size), lower=True)
    within, noise = factor.Y[:, :size], factor.Y[:, size:]
    whole = Moments(
        lags=np.eye(size)[None],
        cross=within[None],
        squares=(factor.Y @ factor.Y.T)[None],
        ties=trials.ties.sum(axis=0)[None] / factor.rows,
        df=np.array([factor.residual_df / factor.rows]),
    )
    scale = np.linalg.norm(noise, axis=1)[:, None]
    estimate, step = _solve(whole, inverse, scale)
    if step[0] * np.sqrt(factor.rows) > _NEAR:
        return None

    inflation = 1.0
    short = factor.rows < _LONG * trials.terms.sum()
    if short and np.count_nonzero(trials.terms) >= 10 and size <= _WIDEST_JACKKNIFE:
        inflation = _inflation(_jackknifed(whole, factor, trials, blocks, inverse), inverse, scale)
    L = factor.L.copy()
    L[-factor.series :, d : d + size] = estimate[0]
    # The plain fit explained some of the noise, which now goes back to it.
    L[-factor.series :, d + size :] = triangle(np.hstack([noise, estimate[0] - within])).T
    return replace(factor, L=L, inflation=inflation)


class Correction(NamedTuple):
    """What to add to every series, so that a regression within trials has no bias."""

    added: Floats
    noise: Floats  # each series' sum of squared errors
    inflation: float

    def of(self, series: Ints | slice, errors: Floats) -> Floats:
        """The bias comes from the noise, so it shrinks where further controls leave smaller errors."""
        left = np.sum(errors**2, axis=0) / self.noise[series]
        return self.added[:, series] * np.minimum(left, 1.0)


def correction(design: Floats, series: int, fixed: int, groups: Groups) -> Correction | None:
    """For the columns [fixed terms, lags, present] in memory, which may repeat one another.

    They have lost the effects of `groups`. None if the correction cannot be found.
    """
    rows, width = design.shape
    if series == 0 or 2 * width > rows - groups.absorbed:
        return None
    gram = design.T @ design / rows + _RIDGE * np.eye(width)
    factor = Factor(np.linalg.cholesky(gram), rows, series, fixed, groups.absorbed)
    trials = Trials(groups.trial, groups.ranks, groups.ties(HORIZON))
    if (unbiased := corrected(factor, trials, [design])) is None:
        return None
    change = unbiased.coefficients() - factor.coefficients()
    noise = rows * np.sum(factor.L[-series:, -series:] ** 2, axis=1)
    return Correction(design[:, fixed:-series] @ change.T, noise, unbiased.inflation)


def _solve(moments: Moments, inverse: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """Each sample's fixed point, and its last step. The noise's covariance is found with it.

    Persistent series may by chance have none, and then get the point that comes nearest.
    """
    ties, precision = moments.ties[:, moments.ties.any(axis=0)], np.linalg.inv(moments.lags)
    estimate, least = moments.cross @ precision, np.full(len(ties), np.inf)
    for _ in range(300):
        with np.errstate(over="ignore", invalid="ignore"):
            bias = _bias(estimate @ inverse, moments.noise(estimate), ties)
            following = (moments.cross - bias @ inverse.T) @ precision
            step = np.linalg.norm((following - estimate) / scale, axis=(1, 2))
        nearer = step < least
        estimate[nearer], least[nearer] = following[nearer], step[nearer]
        if not (nearer & (least > 1e-7)).any():
            break
    return estimate, least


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


def _jackknifed(
    whole: Moments, factor: Factor, trials: Trials, blocks: Iterable[Floats], inverse: Floats
) -> Moments:
    """The moments without each group of trials in turn."""
    n, size = factor.series, len(factor.H)
    number, used = pd.factorize(trials.number)  # grouped in the order of the rows
    groups = min(_GROUPS, number.max() + 1)
    products, done = np.zeros((groups, size + n, size + n)), 0
    for block in blocks:
        rest = factor.without_fixed(block)
        rest[:, :size] = rest[:, :size] @ inverse.T
        group, done = number[done : done + len(block)] % groups, done + len(block)
        for g in range(groups):
            products[g] += rest[group == g].T @ rest[group == g] / factor.rows
    free = np.bincount(number) - trials.terms[used]
    kept = np.arange(len(used)) % groups != np.arange(groups)[:, None]
    return Moments(
        lags=whole.lags - products[:, :size, :size],
        cross=whole.cross - products[:, size:, :size],
        squares=whole.squares - products[:, size:, size:],
        ties=kept @ trials.ties[used] / factor.rows,
        df=whole.df * (kept @ free) / free.sum(),
    )


def _inflation(samples: Moments, inverse: Floats, scale: Floats) -> float:
    """The corrected estimate's variance over that of the plain one, pooled over the coefficients."""
    estimates, _ = _solve(samples, inverse, scale)
    _, n, size = estimates.shape
    errors = np.linalg.norm(inverse, axis=0) * scale
    of_others = np.tile(~np.eye(n, dtype=bool) | (n == 1), size // n)

    def spread(each: Floats) -> float:
        return float(np.var(each @ inverse / errors, axis=0)[of_others].sum())

    return max(spread(estimates) / spread(samples.cross @ np.linalg.inv(samples.lags)), 1.0)
