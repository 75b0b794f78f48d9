"""From dates or times to ticks: numbers that are evenly spaced when the rows are.

Stamps that do not say their offset hide summer time, for which an hour is skipped and one comes twice.
"""

from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data.recording import Calendar
from cvxgranger.data.time.patterns import distinct, steps_within, usual_step

DAY = 86400.0
_WEEKS = 365.2425 / 7
_MONDAY = np.datetime64("1970-01-05")
_HOUR = 3600.0
# One for each of the common calendars of changes.
_ZONES = (
    "Europe/Berlin",
    "Europe/London",
    "America/New_York",
    "America/Mexico_City",
    "America/Sao_Paulo",
    "America/Santiago",
    "Asia/Jerusalem",
    "Australia/Sydney",
    "Pacific/Auckland",
)


class Clock(NamedTuple):
    ticks: Floats
    times: pd.Index | None = None  # what each row's time is called
    unit: Literal["month", "day", "second"] | None = None  # of a tick, if it is of the calendar
    seconds: float | None = None  # in a tick, if a rate makes sense
    season: float | None = None  # the ticks in a day, a week or a year, if they are of the calendar
    zero: float = 0.0  # the ticks from a fixed date to tick 0
    open_days: Bools | None = None  # from Monday, if the ticks pass over some days of the week
    wall: Floats | None = None  # the seconds on the wall clock since a Monday, if a tick is one
    is_naive: bool = False  # whether the stamps have dates but no zone, and so may hide summer time

    def calendar(self, step: float, firsts: Floats) -> Calendar | None:
        """That of trials that start at these ticks, if a whole number of steps fills a season."""
        rows = self.season / step if self.season and step > 0 else 0
        if self.season and self.unit == "day" and abs(rows - 1) < 0.01:
            years = (firsts + self.zero) / self.season / _WEEKS  # a year has a bit over 52 weeks
            return Calendar(52, tuple(np.round(52 * years).astype(int).tolist()))
        if not (self.season and 2 <= round(rows) <= 96 and abs(rows - round(rows)) < 0.01):
            return None
        starts = np.floor((firsts + self.zero) * round(rows) / self.season + 1e-6)
        return Calendar(round(rows), tuple(starts.astype(int).tolist()))


def is_time(dtype: Any) -> bool:
    return dtype.kind in "mM" or isinstance(dtype, pd.PeriodDtype)


def clock_of(times: pd.Index, offsets: Ints | None = None) -> Clock:
    """Months if the times are months apart, days if they are days apart, and else seconds."""
    if isinstance(times, pd.TimedeltaIndex):
        return elapsed_clock(times.total_seconds().to_numpy())._replace(times=times)
    if isinstance(times, pd.PeriodIndex) and times.freqstr[0] in "YQM":
        months = times.asfreq("M", how="S").asi8 + 12 * 1970 + 1
        return Clock(months.astype(float), times, "month", season=12)
    dates = times.to_timestamp() if isinstance(times, pd.PeriodIndex) else pd.DatetimeIndex(times)
    local = dates.tz_localize(None).to_numpy()
    steady = dates.tz_convert(None).to_numpy() if dates.tz else local
    ticks = (steady - steady.min()) / np.timedelta64(1, "s")
    if offsets is not None:
        ticks -= offsets - offsets[ticks.argmin()]
    wall = (local - _MONDAY) / np.timedelta64(1, "s")
    known = distinct(wall)
    # Days are counted from the first row's time of day, which summer time may move past midnight.
    could_be_days = len(known) > 1 and np.ptp(known) > 0.9 * DAY * (len(known) - 1)
    if could_be_days and np.diff(np.round((known - known[0]) / DAY)).all():
        return _of_days(np.round((wall - known[0]) / DAY) + known[0] // DAY, times)
    is_naive = offsets is None and dates.tz is None
    return Clock(ticks, times, "second", 1.0, DAY, known[0], wall=wall, is_naive=is_naive)


def elapsed_clock(seconds: Floats) -> Clock:
    times = pd.TimedeltaIndex(np.round(seconds * 1e6).astype("timedelta64[us]"))
    return Clock(seconds - seconds.min(), times, "second", 1.0, DAY, wall=seconds)


def _of_days(days: Floats, times: pd.Index) -> Clock:
    """`days` count from a Monday."""
    known = distinct(days)
    steps = np.diff(known)
    dates = _MONDAY + known.astype(int)
    months = dates.astype("datetime64[M]")
    same_day = np.ptp((dates - months).astype(int)) <= 4
    about_monthly = steps.min() > 20 and np.median(steps) > 28 and np.ptp(steps) > 0
    if np.diff(months).astype(int).all() and (same_day or about_monthly):
        ticks = months.astype(float)[np.searchsorted(known, days)] + 12 * 1970 + 1
        return Clock(ticks, times, "month", season=12)
    return day_clock(days, real=True)._replace(times=times)


def day_clock(days: Floats, real: bool) -> Clock:
    """Days of the week on which there is hardly ever a row do not count.

    The days are `real` if they count from a Monday, and not from some unknown day.
    """
    known = distinct(days)
    tally = np.bincount((known % 7).astype(int), minlength=7)
    is_open = np.ones(7, dtype=bool)
    if len(known) > 1 and usual_step(np.diff(known)) < 4:
        if len(known) >= 15:
            is_open = tally > 0.25 * tally.max()
        elif real and not tally[5:].any():
            is_open[5:] = False
        elif real and len(known) > 5 and not tally[4:6].any():
            is_open[4:6] = False
    if is_open.all():
        return Clock(days, None, "day", season=7 if real else None)
    weeks, weekday = np.divmod(days.astype(int), 7)
    # A rare row on a closed day falls between its neighbours.
    places = np.cumsum(is_open) - 1 + ~is_open * (1 + np.arange(7)) / 8
    ticks = weeks * is_open.sum() + places[weekday]
    return Clock(ticks, None, "day", season=int(is_open.sum()) if real else None, open_days=is_open)


def without_summer_time(clock: Clock, trials: Ints) -> tuple[Clock, list[int]]:
    """The clock with ticks that run on through each change, and a row beside each."""
    if clock.wall is None or not clock.is_naive or len(trials) < 4:
        return clock, []
    steps = steps_within(clock.wall, trials)
    if not len(steps) or not abs(usual := usual_step(steps)) > 0:
        return clock, []
    odd = steps[np.abs(steps - usual) > _HOUR / 2]
    is_in_order = np.mean(steps * usual > 0) > 0.8
    if is_in_order and (
        abs(usual) > 1.01 * _HOUR or (steps.all() and not (abs(odd) < 3 * _HOUR).any())
    ):
        return clock, []
    ticks, found = clock.ticks.copy(), []
    if is_in_order:  # else nothing tells which of the two passes came first
        rows = np.argsort(trials, kind="stable")
        for own in np.split(rows, 1 + np.flatnonzero(np.diff(trials[rows]))):
            found += _set_back(clock.wall, own if usual > 0 else own[::-1], ticks)
    found += _set_forward(clock.wall, trials, ticks)
    return clock._replace(ticks=ticks), found


def _set_back(wall: Floats, rows: Ints, ticks: Floats) -> list[int]:
    """Put the second pass through an hour, and all that follows it, an hour later."""
    times, found = wall[rows], {}
    steps = np.diff(times)
    suspects = 1 + np.flatnonzero((steps <= 0) & (steps > -_HOUR))
    for place in suspects[times[suspects] % DAY < 4 * _HOUR]:
        day = int(times[place] // DAY)
        if day in found or -1 not in _changes_on(day):
            continue
        found[day] = int(rows[place])
        start = times[place]
        hour = np.flatnonzero((times >= start) & (times < start + _HOUR))
        # Rows that were sorted by the wall clock hold the two passes in turns.
        again = np.diff(times[hour], prepend=-np.inf) == 0
        again |= np.cumsum(np.diff(times[hour], prepend=-np.inf) < 0) > 0
        ticks[rows[hour[again]]] += _HOUR
        ticks[rows[times >= start + _HOUR]] += _HOUR
    return list(found.values())


def _set_forward(wall: Floats, trials: Ints, ticks: Floats) -> list[int]:
    """Close up the hour that never was."""
    rows = np.lexsort([wall, trials])
    steps, within = np.diff(wall[rows]), np.diff(trials[rows]) == 0
    usual = usual_step(steps[within])
    suspects = np.flatnonzero(
        within & (np.abs(steps - usual - _HOUR) <= usual / 2) & (usual <= 1.01 * _HOUR)
    )
    found = []
    for place in suspects:
        row, skipped = rows[place + 1], wall[rows[place]] + usual
        if skipped % DAY < 3.5 * _HOUR and 1 in _changes_on(int(skipped // DAY)):
            ticks[(trials == trials[row]) & (wall >= wall[row])] -= _HOUR
            found.append(int(row))
    return found


@lru_cache(maxsize=4096)
def _changes_on(day: int) -> set[int]:
    """The hours by which clocks somewhere moved in the night before this day."""
    changes = set()
    for zone in _ZONES:
        with suppress(ZoneInfoNotFoundError, OverflowError):
            noon = datetime(1970, 1, 5, 12, tzinfo=ZoneInfo(zone)) + timedelta(days=day)
            elapsed = noon.timestamp() - (noon - timedelta(days=1)).timestamp()
            changes.add(round((DAY - elapsed) / _HOUR))
    return changes
