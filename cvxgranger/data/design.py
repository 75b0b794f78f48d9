"""Real-valued series as the lagged columns of a VAR, built one block of rows at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple, Self, get_args

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.memory import check_memory
from cvxgranger._base.options import ADJUSTMENTS, Options, Trend
from cvxgranger._base.progress import track
from cvxgranger._base.types import Floats, Ints
from cvxgranger._base.wording import counting
from cvxgranger.data import adjustments
from cvxgranger.data.effects import Groups, Means
from cvxgranger.data.exogenous import Levels, doubts_on_codes, encoded, levels_of
from cvxgranger.data.factor import Factor, compress, pin
from cvxgranger.data.numeric import blocks, moments, real_values
from cvxgranger.data.overlap import repeated_rows
from cvxgranger.data.recording import Recording
from cvxgranger.data.runs import (
    gaps_of,
    in_canonical_order,
    runs_of,
    shared_starts,
    trial_borders,
    trial_phases,
    usable_rows,
)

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

    The fixed terms are never lagged: the trend's, the exogenous series, and the adjustments' terms.
    """

    recording: Recording  # as it was given
    names: tuple[str, ...]
    levels: Levels
    exog_names: tuple[str, ...]  # of every fixed term but the trend's
    options: Options
    values: Floats  # [row, series], transformed, and followed by those fixed terms
    mean: Floats
    deviation: Floats
    runs: Ints
    borders: Ints  # of the trials
    starts: Ints | None  # of the trials, on a calendar that they share
    diagnoses: tuple[Diagnosis, ...]

    @classmethod
    def of(cls, recording: Recording, options: Options) -> Self:
        """`options.exog` names the columns that enter without lags."""
        names = tuple(name for name in recording.names if name not in (options.exog or ()))
        options = adjustments.for_data(options, names, recording.lengths)
        borders = trial_borders(recording)
        if options.exog or options.departures(ADJUSTMENTS):
            levels, exog_names, values, runs, diagnoses = _adjusted(recording, names, options)
        else:  # nothing is copied, for the values may be a mapped file
            levels, exog_names = {}, ()
            values, (_, runs, diagnoses) = real_values(recording)
        mean, deviation = moments(values, runs, names + exog_names)
        return cls(
            recording=recording,
            names=names,
            levels=levels,
            exog_names=exog_names,
            options=options,
            values=values,
            mean=mean,
            deviation=deviation,
            runs=runs,
            borders=borders,
            starts=shared_starts(recording),
            diagnoses=diagnoses,
        )

    @property
    def series(self) -> int:
        return len(self.names)

    @property
    def trials(self) -> int:
        return len(self.borders) - 1

    @property
    def trend_terms(self) -> int:
        return TRENDS.index(self.options.trend)

    @property
    def fixed(self) -> int:
        return self.trend_terms + len(self.exog_names)

    @property
    def given_exog(self) -> int:
        """How many of the fixed terms come from the user's exogenous series."""
        return sum(max(len(levels) - 1, 1) for levels in self.levels.values())

    @cached_property
    def scaling(self) -> Scaling:
        return Scaling(
            centre=self.mean
            * (self.options.trend != "none"),  # only an intercept can give a centre back
            scale=np.where(self.deviation > 0, self.deviation, 1.0),
            span=int(np.diff(self.borders).max()),
        )

    def trial(self, rows: Ints) -> Ints:
        return np.searchsorted(self.borders, rows, side="right") - 1

    def clock(self, rows: Ints) -> Ints:
        """Each row's position in its trial. It keeps counting through missing values."""
        return rows - self.borders[self.trial(rows)]

    def dates(self, rows: Ints) -> Ints | None:
        """Each row's place on a calendar that staggered trials share, if they do."""
        return None if self.starts is None else self.clock(rows) + self.starts[self.trial(rows)]

    @cached_property
    def longest_season(self) -> int:
        """The longest that comes round twice: in a trial, or in trials that their dates line up."""
        staggered = trial_phases(self.recording).any()
        return (len(self.values) if staggered else self.scaling.span) // 2

    def groups(self, rows: Ints) -> Groups | None:
        """What takes the effects out of these rows, if any were asked for."""
        if self.options.effects == "none":
            return None
        shapes = adjustments.shapes(self.options, np.arange(self.scaling.span))
        return Groups(self.trial(rows), self.clock(rows), self.options, shapes, self.dates(rows))

    @cached_property
    def canonical_runs(self) -> Ints:
        if self.trials == 1:
            return self.runs
        return in_canonical_order(self.runs, self.borders, self.squares(slice(self.series)))

    def squares(self, series: slice | Ints) -> Floats:
        """Each row's sum of squares over these series, or 0 in a gap.

        It is of what the fixed terms and the effects leave, in units of that, so neither can move it.
        """
        columns, f = self.columns(usable_rows(self.runs, 0), 0), self.fixed
        products = reduce(np.add, (block[:, :f].T @ block for block in columns.blocks()))
        coefs = np.linalg.lstsq(products[:, :f], products[:, f:][:, series], rcond=1e-10)[0]

        def of(block: Floats) -> Floats:
            return (block[:, f:][:, series] - block[:, :f] @ coefs) ** 2

        variances = sum(of(block).sum(axis=0) for block in columns.blocks()) / len(columns.rows)
        squares = np.zeros(len(self.values))
        for rows, block in columns.parts():
            squares[rows] = of(block) @ (1 / np.maximum(variances, 1e-12))
        return squares

    def sorted_runs(self) -> Ints:
        """The runs from the longest down, in an order that depends on their values alone."""
        first_and_last = self.runs - [0, 1]
        ends = (self.values[first_and_last] - self.mean) / self.scaling.scale
        tie_break = np.sum(ends**2, axis=(1, 2))
        lengths = self.runs[:, 1] - self.runs[:, 0]
        return self.runs[np.lexsort([tie_break, -lengths])]

    def width(self, order: int) -> int:
        return self.fixed + (order + 1) * self.series

    def fixed_terms(self, rows: Ints) -> Floats:
        centre, scale, span = self.scaling
        terms = np.ones((len(rows), self.fixed))
        if self.options.trend == "linear":
            terms[:, 1] = self.clock(rows) / span
        if self.exog_names:
            n = self.series
            terms[:, self.trend_terms :] = (self.values[rows, n:] - centre[n:]) / scale[n:]
        return terms

    def matrix(self, rows: Ints, order: int) -> Floats:
        """The design on these rows, whole, with the effects still in it."""
        n, first, last = self.series, int(rows.min()) - order, int(rows.max())
        centre, scale = self.scaling.centre[:n], self.scaling.scale[:n]
        lagged = rows[:, None] - np.array([*range(1, order + 1), 0])
        if last - first < lagged.size:  # standardise each value once, and not once for each lag
            standard = np.ascontiguousarray((self.values[first : last + 1, :n] - centre) / scale)
            columns = standard.take(lagged - first, axis=0)
        else:
            columns = (self.values[lagged, :n] - centre) / scale
        matrix = np.empty((len(rows), self.width(order)))
        matrix[:, : self.fixed] = self.fixed_terms(rows)
        matrix[:, self.fixed :] = columns.reshape(len(rows), -1)
        return matrix

    def columns(self, rows: Ints, order: int) -> "Columns":
        return Columns(self, rows, order)


class Columns:
    """A design's columns on some rows and at one order, less their effects."""

    def __init__(self, design: Design, rows: Ints, order: int) -> None:
        width = design.width(order)
        matrices = 20  # about so many of the factor's size are alive in a fit
        check_memory(
            8 * (matrices * width**2 + len(rows)),
            f"A VAR of {design.series} series at order {order}, with {width} columns,",
            "Lower the order or use fewer series: memory grows with the square of their product.",
        )
        self.design, self.rows, self.order = design, rows, order
        self.groups = design.groups(rows)
        self.means = None if self.groups is None else self._means(self.groups)

    def _parts(self) -> Iterator[tuple[slice, Floats]]:
        parts = list(blocks(len(self.rows), self.design.width(self.order)))
        for part in track(parts, "rows", len(parts), self.design.options.progress):
            yield part, self.design.matrix(self.rows[part], self.order)

    def _means(self, groups: Groups) -> Means:
        totals = (groups.totals(block, part) for part, block in self._parts())
        return groups.means(reduce(lambda some, more: Means(*map(np.add, some, more)), totals))

    def parts(self) -> Iterator[tuple[Ints, Floats]]:
        """The rows and their columns, cut so that no block is large."""
        for part, block in self._parts():
            if self.groups is not None and self.means is not None:
                block = self.groups.without(self.means, block, part)
            yield self.rows[part], block

    def blocks(self) -> Iterator[Floats]:
        return (block for _, block in self.parts())

    def factor(self) -> Factor:
        """The triangular L with L L' = X' X / T, for the design X on these T rows."""
        design, T = self.design, len(self.rows)
        # A cycle may all but repeat a season, and is then no loss.
        ours = design.trend_terms + design.given_exog
        least = {k: 3e-3 if k >= ours else 1e-7 for k in self._may_be_idle()}
        R, pinned = pin(compress(self.blocks), least, np.sqrt(T))
        absorbed = (0 if self.groups is None else self.groups.absorbed) - len(pinned)
        return Factor(R.T / np.sqrt(T), T, design.series, design.fixed, absorbed, tuple(pinned))

    def _may_be_idle(self) -> list[int]:
        """The fixed terms that may say nothing new on these rows, through no fault of the user.

        Those are our own, and any that effects can absorb or that the first lags leave constant.
        """
        design = self.design
        if self.groups is not None:
            return list(range(1, design.fixed))
        idle, first = list[int](), design.trend_terms
        for levels in design.levels.values():
            terms = first + np.arange(max(len(levels) - 1, 1))
            values = design.values[self.rows[:, None], design.series - design.trend_terms + terms]
            lacks_first_level = bool(levels) and values.any(axis=1).all()
            idle += terms[(np.ptp(values, axis=0) == 0) | lacks_first_level].tolist()
            first += len(terms)
        return [*idle, *range(first, design.fixed)]


def fixed_terms_of(recording: Recording, options: Options) -> pd.DataFrame:
    """The regressors of the season, the cycles and the steps, for every row."""
    rows, lengths = np.arange(len(recording.table)), recording.lengths
    clock = rows - np.repeat(trial_borders(recording)[:-1], lengths)
    phases = np.repeat(trial_phases(recording), lengths)
    return adjustments.terms(options, clock, rows, phases, max(lengths))


def _adjusted(
    recording: Recording, names: tuple[str, ...], options: Options
) -> tuple[Levels, tuple[str, ...], Floats, Ints, tuple[Diagnosis, ...]]:
    """The exogenous series' levels, the fixed terms' names, all values, the runs, and diagnoses."""
    borders, rows = trial_borders(recording), np.arange(len(recording.table))
    values, _ = real_values(replace(recording, table=recording.table[list(names)]))
    gaps = gaps_of(recording)
    fixed = fixed_terms_of(recording, options)
    levels: Levels = {}
    if options.exog:
        exog = replace(recording, table=recording.table[options.exog])
        levels = levels_of(exog)
        gaps = gaps._replace(diagnoses=(*gaps.diagnoses, *doubts_on_codes(exog, levels)))
        fixed = pd.concat([encoded(exog, levels), fixed], axis=1)

    barred, diagnoses = adjustments.barred(options, len(rows)), gaps.diagnoses
    if options.overlap == "drop":
        repeated = repeated_rows(values, borders)
        barred |= repeated
        diagnoses += (
            note(
                "overlap",
                counting(repeated.sum(), "Left out {} [row|rows] that an earlier trial holds."),
            ),
        )
    if options.log:  # an outlier may be a value that has no log
        logged = np.outer(
            np.isin(rows, options.outliers), adjustments.applies(options, "log", names)
        )
        values = np.where(logged & (values <= 0), np.nan, values)
    values = np.hstack(
        [adjustments.transformed(options, values, names, borders), fixed.to_numpy(dtype=float)]
    )
    usable = np.isfinite(values).all(axis=1) & ~barred
    if not usable.any():
        raise InputError(
            "No row is left once the outliers are out and the differences taken.", kind="few rows"
        )
    # A step ends a run, for the lags just after it would still be at the old level.
    runs = runs_of(usable, np.union1d(borders, np.array(options.steps, dtype=int)))
    return levels, tuple(fixed.columns), values, runs, diagnoses
