"""Judge a screen: which hazards are there, in which series, and what would remedy each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from cvxgranger._base.checks import named
from cvxgranger._base.types import Bools, Floats
from cvxgranger._base.wording import about, counting
from cvxgranger.data.design import Design
from cvxgranger.data.effects import effects_of, has_position_effects, has_trial_effects
from cvxgranger.inference.assumptions.spectrum import Line
from cvxgranger.models.var.screen import Screen

_DICKEY_FULLER = {"none": -2.86, "constant": -2.86, "linear": -3.41}  # asymptotic 5% points
_PERSISTENT = 0.8  # the least sum of own coefficients that might be 1
_FORGETTING = 3.0  # times that a trial must outlast a series' memory, for its mean to show
_MOST_DRIFT = 3
_SHORT_TRIAL = 8
_STOPBAND = 1e3
_HUM = 5.0
_ADVICE = "That makes false edges. Use {}."
# What a hazard also looks like, until it is remedied.
_SYMPTOMS = {
    "evoked response": ("season", "trend", "unit root"),
    "unit means": ("unit root",),
    "shift": ("unit root", "outliers"),
}


class Hazard(NamedTuple):
    """`remedy` holds arguments of a fit. `advice` is what to say of them, or of another way out."""

    kind: str
    series: tuple[str, ...]
    finding: str
    remedy: Mapping[str, Any]
    advice: str


def as_arguments(arguments: Mapping[str, Any]) -> str:
    """As one would type them."""
    typed = {k: list(v) if isinstance(v, tuple) else v for k, v in arguments.items()}
    return ", ".join(f"{name}={value!r}" for name, value in typed.items())


def _is_a_symptom(hazard: Hazard, found: list[Hazard]) -> bool:
    causes = [each for each in found if hazard.kind in _SYMPTOMS.get(each.kind, ())]
    return bool(causes) and set(hazard.series) <= {name for each in causes for name in each.series}


class Judge:
    """A warning must be sure. A remedy that costs little may be `eager`.

    `called` gives each series' name in a finding, if not its own.
    """

    def __init__(
        self, design: Design, screen: Screen, eager: bool = False, called: Sequence[str] = ()
    ) -> None:
        self.called = called or design.names
        self.design, self.screen, self.eager = design, screen, eager
        self.level = (0.02 if eager else 0.004) / design.series
        self.in_trials = len(design.borders) > 2

    def hazards(self) -> list[Hazard]:
        checks = (
            self._overlap, self._effects, self._periodic, self._drift, self._unit_roots,
            self._outliers, self._variance, self._filtering,
        )  # fmt: skip
        found = [hazard for check in checks for hazard in check()]
        return [hazard for hazard in found if not _is_a_symptom(hazard, found)]

    def _found(
        self, kind: str, which: Bools, finding: str, advice: str = _ADVICE, **remedy: Any
    ) -> Iterator[Hazard]:
        if series := named(self.design.names, which):
            finding = about(dict.fromkeys(named(self.called, which)), finding, 6)
            yield Hazard(kind, series, finding, remedy, advice.replace("{}", as_arguments(remedy)))

    def _overlap(self) -> Iterator[Hazard]:
        if count := int(self.screen.repeated.sum()):
            finding = (
                f"The epochs overlap: {count} rows repeat those of an earlier one, and count twice."
            )
            advice = "Use overlap='drop', or cut shorter epochs."
            yield Hazard("overlap", (), finding, {"overlap": "drop"}, advice)

    def _effects(self) -> Iterator[Hazard]:
        means = self.screen.unit_means < 8 * self.level  # that test errs on the safe side
        evoked = self.screen.evoked < self.level
        have = self.design.adjustments.effects
        trial = bool(means.any()) or has_trial_effects(have)
        position = bool(evoked.any()) or has_position_effects(have)
        effects = effects_of(trial=trial, position=position)
        finding = "The trials or units of {} differ in their means."
        yield from self._found("unit means", means, finding, effects=effects)
        finding = "The trials of {} share an evoked response or a course in time."
        yield from self._found("evoked response", evoked, finding, effects=effects)
        finding = "The evoked response of {} differs in size between the trials."
        advice = (
            "Where series share that size, it makes false edges. Fit rows outside the response."
        )
        resized = self.screen.response_sizes < self.level
        if resized.sum() >= 2 and not evoked.any():
            yield from self._found("evoked response", resized, finding, advice)
        # A mean of its own cannot be told from a long memory there, and the lags would hide it.
        unsure = self.screen.trial_rows * (1 - self.screen.persistence) < _FORGETTING
        unsure &= (self.screen.persistence > _PERSISTENT) & ~self._unit_root_series()
        if self.eager and self.in_trials and not trial and not evoked.any() and unsure.any():
            finding = "The trials or units of {} are too short to show whether their means differ."
            effects = effects_of(trial=True, position=position)
            yield from self._found("unit means", unsure, finding, effects=effects)
        elif not (means.any() or evoked.any()):
            finding = "The trials or units of {} each have a trend of their own."
            # In a few rows that test is rough, and a slope for each trial costs most of the rows.
            level = self.level * (1e-4 if self.screen.trial_rows < _SHORT_TRIAL else 1)
            trending = self.screen.unit_trends < level
            yield from self._found("trend", trending, finding, by_trial=self._by_trial("trend"))

    def _by_trial(self, term: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.design.adjustments.by_trial, term)))

    def _periodic(self) -> Iterator[Hazard]:
        """The first that is found. Hum leads, for at 250 Hz it would pass as a season of 5."""
        lines = [line for line in self.screen.lines if self._is_unhandled(line)]
        checks = [self._hum, self._season, self._season_by_trial, self._cycle, self._changing]
        if self.design.adjustments.season and not self.in_trials:
            checks.insert(1, self._drifting)  # for until that is remedied, it looks like any other
        for check in checks:
            if found := list(check(lines)):
                yield from found
                return

    def _hum(self, lines: list[Line]) -> Iterator[Hazard]:
        rate = self.design.recording.rate
        for mains, peaks in self.screen.hum.items():
            assert rate is not None
            finding = f"Series {{}} [carries|carry] mains hum at {mains:g} Hz."
            if tones := [line for line in lines if abs(rate / line.period - mains) < 1]:
                yield from self._cycles("hum", self._carrying(tones), finding, lines)
            elif self.in_trials:
                advice = "Its phase differs between trials, so take it out with a notch filter."
                yield from self._found("hum", peaks > _HUM, finding, advice)
            else:
                advice = "Take it out with a notch filter, or use {}."
                yield from self._found("hum", peaks > _HUM, finding, advice, placebo="calibrate")

    def _season(self, lines: list[Line]) -> Iterator[Hazard]:
        design, seasons, rate = self.design, self.screen.seasons, self.design.recording.rate
        if lines and not self.in_trials:  # the lags can take the place of a strong, smooth season
            tone, whose = lines[0], np.where(self._carrying(lines[:1]), 0.0, 1.0)
            seasons = seasons | {p: whose for p in seasons if round(tone.period) == p}
        period = min(seasons, key=lambda each: seasons[each].min(), default=None)
        if period and (seasonal := seasons[period] < self.level / len(seasons)).any():
            period = int(np.lcm(period, design.adjustments.season or 1))
            if self._can_be_the_season(period, lines):
                cause = "season" if rate is None or rate < 1 else "cycle, such as mains hum,"
                also = " In a signal that would be mains hum." * (period == 5 and rate is None)
                finding = f"Series {{}} [has|have] a {cause} of {period} rows.{also}"
                yield from self._found("season", seasonal, finding, season=period)

    def _can_be_the_season(self, period: int, lines: list[Line]) -> bool:
        rounds = 1 + self.design.adjustments.season_drift / 2
        fits = period <= min(self.design.longest_season / rounds, 168)
        return fits and all(line.is_harmonic_of(period) for line in lines[:1])

    def _unsteady_season(self, lines: list[Line]) -> tuple[int, Bools]:
        """The shortest season that holds what changes over trials or time, and who has that."""
        given, tried = self.design.adjustments.season or 1, self.screen.seasons
        level = self.level / max(len(tried), 1)
        for period in sorted(tried):
            season = int(np.lcm(period, given))
            seasonal = self.screen.unsteady[period] < level
            if lines and self.in_trials:
                seasonal |= self._carrying(lines[:1])
            if (
                seasonal.any()
                and season in (*tried, given)
                and self._can_be_the_season(season, lines)
            ):
                return season, seasonal
        return given, np.zeros(self.design.series, dtype=bool)

    def _season_by_trial(self, lines: list[Line]) -> Iterator[Hazard]:
        period, seasonal = self._unsteady_season(lines)
        like_hum = len(lines) == 1 and period == 5  # which is seldom of just that length
        if self.in_trials and not like_hum and 2 * period <= self.design.scaling.span:
            finding = (
                f"Series {{}} [has|have] a season or cycle of {period} rows that differs by trial."
            )
            terms = self._by_trial("season")
            yield from self._found("season", seasonal, finding, season=period, by_trial=terms)

    def _cycle(self, lines: list[Line]) -> Iterator[Hazard]:
        if lines:
            finding = (
                f"Series {{}} [has|have] a fixed cycle of {lines[0].period:.4g} rows, such as a "
                "season or mains hum."
            )
            yield from self._cycles("cycle", self._carrying(lines), finding, lines)

    def _drifting(self, lines: list[Line]) -> Iterator[Hazard]:
        return (hazard for hazard in self._changing(lines) if hazard.remedy)

    def _changing(self, lines: list[Line]) -> Iterator[Hazard]:
        period, seasonal = self._unsteady_season(lines)
        finding = f"Series {{}} [has|have] a season of {period} rows that changes."
        rounds = self.design.scaling.span // period
        drift = min((rounds + 4) // 10, _MOST_DRIFT)  # each degree costs the rows of one round
        if drift > self.design.adjustments.season_drift:
            yield from self._found("season", seasonal, finding, season=period, season_drift=drift)
        else:
            advice = "That makes false edges. Take logs if it grows, or fit shorter stretches."
            yield from self._found("season", seasonal, finding, advice)

    def _is_unhandled(self, line: Line) -> bool:
        if self.in_trials:  # there a peak may be a resonance, which the lags explain
            return bool(self.screen.unsteady[line.period].min() < self.level)
        return not self._has_a_term(line)

    def _has_a_term(self, line: Line) -> bool:
        """What is left beside a fitted tone is its drift, which one more tone would not catch."""
        given = self.design.adjustments
        season = given.season or 1
        fitted = [*(k / season for k in range(1, season)), *(1 / each for each in given.cycles)]
        return any(abs(frequency - 1 / line.period) * line.rows < 1 for frequency in fitted)

    def _carrying(self, lines: list[Line]) -> Bools:
        series = np.concatenate([line.series for line in lines])
        return np.isin(np.arange(self.design.series), series)

    def _cycles(self, kind: str, which: Bools, finding: str, lines: list[Line]) -> Iterator[Hazard]:
        digits = len(str(len(self.screen.rows))) + 3  # enough to keep the phase to the end
        periods = (float(f"{line.period:.{digits}g}") for line in lines)
        cycles = (*self.design.adjustments.cycles, *periods)
        terms: dict[str, Any] = {"by_trial": self._by_trial("cycles")} if self.in_trials else {}
        yield from self._found(kind, which, finding, cycles=cycles, **terms)

    def _wandering(self, statistics: Floats, trend: str) -> Bools:
        """Each step that was fitted makes a random walk look tamer."""
        critical = (
            _DICKEY_FULLER[trend] - 0.9 * len(self.design.adjustments.steps) - 0.55 * self.eager
        )
        return (statistics > critical) & (self.screen.persistence > _PERSISTENT)

    def _unit_root_series(self) -> Bools:
        screen = self.screen
        wandering = self._wandering(screen.dickey_fuller, self.design.trend)
        return wandering & (
            ~self._trending() | self._wandering(screen.dickey_fuller_beside_trend, "linear")
        )

    def _trending(self) -> Bools:
        return np.abs(self.screen.trend) > -special.ndtri(self.level / 2)

    def _shifting(self, step: Floats, least: float) -> Bools:
        """A random walk seems to shift somewhere, so it needs more evidence."""
        n = self.design.series
        alone = least + 2 * np.log(n) + 12 * (self.screen.persistence > 0.9)
        if (step > alone).any() or np.count_nonzero(step > alone - 6 - np.log(n)) >= 2:
            return step > 8
        return np.zeros(n, dtype=bool)

    def _drift(self) -> Iterator[Hazard]:
        """A trend and a shift each look a little like the other, so only the likelier is named."""
        screen, shifting, trending = (
            self.screen,
            self._shifting(self.screen.step, 18),
            self._trending(),
        )
        if not self.eager:
            trending &= ~self._unit_root_series()
        passing = self._shifting(screen.spell, 25)
        if passing.any() and screen.spell.sum() - 10 > max(
            screen.step.sum(), np.sum(screen.trend**2)
        ):
            start, stop = screen.spell_rows
            finding = (
                f"Series {{}} [shifts its|shift their] level at row {start}, "
                f"and back at row {stop}."
            )
            steps = dict.fromkeys((*self.design.adjustments.steps, start, stop))
            yield from self._found("shift", passing, finding, steps=tuple(steps))
        elif shifting.any() and screen.step.sum() - 10 > np.sum(screen.trend**2):
            finding = f"Series {{}} [shifts its|shift their] level at row {screen.step_row}."
            steps = dict.fromkeys((*self.design.adjustments.steps, screen.step_row))
            yield from self._found("shift", shifting, finding, steps=tuple(steps))
        else:
            finding = "Series {} [has|have] a trend."
            yield from self._found("trend", trending, finding, trend="linear")

    def _unit_roots(self) -> Iterator[Hazard]:
        finding = "Series {} may have a unit root, which makes these p-values unreliable."
        advice = "Use integration=1, or difference the data."
        yield from self._found(
            "unit root", self._unit_root_series(), finding, advice, integration=1
        )

    def _outliers(self) -> Iterator[Hazard]:
        places, series, isolated = self.screen.outliers
        which = np.isin(np.arange(self.design.series), series)
        rows = self.screen.rows[places].tolist()
        if isolated:
            finding = f"Series {{}} [has|have] outliers, at {about(rows, '[row|rows] {}', 6)}."
            outliers = (*self.design.adjustments.outliers, *rows)
            yield from self._found("outliers", which, finding, outliers=outliers)
        else:
            weighing = counting(len(rows), "{} [outlier that weighs|outliers that weigh]")
            finding = f"Series {{}} [has|have] heavy tails, with {weighing} too much."
            yield from self._found("outliers", which, finding, test="robust")

    def _variance(self) -> Iterator[Hazard]:
        scores = self.screen.variance
        changing = scores[:-1] > -special.ndtri(self.level / 4)
        if scores[-1] > 3.1:
            changing |= scores[:-1] >= min(2.0, scores[:-1].max())
        finding = "The noise of {} changes its variance over time."
        yield from self._found("changing variance", changing, finding, test="robust")

    def _filtering(self) -> Iterator[Hazard]:
        finding = (
            "Series {} [is|are] filtered or oversampled: part of [its|their] band is all but empty. "
            "No order then leaves white noise, and p-values come out too small."
        )
        advice = "Use {}, or unfiltered data, or downsample to the band."
        filtered = self.screen.stopband > _STOPBAND
        yield from self._found("filtering", filtered, finding, advice, placebo="calibrate")
