"""The times that would follow a record's own."""

from typing import Any

import numpy as np
import pandas as pd

from cvxgranger.data.time.clock import clock_of
from cvxgranger.data.time.filling import filled_times


def later_times(pattern: pd.Index, last: pd.Index, steps: int) -> pd.Index | None:
    """So many times after the one in `last`, spaced as those of `pattern`; None if it cannot tell.

    Dates follow the calendar, and pass over the days of the week that the pattern does.
    """
    pattern = pattern.dropna().unique().sort_values()
    if len(pattern) < 2 or last.hasnans:
        return None
    if isinstance(pattern, pd.DatetimeIndex):
        return _later_dates(pattern, pd.DatetimeIndex(last), steps)
    ticks = pattern.asi8 if isinstance(pattern, pd.PeriodIndex) else pattern.to_numpy()
    ahead = _usual_step(ticks) * np.arange(1, steps + 1)
    if isinstance(last, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(last.asi8 + ahead, freq=last.freqstr)
    return last.repeat(steps) + ahead


def _usual_step(ticks: np.ndarray) -> Any:
    """The median step, or the shorter of two: always one that occurs."""
    steps = np.sort(np.diff(ticks))
    return steps[(len(steps) - 1) // 2]


def _later_dates(pattern: pd.DatetimeIndex, last: pd.DatetimeIndex, steps: int) -> pd.Index | None:
    clock = clock_of(pattern)
    # pandas knows calendars such as each month's last working day, but takes Monday to Friday for
    # a run of plain days.
    freq = pd.DatetimeIndex(pattern.array, freq="infer").freq
    freq = freq or _calendar_with_gaps(pattern)
    if freq is not None and freq.freqstr != "D":
        dates = pd.date_range(last[0], periods=steps + 1, freq=freq, unit=last.unit)
        if dates[0] == last[0]:
            return dates[1:]
    if clock.unit == "second":
        step = _usual_step((pattern - pattern[0]).to_numpy())
        return last.repeat(steps) + pd.to_timedelta(step * np.arange(1, steps + 1))
    # They are named as the rows of a gap are, which counts on from the row before it.
    gap = np.array([0, *[-1] * steps, 0])
    filled = filled_times(clock._replace(times=last), gap, float(_usual_step(clock.ticks)))
    return None if filled is None else filled[1:-1]


def _calendar_with_gaps(pattern: pd.DatetimeIndex) -> Any:
    """A calendar that the last dates all but fill. Those made up for gaps may lie off it."""
    dates = pattern[-60:]
    if len(dates) < 8 or (dates[-1] - dates[0]).days < 10 * len(dates):
        return None
    weekday = f"WOM-{(dates[-1].day + 6) // 7}{dates[-1].day_name()[:3].upper()}"
    for name in ["SMS", "SME", "BMS", "BME", "BQS", "BQE"] + [weekday] * (dates[-1].day < 29):
        whole = pd.date_range(dates[0], dates[-1], freq=name)
        if dates.isin(whole).mean() > 0.9 and len(dates) > 0.75 * len(whole):
            return pd.tseries.frequencies.to_offset(name)
    return None
