"""Categorical series as columns of indicators, row by row, for the tests that take remedies."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from cvxgranger._base.errors import InputError
from cvxgranger._base.memory import check_memory
from cvxgranger._base.options import Options
from cvxgranger._base.types import Floats, Ints
from cvxgranger._base.wording import given, say
from cvxgranger.data import adjustments
from cvxgranger.data.design import fixed_terms_of
from cvxgranger.data.effects import Groups
from cvxgranger.data.exogenous import encoded, levels_of
from cvxgranger.data.recording import Recording
from cvxgranger.data.runs import check_order, shared_starts, trial_borders, usable_rows
from cvxgranger.data.states import States, as_states, commonest_first

REMEDIES = ("own_order", "effects", "exog", "season", "steps", "placebo")
_FEW = 12  # whole numbers with so few values are labels
_ROWS_A_CELL = 30  # for the target's last two states to be a control as a pair


@dataclass(frozen=True, eq=False)
class CategoricalDesign:
    """The rows that have every lag and covariate. Any columns that it gives have lost their effects."""

    recording: Recording  # of the modelled series
    states: States
    exog: Floats  # [row, regressor], with NaN where a value is missing
    options: Options
    most_rows: int | None = None

    @classmethod
    def of(cls, recording: Recording, options: Options) -> Self:
        """`options.exog` names the columns that are covariates."""
        regressors = np.zeros((len(recording.table), 0))
        if options.exog:
            exog = replace(recording, table=recording.table[options.exog].apply(_as_labels_if_few))
            regressors = encoded(exog, levels_of(exog)).to_numpy(dtype=float)
            recording = replace(recording, table=recording.table.drop(columns=options.exog))
        return cls(recording, as_states(recording), regressors, options)

    def changed(self, **options: object) -> Self:
        return replace(self, options=self.options.changed(**options))

    def check(self) -> None:
        n = len(self.states.names)
        check_order("own_order", self.depth, self.states.runs, n, lambda _: 3)
        check_memory(
            8 * 3 * len(self.rows) * (self.depth + 1) * sum(self.states.sizes),
            f"Testing {n} series on {len(self.rows)} rows with these remedies",
            "Use fewer series, categories or rows, or lower orders.",
        )
        if self.free_rows < 3:
            text = "No rows are left to test on, beside {}"
            text += " and the rows that {exog} lacks." if self.options.exog is not None else "."
            raise InputError(
                say(text, given(effects=self.options.effects)),
                advice="Lower the orders, or use longer trials.",
                kind="few rows",
            )

    @property
    def has_remedies(self) -> bool:
        return bool(self.options.departures(REMEDIES))

    @property
    def order(self) -> int:
        """Once any search has settled it."""
        return int(self.options.order)

    @property
    def depth(self) -> int:
        return max(self.order, self.options.own_order or 0)

    @cached_property
    def rows(self) -> Ints:
        rows = usable_rows(self.states.canonical_runs, self.depth)
        return rows[np.isfinite(self.exog[rows]).all(axis=1)][: self.most_rows]

    @cached_property
    def trial(self) -> Ints:
        return np.searchsorted(trial_borders(self.recording), self.rows, side="right") - 1

    @cached_property
    def trials(self) -> int:
        return len(np.unique(self.trial))

    @cached_property
    def clock(self) -> Ints:
        return self.rows - trial_borders(self.recording)[self.trial]

    @cached_property
    def dates(self) -> Ints | None:
        starts = shared_starts(self.recording)
        return None if starts is None else self.clock + starts[self.trial]

    @cached_property
    def groups(self) -> Groups | None:
        if self.options.effects == "none" or not len(self.rows):
            return None
        shapes = np.ones((self.clock.max() + 1, 1))
        return Groups(self.trial, self.clock, self.options, shapes, self.dates)

    @property
    def free_rows(self) -> int:
        return len(self.rows) - (self.groups.absorbed if self.groups else 0)

    def centred(self, columns: Floats) -> Floats:
        if self.groups is not None and columns.size:
            columns = self.groups.remove(columns)
        return columns - columns.mean(axis=0)

    @cached_property
    def fixed(self) -> Floats:
        """The intercept, and the covariates."""
        adjustments.for_data(self.options, (), self.recording.lengths)
        terms = fixed_terms_of(self.recording, self.options).to_numpy()
        columns = np.hstack([self.exog, terms])[self.rows]
        columns /= np.maximum(columns.std(axis=0), 1e-8 * np.abs(columns).max(axis=0) + 1e-300)
        return np.column_stack([np.ones(len(self.rows)), self.centred(columns)])

    @cached_property
    def categories(self) -> list[Ints]:
        """Of each series, in the order of its indicators. The last, the commonest, has none."""
        states, rows = self.states, usable_rows(self.states.canonical_runs, 0)
        return [
            commonest_first(states.codes[rows, j], size)[::-1]
            for j, size in enumerate(states.sizes)
        ]

    def indicators(self, series: int, rows: Ints | slice) -> Floats:
        """[row, category]. A missing value gives a row of zeros."""
        codes = self.states.codes[rows, series]
        return (
            (codes == self.categories[series][:-1, None]).astype(float).T
        )  # long columns, for speed

    def lagged(self, series: int, lags: range) -> Floats:
        """One series' indicators at these lags, of which 0 is the present."""
        blocks = [self.indicators(series, self.rows - lag) for lag in lags]
        return self.centred(np.hstack([np.zeros((len(self.rows), 0)), *blocks]))

    def further_past(self, target: int) -> Floats:
        """A target's lags past the order. The last two need not act additively, so they are paired."""
        further = self.lagged(target, range(self.order + 1, self.depth + 1))
        size = self.states.sizes[target]
        if (self.options.own_order or 0) < 2 or _ROWS_A_CELL * size**2 > self.free_rows:
            return further
        last, before = (self.indicators(target, self.rows - k) for k in (1, 2))
        pairs = (last[:, :, None] * before[:, None, :]).reshape(len(last), -1)
        return np.hstack([further, self.centred(pairs)])


def _as_labels_if_few(column: pd.Series) -> pd.Series:
    """Codes such as a weekday's have no order that a straight line could follow."""
    if not pd.api.types.is_numeric_dtype(column) or not 2 < column.nunique() <= _FEW:
        return column
    return column.astype("category")
