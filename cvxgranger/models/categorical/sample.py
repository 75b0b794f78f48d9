"""Categorical series as columns of indicators, row by row, for the tests that take remedies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cvxgranger._base.errors import InputError
from cvxgranger._base.memory import check_memory
from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.effects import Groups, has_trial_effects
from cvxgranger.data.recording import Recording
from cvxgranger.data.runs import check_order, shared_starts, trial_borders, usable_rows
from cvxgranger.data.states import States
from cvxgranger.inference.categorical.controlled import indicators
from cvxgranger.inference.categorical.waves import waves_by_level
from cvxgranger.inference.var import panel
from cvxgranger.models.categorical.remedies import Remedies

_ROWS_A_CELL = 30  # for the target's last two states to be a control as a pair


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows that have every lag and covariate. Any columns that it gives have lost their effects."""

    recording: Recording
    states: States
    exog: Floats
    order: int
    remedies: Remedies
    most_rows: int | None = None

    def check(self) -> None:
        n, effects = len(self.states.names), self.remedies.effects
        check_order("own_order", self.depth, self.states.runs, n, lambda _: 3)
        check_memory(
            8 * 3 * len(self.rows) * (self.depth + 1) * sum(self.states.sizes),
            f"Testing {n} series on {len(self.rows)} rows with these remedies",
            "Use fewer series, categories or rows, or lower orders.",
        )
        if self.free_rows < 3:
            raise InputError(
                f"No rows are left to test on, beside effects={effects!r} and the rows that exog "
                "lacks. Lower the orders, or use longer trials."
            )

    @property
    def has_remedies(self) -> bool:
        return bool(self.remedies.given or self.exog.shape[1])

    @property
    def depth(self) -> int:
        return max(self.order, self.remedies.own_order or 0)

    @cached_property
    def rows(self) -> Ints:
        rows = usable_rows(self.states.runs, self.depth)
        return rows[np.isfinite(self.exog[rows]).all(axis=1)][: self.most_rows]

    @cached_property
    def trial(self) -> Ints:
        return np.searchsorted(trial_borders(self.recording), self.rows, side="right") - 1

    @cached_property
    def clock(self) -> Ints:
        return self.rows - trial_borders(self.recording)[self.trial]

    @cached_property
    def dates(self) -> Ints | None:
        starts = shared_starts(self.recording)
        return None if starts is None else self.clock + starts[self.trial]

    @cached_property
    def groups(self) -> Groups | None:
        if self.remedies.effects == "none" or not len(self.rows):
            return None
        shapes = np.ones((self.clock.max() + 1, 1))
        return Groups(self.trial, self.clock, self.remedies.effects, shapes, self.dates)

    @property
    def is_within_trials(self) -> bool:
        return has_trial_effects(self.remedies.effects)

    @property
    def is_short(self) -> bool:
        """Whether the trials are so many that a bias of one over their length would show."""
        return panel.bias_would_show(len(np.unique(self.trial)), len(self.rows))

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
        given = np.hstack([self.exog, self.remedies.covariates(self.recording)])[self.rows]
        given = given / np.maximum(given.std(axis=0), 1e-8 * np.abs(given).max(axis=0) + 1e-300)
        return np.column_stack([np.ones(len(self.rows)), self.centred(given)])

    def lagged(self, series: int, lags: range) -> Floats:
        """One series' indicators at these lags, of which 0 is the present."""
        codes, size = self.states.codes[:, series].copy(), self.states.sizes[series]
        blocks = [indicators(codes[self.rows - lag], size) for lag in lags]
        return self.centred(np.hstack([np.zeros((len(self.rows), 0)), *blocks]))

    def further_past(self, target: int) -> Floats:
        """A target's lags past the order. The last two need not act additively, so they are paired."""
        further = self.lagged(target, range(self.order + 1, self.depth + 1))
        size = self.states.sizes[target]
        if (self.remedies.own_order or 0) < 2 or _ROWS_A_CELL * size**2 > self.free_rows:
            return further
        last, before = (indicators(self.states.codes[self.rows - k, target], size) for k in (1, 2))
        pairs = (last[:, :, None] * before[:, None, :]).reshape(len(last), -1)
        return np.hstack([further, self.centred(pairs)])

    def own_waves(self, target: int) -> Floats:
        """With both kinds of effect, their interplay."""
        present = indicators(self.states.codes[self.rows, target], self.states.sizes[target])
        if self.remedies.effects != "both":
            return present[:, :0]
        return self.centred(waves_by_level(present, self.trial, self.clock, self.dates))

    def correction(self) -> panel.Correction | None:
        """For Nickell's bias, from a VAR of all the indicators. None if it cannot be found."""
        assert self.groups is not None
        series = range(len(self.states.sizes))
        lags = [
            self.lagged(j, range(k, k + 1)) for k in (*range(1, self.depth + 1), 0) for j in series
        ]
        columns = sum(self.states.sizes) - len(series)
        design = np.hstack([self.fixed, *lags])
        return panel.correction(design, columns, self.fixed.shape[1], self.groups)
