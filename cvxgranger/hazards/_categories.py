"""The screen of categories, which looks in each target's errors for a control that its test lacks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from cvxgranger._base.diagnosis import Diagnosis, Remedy
from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.effects import sum_by
from cvxgranger.data.indicators import CategoricalDesign
from cvxgranger.data.runs import count_rows, largest_order
from cvxgranger.hazards._screen import BY_THE_PLACEBO, Screen, Statistic
from cvxgranger.inference.categorical.controlled import Errors, Noise, combined, orthonormal
from cvxgranger.inference.categorical.tester import Predictor, Tester
from cvxgranger.solving.runner import Runner

REACH = 7  # further own lags that are looked at
LONG = 40  # rows in a trial, from which its mean can be told from a memory of that reach
_FEWEST_ROWS, _MOST_ROWS = 20, 20_000
_FARTHEST_OWN = 15
_ROWS_A_CONTROL = 10


class Unexplained(NamedTuple):
    """A target's errors, less what some further controls explain, and a basis of those."""

    errors: Floats
    taken: Floats
    noise: Noise

    def new_in(self, columns: Floats) -> Floats:
        if not self.taken.size:
            return columns
        return columns - combined(self.taken, self.taken.T @ columns)

    def adding(self, columns: Floats) -> tuple[float, "Unexplained"]:
        """The p-value of more columns, and what they leave."""
        basis = orthonormal(self.new_in(columns))
        errors = self.errors - combined(basis, basis.T @ self.errors)
        left = self._replace(errors=errors, taken=np.hstack([self.taken, basis]))
        return Errors(self.errors, self.noise).test(basis).p_value, left

    def white(self) -> Floats:
        return orthonormal(self.errors) * np.sqrt(max(self.noise.free_rows, 1))


class Target:
    """One target, for a statistic to measure. A long memory looks like any hazard, so it goes first.

    `whole` is what its model leaves, and `left` what its further own lags leave of that. The p-values
    of those lags are `next_lag` and `later_lags`.
    """

    def __init__(self, tester: Tester, target: int) -> None:
        self.design = design = tester.design
        drivers = sorted({target, *tester.predictors[target].sources.tolist()})
        self._controls, _, outcomes, noise = tester.regression(target, drivers)
        nothing = np.zeros((len(outcomes), 0))
        self.whole = self.left = Unexplained(self._controls.residuals(outcomes), nothing, noise)
        self.is_long = len(outcomes) >= LONG * design.trials
        self.next_lag = self.later_lags = 1.0
        if self.is_long or not design.options.trial_effects:  # a short trial's mean ties its errors
            self.past = _further_past(design, target, REACH if self.is_long else 1)
            self.next_lag, self.left = self.left.adding(self.new(self.past.lags[0]))
            if self.is_long:
                later = self.new(np.hstack(self.past.lags[1:]))
                self.later_lags, self.left = self.left.adding(later)
        self._white = self.left.white()

    def new(self, columns: Floats) -> Floats:
        """What the test's controls and effects leave of some columns."""
        return self._controls.residuals(self.design.centred(columns))

    def differs_by(self, group: Ints) -> float:
        """The p-value of a mean for each group of rows."""
        errors, counts = self._white, np.bincount(group)
        sums, squares = (sum_by(group, len(counts), each) for each in (errors, errors**2))
        variances = np.maximum((2 * counts[:, None] + squares) / 3, 1e-300)
        df = (np.count_nonzero(counts) - 1) * errors.shape[1]
        return float(special.chdtrc(df, np.sum(sums**2 / variances))) if df else 1.0


def either_of(fine: float, coarse: float) -> float:
    """One p-value of two: a fine test sees any course in time, and a coarse one a slow course better."""
    return min(2 * fine, 2 * coarse, 1.0)


class _Past(NamedTuple):
    """A target's centred indicators. Each is 0 where a row's run does not go back so far."""

    lags: list[Floats]  # beyond those of the test
    mean_before: Floats  # of the rows before those lags
    mean_with: Floats  # of those too


def _further_past(design: CategoricalDesign, target: int, reach: int) -> _Past:
    states, rows = design.states, design.rows
    own = design.indicators(target, slice(rows.max() + 1))
    own = own.T - own.T.take(rows, axis=1).mean(axis=1, keepdims=True)  # [category, row]
    first = states.runs[np.searchsorted(states.runs[:, 1], rows, side="right"), 0]
    far = [rows - design.depth - k for k in range(1, reach + 1)]
    lags = [(own.take(np.maximum(each, 0), axis=1) * (each >= first)).T for each in far]
    sums = np.cumsum(np.insert(own, 0, 0.0, axis=1), axis=1)

    def mean_before(stop: Ints) -> Floats:
        """Drawn toward 0 as if by two more rows, and with the first counted twice, as it has no lag."""
        count = np.maximum(stop - first, 0)
        total = sums.take(first + count, axis=1) - sums.take(first, axis=1)
        return ((total + own.take(first, axis=1) * (count > 0)) / (count + 3)).T

    return _Past(lags, mean_before(far[-1]), mean_before(far[0] + 1))


class CategoryScreen(Screen):
    """Its series are the targets. Of a very long record, only a part is seen."""

    errors: list[Floats]  # of each target's model: [row, category], white and of unit variance

    def __init__(
        self,
        design: CategoricalDesign,
        predictors: Mapping[int, Predictor],
        statistics: Sequence[Statistic],
        runner: Runner,
        sensitive: bool,
    ) -> None:
        names = design.states.names
        super().__init__([names[k] for k in predictors], design.options, sensitive)
        self.design = seen = replace(design, most_rows=_MOST_ROWS)
        self.predictors = predictors
        self.level = (0.015 if sensitive else 0.004) / len(predictors)
        if len(names) > 1 and seen.free_rows >= _FEWEST_ROWS + 2 * seen.fixed.shape[1]:
            tester = Tester(seen, predictors, "blended", None, np.zeros(0, dtype=int))
            measure = partial(_of_target, tester, statistics)
            parts = runner.map(measure, list(predictors), "checks", threads=True)
            self.errors = [errors for errors, _ in parts]
            self._keep(statistics, (values for _, values in parts))

    @property
    def size(self) -> int:
        return len(self.design.rows) * sum(self.design.states.sizes)

    @property
    def deepest(self) -> int:
        """The most lags that leave three rows in five, and enough for each of a series' indicators."""
        runs, width = self.design.states.runs, max(self.design.states.sizes) - 1
        least = 0.6 * count_rows(runs, 1)
        return largest_order(runs, lambda lags: max(least, _ROWS_A_CONTROL * width * lags))

    @property
    def by_calibration(self) -> str:
        """For `allowed_for`. A placebo mends a long memory only beside some further own lags."""
        options = self.options
        return BY_THE_PLACEBO * (options.placebo == "calibrate" and bool(options.own_order))

    def affordable(self, remedy: Remedy) -> Remedy:
        if "order" in remedy:  # its check looked no further than the rows allow
            return remedy
        if "own_order" in remedy:
            remedy = {**remedy, "own_order": min(remedy["own_order"], self.deepest, _FARTHEST_OWN)}
            if remedy["own_order"] <= self.design.depth:
                return {}
        tried = replace(self.design.changed(**remedy), most_rows=None)
        return remedy if tried.free_rows - tried.fixed.shape[1] > len(tried.rows) / 3 else {}

    def in_turn(self, cures: list[Diagnosis]) -> list[Diagnosis]:
        """Any other hazard ties the errors too, so the order is raised last."""
        return [each for each in cures if "order" not in (each.remedy or {})] or cures


def _of_target(
    tester: Tester, statistics: Sequence[Statistic], number: int
) -> tuple[Floats, list[Any]]:
    target = Target(tester, number)
    return target.whole.white(), [np.array([statistic(target)]) for statistic in statistics]
