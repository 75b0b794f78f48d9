"""Measure, in one categorical target's errors, what the tests of its edges assume away."""

from typing import NamedTuple

import numpy as np
from scipy import special

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data.effects import sum_by
from cvxgranger.data.recording import season_of
from cvxgranger.data.runs import trial_phases
from cvxgranger.inference.categorical.controlled import (
    Errors,
    Noise,
    combined,
    indicators,
    orthonormal,
)
from cvxgranger.models.categorical.controlled import Tester
from cvxgranger.models.categorical.sample import Sample

REACH = 7  # further lags that are looked at
_SEASONS = (4, 5, 7, 12, 24, 52)  # those tried when there are no dates
_LONG = 40  # rows in a trial, from which its mean can be told from a memory of that reach
_MANY_TRIALS = 10
_STICKY = 0.25  # of the changes that independent draws would make
_CHANGES_A_CELL = 20


class Signs(NamedTuple):
    """One target's p-values, each of a control that its test lacks, and its errors."""

    errors: Floats  # white, and of unit variance
    seasons: dict[int, float]
    waves: float
    next_lag: float = 1.0
    later_lags: float = 1.0
    drift: float = 1.0
    own_mean: float = 0.0  # a z score, of how well a trial's earlier rows foretell its errors


class _Left(NamedTuple):
    """A target's errors, less what some further controls explain, and a basis of those."""

    errors: Floats
    taken: Floats
    noise: Noise

    def new_in(self, columns: Floats) -> Floats:
        return (
            columns - combined(self.taken, self.taken.T @ columns) if self.taken.size else columns
        )

    def adding(self, columns: Floats) -> tuple[float, "_Left"]:
        """The p-value of more columns, and what they leave."""
        basis = orthonormal(self.new_in(columns))
        errors = self.errors - combined(basis, basis.T @ self.errors)
        left = self._replace(errors=errors, taken=np.hstack([self.taken, basis]))
        return Errors(self.errors, self.noise).test(basis).p_value, left

    def agreement(self, earlier: Floats) -> float:
        """A z score of whether errors lean to the states in which a trial was before."""
        precision = np.linalg.pinv(self.errors.T @ self.errors, hermitian=True, rtol=1e-9)
        products = np.sum(self.errors @ precision * self.new_in(earlier), axis=1)
        return float(products.sum() / max(np.linalg.norm(products), 1e-9))

    def white(self) -> Floats:
        return orthonormal(self.errors) * np.sqrt(max(self.noise.free_rows, 1))


def signs_of(tester: Tester, target: int) -> Signs:
    sample = tester.sample
    drivers = sorted({target, *tester.predictors[target].sources.tolist()})
    controls, _, outcomes, noise = tester.regression(target, drivers)
    left = whole = _Left(controls.residuals(outcomes), np.zeros((len(outcomes), 0)), noise)

    def own(columns: Floats) -> Floats:
        return controls.residuals(sample.centred(columns))

    found: dict[str, float] = {}
    trials = noise.trial.max() + 1
    is_long = len(outcomes) >= _LONG * trials
    if is_long or not sample.is_within_trials:  # a short trial's mean ties all its errors
        lags, before_those, all_earlier = _earlier(sample, target, REACH if is_long else 1)
        found["next_lag"], left = left.adding(own(lags[0]))
        if is_long:
            found["later_lags"], left = left.adding(own(np.hstack(lags[1:])))
        if trials > 1 and not sample.is_within_trials:
            found["own_mean"] = left.agreement(own(before_those))
            # Where the next lag says no more than any earlier row, it may as well stand for the mean.
            if not is_long and whole.adding(own(all_earlier))[1].adding(own(lags[0]))[0] > 0.001:
                found["own_mean"] = max(found["own_mean"], whole.agreement(own(all_earlier)))
    if trials == 1 and (steps := even_steps(sample)):
        stepwise, _ = left.adding(own(np.less_equal.outer(steps, sample.rows).T * 1.0))
        steady, _ = left.adding(own(sample.rows[:, None] / sample.rows[-1]))
        found["drift"] = _either(stepwise, steady)

    errors = left.white()
    clock = sample.clock + trial_phases(sample.recording)[sample.trial]
    seasons = {period: _differ(errors, clock % period) for period in _periods(sample)}
    stage = sample.clock // (1 + sample.clock.max() // _LONG)
    is_late = (stage > np.median(stage)).astype(int)
    waves = 1.0
    if trials >= _MANY_TRIALS:
        waves = _either(_differ(errors, stage), _differ(errors, is_late))
        if sample.dates is not None:
            waves = _either(_differ(errors, sample.dates), waves)
    return Signs(whole.white(), seasons, waves, **found)


def _either(fine: float, coarse: float) -> float:
    """One p-value of two: a fine test sees any course in time, and a coarse one a slow course better."""
    return min(2 * fine, 2 * coarse, 1.0)


def _earlier(sample: Sample, target: int, reach: int) -> tuple[list[Floats], Floats, Floats]:
    """The target's centred indicators at further lags, their mean before those, and that with them.

    Each is 0 where a row's run does not go back so far.
    """
    states, rows = sample.states, sample.rows
    own = indicators(states.codes[: rows[-1] + 1, target], states.sizes[target])
    own = own.T - own.T.take(rows, axis=1).mean(axis=1, keepdims=True)  # [category, row]
    first = states.runs[np.searchsorted(states.runs[:, 1], rows, side="right"), 0]
    far = [rows - sample.depth - k for k in range(1, reach + 1)]
    lags = [(own.take(np.maximum(each, 0), axis=1) * (each >= first)).T for each in far]
    sums = np.cumsum(np.insert(own, 0, 0.0, axis=1), axis=1)

    def mean_before(stop: Ints) -> Floats:
        """Drawn toward 0 as if by two more rows, and with the first counted twice, as it has no lag."""
        count = np.maximum(stop - first, 0)
        total = sums.take(first + count, axis=1) - sums.take(first, axis=1)
        return ((total + own.take(first, axis=1) * (count > 0)) / (count + 3)).T

    return lags, mean_before(far[-1]), mean_before(far[0] + 1)


def _differ(errors: Floats, group: Ints) -> float:
    """The p-value of a mean for each group, in white errors."""
    counts = np.bincount(group)
    sums, squares = (sum_by(group, len(counts), each) for each in (errors, errors**2))
    variances = np.maximum((2 * counts[:, None] + squares) / 3, 1e-300)
    df = (np.count_nonzero(counts) - 1) * errors.shape[1]
    return float(special.chdtrc(df, np.sum(sums**2 / variances))) if df else 1.0


def _periods(sample: Sample) -> list[int]:
    dated, lengths = season_of(sample.recording), sample.recording.lengths
    span = sum(lengths) if trial_phases(sample.recording).any() else max(lengths)
    tried = _SEASONS if dated is None else (24, 168) if dated == 24 else (dated,)
    return [period for period in tried if 2.5 * period <= span]


def even_steps(sample: Sample) -> tuple[int, ...]:
    """Rows that cut a record into stretches, each long enough to have its own frequencies."""
    rows = len(sample.recording.table)
    pieces = min(len(sample.rows) // 100, 12)
    return tuple(rows * k // pieces for k in range(1, pieces))


def rarely_changing(sample: Sample) -> Bools:
    codes, rows = sample.states.codes, sample.rows
    changes = np.count_nonzero(codes[rows] != codes[rows - 1], axis=0)
    sizes = np.array(sample.states.sizes)
    shares = [np.bincount(column) / len(rows) for column in codes[rows].T]
    by_chance = len(rows) * np.array([1 - each @ each for each in shares])
    return (changes < _STICKY * by_chance) & (changes < _CHANGES_A_CELL * sizes * (sizes - 1))
