"""A pattern that repeats after a whole number of rows. Series that peak in turn seem to be causes."""

from collections.abc import Iterator

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.types import Bools, Floats
from cvxgranger._base.wording import say
from cvxgranger.data.indicators import CategoricalDesign
from cvxgranger.data.recording import seasons_to_try
from cvxgranger.data.runs import trial_phases
from cvxgranger.hazards import cycle
from cvxgranger.hazards._categories import CategoryScreen, Target
from cvxgranger.hazards._measurements import Block, MeasurementScreen
from cvxgranger.hazards._screen import once

_LONGEST = 168  # the hours of a week
_MOST_DRIFT = 3


@once
def p_values(block: Block) -> Floats:
    """[series, period], of a mean for each place in a season."""
    screen, design = block.screen, block.screen.design
    clock = screen.clock + trial_phases(design.recording)[design.trial(screen.rows)]
    found = [block.own.group_means(clock % period) for period in cycle.seasons(screen)]
    return np.reshape(found, (len(found), len(block.present))).T


def check(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    seasons = dict(zip(cycle.seasons(screen), screen.of(p_values).T, strict=True))
    lines, rate = cycle.unhandled(screen), screen.design.recording.rate
    if lines and not screen.in_trials:  # the lags can take the place of a strong, smooth season
        whose = np.where(cycle.carrying(screen, lines[:1]), 0.0, 1.0)
        seasons |= {period: whose for period in seasons if round(lines[0].period) == period}
    period = min(seasons, key=lambda each: seasons[each].min(), default=None)
    if period and (seasonal := seasons[period] < screen.level / len(seasons)).any():
        period = int(np.lcm(period, screen.options.season or 1))
        if _can_be_the_season(screen, period):
            cause = "season" if rate is None or rate < 1 else "cycle, such as mains hum,"
            also = " In a signal that would be mains hum." * (period == 5 and rate is None)
            finding = say("Series {series} [has|have] a {} of {} rows.{}", cause, period, also)
            yield from screen.found("season", seasonal, finding, season=period)


def _can_be_the_season(screen: MeasurementScreen, period: int) -> bool:
    rounds = 1 + screen.options.season_drift / 2
    fits = period <= min(screen.design.longest_season / rounds, _LONGEST)
    return fits and all(line.is_harmonic_of(period) for line in cycle.unhandled(screen)[:1])


def _unsteady(screen: MeasurementScreen) -> tuple[int, Bools]:
    """The shortest season that holds what changes over trials or time, and who has that."""
    given, tried, lines = screen.options.season or 1, cycle.seasons(screen), cycle.unhandled(screen)
    for period in sorted(tried):
        season = int(np.lcm(period, given))
        seasonal = cycle.changing(screen, period) < screen.level / len(tried)
        if lines and screen.in_trials:
            seasonal |= cycle.carrying(screen, lines[:1])
        if seasonal.any() and season in (*tried, given) and _can_be_the_season(screen, season):
            return season, seasonal
    return given, np.zeros(len(screen.names), dtype=bool)


def by_trial(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    period, seasonal = _unsteady(screen)
    like_hum = len(cycle.unhandled(screen)) == 1 and period == 5  # seldom of just that length
    if screen.in_trials and not like_hum and 2 * period <= screen.design.scaling.span:
        finding = say(
            "Series {series} [has|have] a season or cycle of {} rows that differs by trial.", period
        )
        yield from screen.found("season", seasonal, finding, season=period, by_trial=["season"])


def changing(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    period, seasonal = _unsteady(screen)
    finding = say("Series {series} [has|have] a season of {} rows that changes.", period)
    rounds = screen.design.scaling.span // period
    drift = min((rounds + 4) // 10, _MOST_DRIFT)  # each degree costs the rows of one round
    if drift > screen.options.season_drift:
        return screen.found("season", seasonal, finding, season=period, season_drift=drift)
    advice = "That makes false edges. Take logs if it grows, or fit shorter stretches."
    return screen.found("season", seasonal, finding, advice)


def drifting(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    """Until the change in a given season is remedied, it looks like any other season or cycle."""
    if screen.options.season and not screen.in_trials:
        yield from (each for each in changing(screen) if each.remedy)


def _of_categories(design: CategoricalDesign) -> list[int]:
    lengths = design.recording.lengths
    span = sum(lengths) if trial_phases(design.recording).any() else max(lengths)
    return [period for period in sorted(seasons_to_try(design.recording)) if 2.5 * period <= span]


def p_values_of_target(target: Target) -> list[float]:
    design = target.design
    clock = design.clock + trial_phases(design.recording)[design.trial]
    return [target.differs_by(clock % period) for period in _of_categories(design)]


def in_categories(screen: CategoryScreen) -> Iterator[Diagnosis]:
    tried, given = _of_categories(screen.design), screen.options.season or 1
    found = dict(zip(tried, np.transpose(screen.of(p_values_of_target)), strict=True))
    periods = [period for period in tried if period != given]
    best = min(periods, key=lambda period: found[period].min(), default=None)
    if best and (season := int(np.lcm(best, given))) in tried:
        finding = say("Series {series} [has|have] a season of {} rows.", season)
        seasonal = found[best] < screen.level / len(periods)
        yield from screen.found("season", seasonal, finding, season=season)
