"""Look at each series alone for what a design leaves unhandled.

Every check is a test in the series' own autoregression, beside the design's fixed terms and effects.
That needs no model of the whole, so it also serves data with more unknowns than rows.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data import numeric
from cvxgranger.data.design import Design
from cvxgranger.data.effects import sum_by
from cvxgranger.data.overlap import repeated_rows
from cvxgranger.data.recording import season_of
from cvxgranger.data.runs import count_rows, largest_order, trial_phases, usable_rows
from cvxgranger.inference.assumptions import noise, shifts, spectrum
from cvxgranger.inference.assumptions.autoregression import Autoregressions
from cvxgranger.solving.runner import Runner

_SEASONS = (52, 24, 12, 7, 5, 4)  # those tried when there are no dates
_MOST_LAGS = 14
_FEWEST_ROWS = 20
_MAINS = (50.0, 60.0)


class Screen(NamedTuple):
    """What was measured. Arrays have an entry for each series, unless they say otherwise."""

    rows: Ints  # those that were looked at
    orders: Ints  # of the autoregressions
    persistence: Floats  # the sum of their coefficients
    dickey_fuller: Floats
    dickey_fuller_beside_trend: Floats
    trend: Floats  # t statistics
    seasons: dict[int, Floats]  # p-values, for each period tried
    unsteady: dict[float, Floats]  # the same, for a tone that changes over trials or time
    trial_rows: float  # the mean number, among those looked at
    unit_trends: Floats  # p-values
    unit_means: Floats  # p-values
    evoked: Floats  # p-values
    response_sizes: Floats  # p-values, of a size for each trial
    step_row: int  # the best date for a shift that all may share
    step: Floats  # F statistics of that shift
    spell_rows: tuple[int, int]  # the best start and stop for a shift that passes
    spell: Floats  # F statistics of that
    variance: Floats  # z scores, and last that of all series together
    outliers: noise.Outliers
    lines: list[spectrum.Line]
    stopband: Floats
    hum: dict[float, Floats]  # how far the power stands out, at each mains frequency
    smooth: Bools  # whether both the values and their changes persist
    repeated: Bools  # for each row, whether an earlier trial holds it


class _Part(NamedTuple):
    """The measures of a few series, before they are put side by side."""

    orders: Ints
    persistence: Floats
    dickey_fuller: Floats
    dickey_fuller_beside_trend: Floats
    trend: Floats
    seasons: Floats  # [series, period]
    unsteady: Floats
    unit_trends: Floats
    unit_means: Floats
    evoked: Floats
    response_sizes: Floats
    steps: Floats  # [series, row]
    spell_places: Ints  # [series, 2]
    spell: Floats
    residuals: Floats  # [series, row]
    present: Floats  # [series, row], without the fixed terms


def screen(design: Design, runner: Runner | None = None) -> Screen | None:
    """None if the rows are too few to tell anything. Of a very long record, only the start is seen."""
    total = count_rows(design.runs, 0)
    affordable = largest_order(design.runs, lambda _: 0.75 * total)
    order = max(min(int(12 * (total / 100) ** 0.25), affordable, total // 8, _MOST_LAGS), 1)
    rows = _first_rows(design, order)
    if len(rows) < _FEWEST_ROWS + 2 * design.fixed:
        return None

    looker = _Looker(design, rows, order)
    at_once = max(numeric.BLOCK_ENTRIES // (len(rows) * (order + 1)), 1)
    blocks = [slice(k, min(k + at_once, design.series)) for k in range(0, design.series, at_once)]
    if runner is None or len(blocks) == 1:
        parts = [looker.measure(block) for block in blocks]
    else:
        parts = runner.map(looker.measure, blocks, "checks", threads=True)
    found = _Part(*map(np.concatenate, zip(*parts, strict=True)))
    place = shifts.best_step(found.steps, found.residuals)
    jumps = shifts.jumps(found.present)
    start, stop = (shifts.snapped(end, jumps) for end in found.spell_places[found.spell.argmax()])
    stopband, hum = _by_spectrum(design, rows, found.present)
    seen = design.values[: rows[-1] + 1, : design.series]
    overlapping = design.adjustments.overlap == "keep"
    return Screen(
        rows=rows,
        orders=found.orders,
        persistence=found.persistence,
        dickey_fuller=found.dickey_fuller,
        dickey_fuller_beside_trend=found.dickey_fuller_beside_trend,
        trend=found.trend,
        seasons=dict(zip(looker.periods, found.seasons.T, strict=True)),
        unsteady=dict(zip(looker.tones, found.unsteady.T, strict=True)),
        trial_rows=len(rows) / (looker.number.max() + 1),
        unit_trends=found.unit_trends,
        unit_means=found.unit_means,
        evoked=found.evoked,
        response_sizes=found.response_sizes,
        step_row=int(rows[shifts.snapped(place, jumps)]),
        step=found.steps[:, place : place + 2].max(axis=1),
        spell_rows=(int(rows[start]), int(rows[stop])),
        spell=found.spell,
        variance=noise.changing_variance(found.residuals),
        outliers=noise.find_outliers(found.residuals),
        lines=looker.lines if len(design.borders) > 2 else _lines(rows, found.present),
        stopband=stopband,
        hum=hum,
        smooth=_are_smooth(rows, found.present),
        repeated=repeated_rows(seen, design.borders) if overlapping else np.zeros(0, dtype=bool),
    )


def _are_smooth(rows: Ints, present: Floats) -> Bools:
    """Autocorrelations above 0.9 in the values and above 0.5 in the changes, within unbroken runs."""
    first = np.flatnonzero(rows[2:] - rows[:-2] == 2)
    if len(first) < _FEWEST_ROWS:
        return np.zeros(len(present), dtype=bool)
    change, next_change = (present[:, first + k + 1] - present[:, first + k] for k in (0, 1))
    spread = change.var(axis=1)
    return (spread < 0.2 * present.var(axis=1)) & ((next_change - change).var(axis=1) < spread)


def _first_rows(design: Design, order: int) -> Ints:
    most = numeric.BLOCK_ENTRIES // max(order + 1, design.series // 2, design.fixed)
    runs = design.runs[design.runs[:, 0] < design.runs[0, 0] + 2 * most]
    return usable_rows(np.minimum(runs, runs[0, 0] + 2 * most), order)[:most]


class _Looker:
    """What all series' checks share: the rows, their fixed terms and their groups."""

    def __init__(self, design: Design, rows: Ints, order: int) -> None:
        self.design, self.rows, self.order = design, rows, order
        self.groups = design.groups(rows)
        self.trial, self.clock = design.trial(rows), design.clock(rows)
        self.number = np.unique(self.trial, return_inverse=True)[1]
        middles = np.bincount(self.number, self.clock) / np.bincount(self.number)
        self.slope = self.clock - middles[self.number]  # a trend within each trial
        terms = np.column_stack([np.ones(len(rows)), design.fixed_terms(rows)])
        left, sizes, _ = np.linalg.svd(self._without_effects(terms), full_matrices=False)
        self.fixed = left[:, sizes > 1e-8 * sizes[0]]
        absorbed = 0 if self.groups is None else self.groups.absorbed
        self.free_rows = max(len(rows) - self.fixed.shape[1] - absorbed, order + 3)

        trend = self._without_fixed(self.clock[:, None] / design.scaling.span)[:, 0]
        length = np.linalg.norm(trend)
        self.trend = trend / length if length > 1e-6 else np.zeros(len(rows))
        dated = season_of(design.recording)
        tried = _SEASONS if dated is None else (24, 168) if dated == 24 else (dated,)
        self.periods = [period for period in tried if 1.25 * period <= design.longest_season]
        self.season_clock = self.clock + trial_phases(design.recording)[self.trial]
        self.lines = _lines_in_trials(design, rows)
        self.tones = list(dict.fromkeys([*self.periods, *(line.period for line in self.lines)]))

    def _without_effects(self, columns: Floats) -> Floats:
        return columns if self.groups is None else self.groups.remove(columns)

    def _without_fixed(self, columns: Floats) -> Floats:
        columns = self._without_effects(columns)
        return columns - self.fixed @ (self.fixed.T @ columns)

    def measure(self, series: slice) -> _Part:
        design, rows = self.design, self.rows
        values = design.values[: rows[-1] + 1, series]
        standard = (values - design.mean[series]) / design.scaling.scale[series]
        lagged = standard.T[:, rows - np.array([*range(1, self.order + 1), 0])[:, None]]
        columns = self._without_fixed(lagged.reshape(-1, len(rows)).T).T.reshape(lagged.shape)
        own = Autoregressions.of(np.ascontiguousarray(columns), self.free_rows)

        trend, beside_trend = own.with_trend(self.trend)
        nothing = np.ones(len(columns))
        trials = len(np.unique(self.trial))
        seasons = [own.group_means(self.season_clock % period) for period in self.periods]
        unsteady = [self._unsteady(own, columns[:, -1], period) for period in self.tones]
        steps, spell_places, spell = self._shifts(own, columns[:, -1], alone=trials == 1)
        return _Part(
            orders=own.orders,
            persistence=own.total,
            dickey_fuller=own.dickey_fuller(),
            dickey_fuller_beside_trend=beside_trend,
            trend=trend,
            seasons=np.reshape(seasons, (len(seasons), len(columns))).T,
            unsteady=np.reshape(unsteady, (len(unsteady), len(columns))).T,
            unit_trends=self._unit_trends(own) if trials > 1 else nothing,
            unit_means=own.trial_means(self.trial) if trials > 1 else nothing,
            evoked=self._evoked(own, seasons) if trials > 2 else nothing,
            response_sizes=self._response_sizes(own, standard[rows]),
            steps=steps,
            spell_places=spell_places,
            spell=spell,
            residuals=own.residuals,
            present=columns[:, -1].copy(),
        )

    def _unit_trends(self, own: Autoregressions) -> Floats:
        """Without trial effects the lags may stand in for a unit's mean and its slope together."""
        has_means = self.design.adjustments.effects in ("trial", "both")
        shapes = [self.slope] if has_means else [np.ones(len(self.slope)), self.slope]
        return own.trend_in_each_part(self.number, np.array(shapes))

    def _response_sizes(self, own: Autoregressions, values: Floats) -> Floats:
        """Whether trials differ in how much they have of the response that position effects took."""
        p_values = np.ones(len(own.df))
        if self.groups is None or not self.groups.has_positions or self.number.max() < 9:
            return p_values
        counts = np.maximum(np.bincount(self.clock), 1)[:, None]
        response = (sum_by(self.clock, len(counts), values) / counts)[self.clock]
        response -= response.mean(axis=0)
        for k in np.flatnonzero(
            response.var(axis=0) > 5 / (self.number.max() + 1) * values.var(axis=0)
        ):
            p_values[k] = own.alone(int(k)).response_in_each_part(self.number, response[:, k])
        return p_values

    def _unsteady(self, own: Autoregressions, present: Floats, period: float) -> Floats:
        """A tone of its own in each trial, or in each third of a single one."""
        rows = len(self.rows)
        part = self.number if self.number.any() else 3 * np.arange(rows) // rows
        if max(1.5 * period, 12) * (part.max() + 1) > rows:
            return np.ones(len(own.df))
        angles = 2 * np.pi * self.clock / period
        waves = np.array([np.cos(angles), np.sin(angles)])
        # The lags can take a strong tone's place, but not hide that it makes most of the series.
        along = [sum_by(part, part.max() + 1, (present * wave).T) ** 2 for wave in waves]
        explained = 2 * np.sum(sum(along) / np.bincount(part)[:, None], axis=0)
        dominant = explained > (0.5 + 4 * (part.max() + 1) / rows) * np.sum(present**2, axis=1)
        p_value = own.tone_in_each_part(part, waves, period)
        places = int(period)
        if self.number.any() and period in self.periods:
            p_value = 2 * np.minimum(p_value, own.season_in_each_part(part, self.clock % places))
            dominant |= spectrum.repeating_share(present, part, self.clock % places) > 0.5
        elif period == self.design.adjustments.season:
            of_any_shape = own.group_means(part * places + self.clock % places, known=places)
            p_value = 2 * np.minimum(p_value, of_any_shape)
        return np.where(dominant, 0.0, p_value)

    def _shifts(
        self, own: Autoregressions, present: Floats, alone: bool
    ) -> tuple[Floats, Ints, Floats]:
        """Only a record of one trial has dates that a shift could have."""
        series = len(own.df)
        if not alone:
            return np.zeros(own.residuals.shape), np.zeros((series, 2), int), np.zeros(series)
        changes = own.level_changes(self.fixed)
        start, stop = changes.best_spell()
        spell = changes.statistics(np.array([start, start + 1]), np.array([stop])).max(axis=1)
        spell *= shifts.is_sustained(present, start, stop)
        return changes.steps(), np.tile([start, stop], (series, 1)), spell

    def _evoked(self, own: Autoregressions, seasons: list[Floats]) -> Floats:
        """A response may fill the epoch or a moment of it, so both are looked for."""
        counts = np.bincount(self.clock)
        sums = np.array([np.bincount(self.clock, residual) for residual in own.residuals])
        width = min(5, len(counts))
        smooth = np.array([np.convolve(each, np.ones(width), "valid") for each in sums])
        z = np.abs(smooth) / np.sqrt(np.maximum(np.convolve(counts, np.ones(width), "valid"), 1))
        largest = z.max(axis=1) * np.sqrt(own.df)
        at_a_moment = 2 * special.ndtr(-0.9 * largest) * z.shape[1]
        p_value = 2 * np.minimum(own.group_means(self.clock), at_a_moment)
        # A season costs fewer rows than an effect for each date, so it is remedied first.
        is_seasonal = any(each.min() < 1e-4 for each in seasons)
        if (dates := self.design.dates(self.rows)) is not None and not is_seasonal:
            p_value = 2 * np.minimum(p_value, own.group_means(dates))
        return p_value


def _lines(rows: Ints, present: Floats) -> list[spectrum.Line]:
    filled = np.zeros((len(present), rows[-1] + 1 - rows[0]))
    filled[:, rows - rows[0]] = present
    return spectrum.find_lines(filled[None])


def _lines_in_trials(design: Design, rows: Ints) -> list[spectrum.Line]:
    """The tones that each of several trials may carry, in a phase of its own."""
    if len(design.borders) <= 2:
        return []
    borders = np.minimum(design.borders[: design.trial(rows[-1:])[0] + 2], rows[-1] + 1)
    lengths = np.diff(borders)
    size = int(np.median(np.repeat(lengths, lengths)))
    pieces = design.values[borders[:-1][lengths >= size, None] + np.arange(size), : design.series]
    pieces = np.ma.masked_invalid(pieces.astype(float)).swapaxes(1, 2)
    return spectrum.find_lines((pieces - pieces.mean(axis=2, keepdims=True)).filled(0.0))


def _by_spectrum(design: Design, rows: Ints, present: Floats) -> tuple[Floats, dict[float, Floats]]:
    """Each series' stopband, and its hum, from unbroken pieces of the rows."""
    starts = np.flatnonzero(np.diff(rows, prepend=-2) > 1)
    lengths = np.diff(starts, append=len(rows))
    size = int(min(np.quantile(lengths, 0.75, method="higher"), len(rows) // 3, 256))
    rate = design.recording.rate or 0.0
    unseen = {mains: np.zeros(len(present)) for mains in _MAINS if 2 * mains < rate}
    if size < 32:
        return np.ones(len(present)), unseen
    firsts = [
        first
        for start, n in zip(starts, lengths, strict=True)
        for first in range(start, start + n - size + 1, size // 2)
    ]
    pieces = present[:, np.array(firsts)[:, None] + np.arange(size)].swapaxes(0, 1)
    power = spectrum.mean_spectrum(pieces)
    hum = {mains: spectrum.peak_at(power, mains / rate * size) for mains in unseen}
    return spectrum.stopband_depth(power, size), hum if len(firsts) >= 8 else unseen
