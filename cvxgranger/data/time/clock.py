"""From dates or times to ticks: numbers that are evenly spaced when the rows are."""

from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data.recording import Calendar
from cvxgranger.data.time.patterns import distinct, usual_step

DAY = 86400.0
_WEEKS = 365.2425 / 7
_MONDAY = np.datetime64("1970-01-05")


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
