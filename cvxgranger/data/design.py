"""Real-valued series as the lagged columns of a VAR, built one block of rows at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self, get_args

import numpy as np

from cvxgranger._checks import check_choice, check_memory
from cvxgranger._diagnosis import Diagnosis
from cvxgranger._progress import track
from cvxgranger._types import Floats, Ints
from cvxgranger.data.factor import Factor, compress
from cvxgranger.data.numeric import blocks, moments, real_values
from cvxgranger.data.recording import Recording
from cvxgranger.data.runs import trial_borders

Trend = Literal["none", "constant", "linear"]
TRENDS = get_args(Trend)  # a trend's position is its number of terms


class Scaling(NamedTuple):
    """In standard units a value is (value - centre) / scale, and a row's time is t / span.

    `centre` and `scale` hold the modelled series, and then the exogenous ones.
    """

    centre: Floats
    scale: Floats
    span: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """How series become the columns [fixed terms, lag 1, ..., lag p, present], in standard units.

    The fixed terms are the trend's, then the exogenous series, which are never lagged.
    """

    names: tuple[str, ...]
    exog_names: tuple[str, ...]
    values: Floats  # [row, series], with the exogenous series last
    mean: Floats
    deviation: Floats
    runs: Ints
    borders: Ints  # of the trials
    trend: Trend
    rate: float | None
    diagnoses: tuple[Diagnosis, ...]
    progress: bool | None

    @classmethod
    def of(
        cls, recording: Recording, trend: Trend, exogenous: int = 0, progress: bool | None = False
    ) -> Self:
        """The design of a recording whose last `exogenous` series enter without lags."""
        check_choice("trend", trend, TRENDS)
        values, gaps = real_values(recording)
        mean, deviation = moments(values, gaps.complete, recording.names)
        series = len(recording.names) - exogenous
        return cls(
            names=recording.names[:series],
            exog_names=recording.names[series:],
            values=values,
            mean=mean,
            deviation=deviation,
            runs=gaps.runs,
            borders=trial_borders(recording),
            trend=trend,
            rate=recording.rate,
            diagnoses=gaps.diagnoses,
            progress=progress,
        )

    @property
    def series(self) -> int:
        return len(self.names)

    @property
    def trend_terms(self) -> int:
        return TRENDS.index(self.trend)

    @property
    def fixed(self) -> int:
        return self.trend_terms + len(self.exog_names)

    @cached_property
    def scaling(self) -> Scaling:
        return Scaling(
            centre=self.mean * (self.trend != "none"),  # only an intercept can give a centre back
            scale=np.where(self.deviation > 0, self.deviation, 1.0),
            span=int(np.diff(self.borders).max()),
        )

    def clock(self, rows: Ints) -> Ints:
        """Each row's position in its trial. It keeps counting through missing values."""
        trial = np.searchsorted(self.borders, rows, side="right") - 1
        return rows - self.borders[trial]

    def sorted_runs(self) -> Ints:
        """The runs from the longest down, in an order that depends on their values alone."""
        first_and_last = self.runs - [0, 1]
        ends = (self.values[first_and_last] - self.mean) / self.scaling.scale
        tie_break = np.sum(ends**2, axis=(1, 2))
        lengths = self.runs[:, 1] - self.runs[:, 0]
        return self.runs[np.lexsort([tie_break, -lengths])]

    def width(self, order: int) -> int:
        return self.fixed + (order + 1) * self.series

    def matrix(self, rows: Ints, order: int) -> Floats:
        """The design on these rows, whole."""
        centre, scale, span = self.scaling
        first = int(rows.min()) - order
        standard = (self.values[first : rows.max() + 1] - centre) / scale
        now = rows - first

        matrix = np.empty((len(rows), self.width(order)))
        matrix[:, : self.trend_terms] = 1.0
        if self.trend == "linear":
            matrix[:, 1] = self.clock(rows) / span
        if self.exog_names:
            matrix[:, self.trend_terms : self.fixed] = standard[now, self.series :]
        lags = np.array([*range(1, order + 1), 0])
        series = np.ascontiguousarray(standard[:, : self.series])
        matrix[:, self.fixed :] = series.take(now[:, None] - lags, axis=0).reshape(len(rows), -1)
        return matrix

    def parts(self, rows: Ints, order: int) -> Iterable[Ints]:
        """The rows, cut so that no part's design is large."""
        parts = [rows[part] for part in blocks(len(rows), self.width(order))]
        return track(parts, "rows", len(parts), self.progress)

    def blocks(self, rows: Ints, order: int) -> Iterator[Floats]:
        return (self.matrix(part, order) for part in self.parts(rows, order))

    def factor(self, rows: Ints, order: int) -> Factor:
        """The triangular L with L L' = X' X / T, for the design X on these T rows."""
        width = self.width(order)
        matrices = 20  # about so many of the factor's size are alive in a fit
        check_memory(
            8 * (matrices * width**2 + len(rows)),
            f"A VAR of {self.series} series at order {order}, with {width} columns,",
            "Lower the order or use fewer series: memory grows with the square of their product.",
        )
        R = compress(lambda: self.blocks(rows, order))
        return Factor(R.T / np.sqrt(len(rows)), len(rows), self.series, self.fixed)
