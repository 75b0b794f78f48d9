"""How times are spaced: which are skipped, the rows that stand in for those, and which come next."""

from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data.time.clock import DAY, Clock, clock_of
from cvxgranger.data.time.patterns import distinct, usual_step

_LONGEST_HOLIDAY = 4  # in working days
_HOLIDAYS = 0.1  # the largest share of working days that any exchange takes off
_MOST_FILLED = 1000  # missing rows put into one gap
_MOST_IN_ALL = 10**6  # or as many as there are rows


class Spacing(NamedTuple):
    kind: Literal["even", "loose", "uneven"]  # loose stamps are coarse, or came in bursts
    skipped: Ints  # the time stamps that are absent between each row and the next
    closed: Bools  # the steps that pass over holidays or closed hours
    step: float | None = None  # in ticks, unless the steps are uneven or there are none


def spacing_of(clock: Clock, rows: Ints, within: Bools) -> Spacing:
    """A long step among even ones is a gap, unless a market was closed. Among many odd ones, none is.

    `within` says of each step from one of `rows` to the next whether it stays in a trial.
    """
    steps = np.diff(clock.ticks[rows])
    none, never = np.zeros(len(steps), dtype=np.int64), np.zeros(len(steps), dtype=bool)
    if not within.any():
        return Spacing("even", none, never)
    usual = usual_step(steps[within])
    long = within & (steps > 1.6 * usual)
    short = within & (steps < 0.4 * usual)
    if usual == 0 or not steps[within].all() or are_bursts(clock, steps[within]):
        step = _mean_step(steps, within)
        return Spacing("loose" if step else "uneven", none, never, step)
    closed = never
    if long.any() and clock.open_days is not None and usual == 1:
        closed = _holidays(steps, long)
    elif long.any() and clock.wall is not None:
        closed = _closed_hours(clock.wall[rows], long, usual)
    gaps = long & ~closed
    if gaps.sum() + short.sum() > 0.3 * within.sum():
        return Spacing("uneven", none, never)
    none[gaps] = np.round(np.minimum(steps[gaps] / usual, 1e15)) - 1
    return Spacing("even", none, closed, float(steps[within & ~long & ~short].mean()))


def are_bursts(clock: Clock, steps: Floats) -> bool:
    """Whether a fast recorder stamped its rows as they arrived, so that many come at once."""
    mean = steps.mean()
    is_fast = mean * clock.seconds < 1 if clock.seconds else clock.unit is None
    early = np.count_nonzero(steps < 0.4 * min(mean, usual_step(steps) or mean))
    # Where most rows come within a packet, the usual step is no guide, but the brief pauses are.
    pauses = steps[steps > mean]
    in_packets = usual_step(steps) < mean / 5 and len(pauses) >= 5
    in_packets = in_packets and np.median(pauses) * (clock.seconds or np.inf) < 1
    return bool(is_fast and (in_packets or early >= max(3, 0.02 * len(steps))))


def _mean_step(steps: Floats, within: Bools) -> float | None:
    """That of stamps which stay near a steady clock, as those of chance events do not."""
    steps = steps[within]
    mean = steps.mean()
    if mean == 0:
        return None
    lateness = np.cumsum(steps - mean)
    if np.ptp(lateness) > 3 * np.median(steps[steps >= 0.999 * mean]):
        return None
    if not within.all():
        return float(mean)
    drift = np.polyfit(np.arange(len(steps) + 1), np.append(0, lateness), 1)[0]
    return float(mean + drift)


def _holidays(steps: Floats, long: Bools) -> Bools:
    brief = long & (steps <= _LONGEST_HOLIDAY + 1)
    rare = (steps[brief] - 1).sum() <= max(5, _HOLIDAYS * len(steps))
    return brief & rare


def _closed_hours(wall: Floats, long: Bools, usual: float) -> Bools:
    """The pauses that begin or end when the record stops on most days, or in most weeks."""
    places = np.flatnonzero(long)
    # The record's own end and start are one more closing and opening.
    stops = np.round(np.append(wall[places], wall[-1]) / usual)
    starts = np.round(np.append(wall[places + 1], wall[0]) / usual)
    closed = np.zeros(len(stops), dtype=bool)
    for cycle, shortest, surely in ((DAY, 1.6 * usual, DAY / 6), (7 * DAY, DAY, DAY)):
        slots = max(round(cycle / usual), 1)
        closing, opening = stops % slots, starts % slots
        pause = (opening - closing) % slots * usual
        _, which, tally = np.unique(
            closing * slots + opening, return_inverse=True, return_counts=True
        )
        cycles = len(distinct(wall // cycle))
        # Summer time splits the nights between two pairs of hours. Chance hits only brief pauses.
        needed = np.where(pause >= surely, max(2, 0.25 * cycles), max(3, 0.8 * cycles))
        recurs = (pause >= shortest) & (tally[which] >= needed)
        closed |= np.isin(closing, closing[recurs]) | np.isin(opening, opening[recurs])
    closed &= (starts - stops) * usual < (_LONGEST_HOLIDAY + 3) * DAY
    result = np.zeros(len(long), dtype=bool)
    result[places] = closed[:-1]
    return result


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
