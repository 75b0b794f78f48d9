"""The screen of measurements, which looks at each series alone.

Every statistic is a test in the series' own autoregression, beside the design's fixed terms and effects.
That needs no model of the whole, so it also serves data with more unknowns than rows.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from cvxgranger._base.diagnosis import Diagnosis, Remedy, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data import adjustments, numeric
from cvxgranger.data.design import Design
from cvxgranger.data.runs import count_rows, largest_order, usable_rows
from cvxgranger.hazards._screen import BY_THE_PLACEBO, BY_THE_TEST, Screen, Statistic
from cvxgranger.inference.assumptions.autoregression import Autoregressions
from cvxgranger.solving.runner import Runner

FEWEST_ROWS = 20
_MOST_LAGS = 14
_MOST_TERMS = {"steps": 6, "cycles": 12}


class Block:
    """A few of a screen's series, for a statistic to measure. Arrays are [series, row]."""

    def __init__(self, screen: "MeasurementScreen", series: slice) -> None:
        design, rows = screen.design, screen.rows
        places = rows - np.array([*range(1, screen.order + 1), 0])[:, None]
        lagged = design.values[:, series].T[:, places] - design.mean[series, None, None]
        lagged /= design.scaling.scale[series, None, None]
        columns = screen.without_fixed(lagged.reshape(-1, len(rows)).T).T.reshape(lagged.shape)
        self.screen = screen
        self.own = Autoregressions.of(np.ascontiguousarray(columns), screen.free_rows)
        self.standard = lagged[:, -1].copy()
        self.present = columns[:, -1].copy()  # without the fixed terms and the effects
        self.nothing = np.ones(len(columns))  # the p-values of a test that does not apply
        self.memo: dict[str, Any] = {}


class _Basics(NamedTuple):
    orders: Ints
    persistence: Floats
    slopes: Floats
    residuals: Floats
    present: Floats


def _basics(block: Block) -> _Basics:
    own = block.own
    slopes, _ = own.with_trend(block.screen.trend)
    return _Basics(own.orders, own.total, slopes, own.residuals, block.present)


class MeasurementScreen(Screen):
    """Of a very long record, only a part is seen. Arrays are [series], or [series, row] over `rows`."""

    rows: Ints  # of the design: those that are looked at, in its canonical order of trials
    orders: Ints  # of the series' autoregressions
    persistence: Floats  # the sum of their coefficients
    slopes: Floats  # the t statistics of a linear trend
    residuals: Floats  # of unit length
    present: Floats  # in standard units, without the fixed terms and the effects
    level: float  # for the p-value of one series

    def __init__(
        self,
        design: Design,
        statistics: Sequence[Statistic],
        runner: Runner | None,
        sensitive: bool,
        of_indicators: bool = False,
    ) -> None:
        super().__init__(design.names, design.options, sensitive)
        self.design, self.of_indicators = design, of_indicators
        self.level = (0.02 if sensitive else 0.004) / max(design.series, 1)
        self.in_trials = len(design.borders) > 2
        total = count_rows(design.runs, 0)
        affordable = largest_order(design.runs, lambda _: 0.75 * total)
        self.order = max(
            min(int(12 * (total / 100) ** 0.25), affordable, total // 8, _MOST_LAGS), 1
        )
        self.most_rows = numeric.BLOCK_ENTRIES // max(
            self.order + 1, design.series // 2, design.fixed
        )
        self.rows = _first_rows(design.canonical_runs, self.order, self.most_rows)
        self.orders = np.zeros(0, dtype=int)
        if design.series and len(self.rows) >= FEWEST_ROWS + 2 * design.fixed:
            self._lay_out()
            self._measure([_basics, *statistics], runner)

    def _lay_out(self) -> None:
        """What all series share: their rows' places, fixed terms and groups."""
        design, rows = self.design, self.rows
        self.groups, self.clock = design.groups(rows), design.clock(rows)
        self.trial = np.unique(design.trial(rows), return_inverse=True)[1]  # numbered without gaps
        self.trials = int(self.trial.max()) + 1
        terms = np.column_stack([np.ones(len(rows)), design.fixed_terms(rows)])
        left, sizes, _ = np.linalg.svd(self._without_effects(terms), full_matrices=False)
        self.fixed = left[:, sizes > 1e-8 * sizes[0]]
        absorbed = 0 if self.groups is None else self.groups.absorbed
        self.free_rows = max(len(rows) - self.fixed.shape[1] - absorbed, self.order + 3)
        trend = self.without_fixed(self.clock[:, None] / design.scaling.span)[:, 0]
        length = np.linalg.norm(trend)
        self.trend = trend / length if length > 1e-6 else np.zeros(len(rows))

    def _without_effects(self, columns: Floats) -> Floats:
        return columns if self.groups is None else self.groups.remove(columns)

    def without_fixed(self, columns: Floats) -> Floats:
        columns = self._without_effects(columns)
        return columns - self.fixed @ (self.fixed.T @ columns)

    def _measure(self, statistics: Sequence[Statistic], runner: Runner | None) -> None:
        n = self.design.series
        at_once = max(numeric.BLOCK_ENTRIES // (len(self.rows) * (self.order + 1)), 1)
        blocks = [slice(k, min(k + at_once, n)) for k in range(0, n, at_once)]
        measure = partial(self._of_block, statistics)
        if runner is None or len(blocks) == 1:
            self._keep(statistics, map(measure, blocks))
        else:
            self._keep(statistics, runner.map(measure, blocks, "checks", threads=True))
        self.orders, self.persistence, self.slopes, self.residuals, self.present = self.of(_basics)

    def _of_block(self, statistics: Sequence[Statistic], series: slice) -> list[Any]:
        block = Block(self, series)
        return [statistic(block) for statistic in statistics]

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.names)

    @property
    def trending(self) -> Bools:
        return np.abs(self.slopes) > -special.ndtri(self.level / 2)

    @property
    def by_a_robust_test(self) -> str:
        """For `allowed_for`: the words if the options ask for such a test, and else none."""
        return BY_THE_TEST * (self.options.test in ("robust", "reversed"))

    @property
    def by_calibration(self) -> str:
        return BY_THE_PLACEBO * (self.options.placebo == "calibrate")

    def on_rows_unseen(self) -> list[Diagnosis]:
        if not self.has_looked or len(self.rows) >= count_rows(self.design.runs, 0) / 2:
            return []
        seen = (
            f"{self.trials} of the trials"
            if self.trials > 1
            else f"the first {len(self.rows) + self.order} rows"
        )
        message = f"The checks for seasons, shifts and the like saw only {seen}."
        return [note("checks", message)]

    def affordable(self, remedy: Remedy) -> Remedy:
        """All or nothing: a fit must take it, and keep rows to test on."""
        design = self.design
        room = count_rows(design.runs, 0) / 25
        if any(len(remedy.get(name, ())) > min(most, room) for name, most in _MOST_TERMS.items()):
            return {}
        try:
            tried = self.options.changed(**remedy)
            # A mixed table's options may name series that this design of some of them lacks.
            unnamed = tried.changed(log=(), difference=())
            adjustments.for_data(unnamed, design.names, design.recording.lengths)
        except InputError:
            return {}
        of_trials = (
            tried.trial_effects * adjustments.terms_a_trial(tried) * (len(design.borders) - 1)
        )
        return remedy if of_trials <= 0.75 * count_rows(design.runs, 1) else {}

    def in_turn(self, cures: list[Diagnosis]) -> list[Diagnosis]:
        def setting(*options: str) -> list[Diagnosis]:
            return [each for each in cures if (each.remedy or {}).keys() & set(options)]

        by_row = setting("steps", "outliers")
        return (
            setting("log")  # every other finding was made on the wrong scale
            or setting("effects", "overlap")  # they may leave nothing of a season or a trend
            or setting("by_trial")[-1:]  # one at a time, since each builds on those before
            or [each for each in cures if each not in by_row]
            or by_row[:1]  # judged against the noise, so only once nothing else inflates that
        )


def _first_rows(runs: Ints, order: int, most: int) -> Ints:
    """The runs are cut first, for a long record's rows would themselves take much memory."""
    lengths = runs[:, 1] - runs[:, 0]
    kept = np.clip(2 * most - (np.cumsum(lengths) - lengths), 0, lengths)
    return usable_rows(np.column_stack([runs[:, 0], runs[:, 0] + kept]), order)[:most]
