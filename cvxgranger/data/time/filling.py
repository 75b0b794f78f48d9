"""The rows that stand in for skipped times, and the times that they get."""

import numpy as np
import pandas as pd

from cvxgranger._base.types import Ints
from cvxgranger.data.time.clock import Clock

_MOST_FILLED = 1000  # missing rows put into one gap
_MOST_IN_ALL = 10**6  # or as many as there are rows


def rows_with_gaps(rows: Ints, trials: Ints, skipped: Ints) -> tuple[Ints, tuple[int, ...]]:
    """These rows with a -1 for each time that is skipped after one, and the trials' lengths."""
    if not skipped.any():
        return rows, tuple(np.bincount(trials[rows]))
    filled, allowed = np.minimum(skipped, _MOST_FILLED), max(_MOST_IN_ALL, len(rows))
    if filled.sum() > allowed:
        filled = np.minimum(filled, allowed // np.count_nonzero(filled))
    room = 1 + np.append(filled, 0)  # for a row and the gap after it
    sources = np.full(room.sum(), -1)
    sources[np.cumsum(room) - room] = rows
    return sources, tuple(np.bincount(trials[rows], room).astype(int))


def filled_times(clock: Clock, sources: Ints, step: float | None) -> pd.Index | None:
    """The time of each source row. A missing row's follows by whole steps from the last known."""
    if clock.times is None:
        return None
    gaps = np.flatnonzero(sources < 0)
    if not len(gaps) or step is None:
        return clock.times[sources]
    known = np.flatnonzero(sources >= 0)
    following = np.searchsorted(known, gaps)
    before, after = sources[known[following - 1]], sources[known[following]]
    ticks = (gaps - known[following - 1]) * step
    if isinstance(clock.times, pd.DatetimeIndex) and clock.unit in ("month", "day"):
        new = _by_calendar(clock, clock.times[before], np.round(ticks).astype(int))
    else:
        share = ticks / (clock.ticks[after] - clock.ticks[before])
        new = _between(clock.times[before], clock.times[after], share)
    places = sources.copy()
    places[gaps] = len(clock.times) + np.arange(len(gaps))
    return clock.times.append(new)[places]


def _between(before: pd.Index, after: pd.Index, share: np.ndarray) -> pd.Index:
    if before.dtype.kind == "f":
        return before + (after - before) * share
    if before.dtype.kind in "iu":
        return before + np.round((after - before).to_numpy() * share).astype(np.int64)
    units = np.round((after.asi8 - before.asi8) * share).astype(np.int64)  # type: ignore[attr-defined]
    if isinstance(before, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(before.asi8 + units, freq=before.freqstr)
    return before + units.astype(f"timedelta64[{before.unit}]")  # type: ignore[attr-defined]


def _by_calendar(clock: Clock, before: pd.DatetimeIndex, ticks: Ints) -> pd.Index:
    wall = before.tz_localize(None).to_numpy()
    days = wall.astype("datetime64[D]")
    if clock.unit == "day":
        mask = [True] * 7 if clock.open_days is None else clock.open_days.tolist()
        later = np.busday_offset(days, ticks, roll="backward", weekmask=mask)
    else:
        months = days.astype("datetime64[M]")
        ends = (months + ticks + 1).astype("datetime64[D]") - 1
        same_day = (months + ticks).astype("datetime64[D]") + (days - months)
        later = np.where(before.is_month_end, ends, np.minimum(same_day, ends))
    dates = pd.DatetimeIndex(wall + (later - days))
    summer = np.ones(len(dates), dtype=bool)
    return dates.tz_localize(before.tz, ambiguous=summer, nonexistent="shift_forward")
