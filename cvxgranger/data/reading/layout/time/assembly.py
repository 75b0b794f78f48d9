"""One clock from all that the columns tell of the time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._checks import listed
from cvxgranger._diagnosis import Diagnosis, note, warning
from cvxgranger._errors import InputError
from cvxgranger._types import Floats, Ints
from cvxgranger.data.reading.layout.time import numerals, patterns, words
from cvxgranger.data.reading.layout.time.clock import DAY, Clock, clock_of, day_clock, elapsed_clock
from cvxgranger.data.reading.layout.time.parts import (
    NoSuchTime,
    Part,
    dates_from,
    later_by,
    with_centuries,
)

_PERIODS = {"month": 12, "quarter": 4, "half": 2, "weekday": 7, "week": None}
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}


class Timed(NamedTuple):
    """A clock, and the parts that it was made of."""

    clock: Clock
    parts: list[Part]
    diagnoses: tuple[Diagnosis, ...] = ()

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(part.column for part in self.parts))


def assembled(parts: Sequence[Part], trials: Ints) -> Timed | None:
    """Dates outrank times of day and counts. A finer field joins them while the times repeat."""
    by_field: dict[str, Part] = {}
    for part in parts:
        if part.field not in by_field or _is_finer(part, by_field[part.field]):
            by_field[part.field] = part
    timed = _dated(by_field, trials)
    if timed and not patterns.repeats(timed.clock.ticks, trials):
        return _by_counter(timed, by_field, trials)
    rivals = [timed, _yearless(by_field, trials), _counted(by_field, trials)]
    found = [rival for rival in rivals if rival]
    if timed and ("stamp" in by_field or len(timed.parts) > 1):
        return _by_counter(timed, by_field, trials)
    if timed:  # a bare year yields to a count only if that agrees with it
        found = [each for each in found if each is timed or _counts_on(each, timed)]
    return min(found, key=lambda each: patterns.repeats(each.clock.ticks, trials), default=None)


def _is_finer(part: Part, other: Part) -> bool:
    def merit(each: Part) -> tuple[bool, bool, bool, bool, int]:
        values = each.values.asi8 if each.field == "stamp" else each.values
        is_named = each.field == "count" and words.field_named(each.column) is not None
        variety = len(patterns.distinct(values))
        in_order = patterns.runs_one_way(values, np.zeros(len(values), dtype=np.int8))
        return each.sure, is_named, variety == len(values), in_order, variety

    return part.field not in ("unread", "spare") and merit(part) > merit(other)


def _counts_on(count: Timed, years: Timed) -> bool:
    return count.parts[0].field == "count" and _refines(count.clock, years.clock)


def _refines(fine: Clock, coarse: Clock) -> bool:
    return bool((np.diff(coarse.ticks[np.argsort(fine.ticks, kind="stable")]) >= 0).all())


def _dated(by_field: dict[str, Part], trials: Ints) -> Timed | None:
    stamp, year = by_field.get("stamp"), by_field.get("year")
    if stamp and isinstance(stamp.values, pd.PeriodIndex) and stamp.values.freqstr[0] in "YQM":
        timed = Timed(clock_of(stamp.values), [stamp])
        fields = {"year": stamp.values.year.to_numpy()}
        if stamp.values.freqstr[0] == "M":
            fields["month"] = stamp.values.month.to_numpy()
        timed = _with_finer_dates(timed, fields, by_field, trials)
    elif stamp:
        timed = Timed(clock_of(stamp.values, stamp.offsets), [stamp])
    elif year:
        years = year.values
        if numerals.within(years, 0, 99) and np.diff(patterns.distinct(years)).max(initial=0) > 30:
            years = with_centuries(years).astype(float)
        timed = Timed(Clock(years, pd.Index(years.astype(np.int64))), [year])
        timed = _with_finer_dates(timed, {"year": years}, by_field, trials)
        if len(timed.parts) == 1 and not year.sure:
            return None
    else:
        return None
    return _with_time_of_day(timed, by_field, trials)


def _with_finer_dates(
    timed: Timed, fields: dict[str, np.ndarray], by_field: dict[str, Part], trials: Ints
) -> Timed:
    """The first choice of fields that tells the rows apart, or else the one that does so best."""
    choices: list[tuple[str, ...]] = [("half",), ("quarter",), ("month",), ("week",)]
    choices += [("month", "day"), ("yearday",), ("week", "weekday")]
    best, fewest = timed, patterns.repeats(timed.clock.ticks, trials)
    for choice in [("day",)] if "month" in fields else choices:
        if not fewest or not set(choice) <= set(by_field):
            continue
        used = [by_field[field] for field in choice]
        if choice[0] == "week" and "month" in by_field and used[0].values.max() <= 6:
            continue  # weeks of the month
        finer = fields | {part.field: part.values for part in used}
        notes: list[Diagnosis] = []
        if choice[0] == "month":
            finer["year"] = finer["year"] - _lead(finer["year"], used[0], trials, notes)
        try:
            clock = clock_of(dates_from(finer))
        except NoSuchTime as failure:
            date = "-".join(f"{values[failure.row]:g}" for values in finer.values())
            raise InputError(
                f"Row {failure.row + 1} of the data has the date {date}, which does not exist. "
                "Correct it, or turn time off."
            ) from None
        if (count := patterns.repeats(clock.ticks, trials)) < fewest:
            best, fewest = Timed(clock, [*timed.parts, *used], tuple(notes)), count
    return best


def _lead(coarse: np.ndarray, fine: Part, trials: Ints, notes: list[Diagnosis]) -> Ints | int:
    """1 for the rows that precede the year or day they are filed under, as in a fiscal year.

    That shows when the rows run one way, and the coarse field turns at another place than the fine.
    """
    share = (fine.values - fine.values.min()) / (np.ptp(fine.values) + 1)
    if not patterns.runs_one_way(coarse, trials) or patterns.runs_one_way(coarse + share, trials):
        return 0
    turns = np.flatnonzero((np.diff(coarse) != 0) & (np.diff(trials) == 0))
    for start in fine.values[[turns[0], turns[0] + 1]] if len(turns) else ():
        early = (fine.values >= start).astype(int)
        if patterns.runs_one_way(coarse - early + share, trials):
            message = (
                f"The rows run on across the turn of {fine.column!r}, as in a fiscal year or a night "
                "shift. Their order is kept, and each period is taken to be named after its end."
            )
            notes.append(note("time", message))
            return early
    return 0


def _time_of_day(by_field: dict[str, Part], of_a_date: bool) -> tuple[Floats, list[Part]] | None:
    if clock := by_field.get("clock"):
        return clock.values, [clock]
    fields = [field for field in _SECONDS if field in by_field]
    if fields and (fields[0] == "hour" or not of_a_date):
        used = [by_field[field] for field in fields]
        return np.sum([_SECONDS[part.field] * part.values for part in used], axis=0), used
    for part in (by_field.get("count"), by_field.get("cycle")) if of_a_date else ():
        if part and words.field_named(part.column):
            is_minutes = words.field_named(part.column) == "minute"
            unit = 60 if is_minutes else words.seconds_in_unit(part.column)
            seconds = unit * part.values if unit else numerals.seconds_of_day(part.values)
            if seconds is not None and numerals.within(seconds, 0, DAY):
                return seconds, [part]
    return None


def _with_time_of_day(timed: Timed, by_field: dict[str, Part], trials: Ints) -> Timed:
    days = timed.clock.times
    if isinstance(days, pd.PeriodIndex) and days.freqstr == "D":
        days = days.to_timestamp()
    if not isinstance(days, pd.DatetimeIndex) or not days.is_normalized:
        return timed
    if not patterns.repeats(timed.clock.ticks, trials):
        return timed
    if (found := _time_of_day(by_field, of_a_date=True)) is None:
        return timed
    seconds, used = found
    days, notes = days.tz_localize(None), list(timed.diagnoses)
    numbers = days.to_numpy().astype("datetime64[D]").astype(np.int64)
    seconds = seconds - DAY * _lead(numbers, used[0]._replace(values=seconds), trials, notes)
    clock = clock_of(later_by(days, seconds), used[0].offsets)
    return Timed(clock, [*timed.parts, *used], tuple(notes))


def _yearless(by_field: dict[str, Part], trials: Ints) -> Timed | None:
    """Fields that go round, which are counted on as long as the rows follow them."""
    days, used = _yearless_days(by_field, trials)
    found = _time_of_day(by_field, of_a_date=days is not None)
    if days is not None and (found is None or not patterns.repeats(days, trials)):
        timed = Timed(day_clock(days, real=False), used)
    elif found and days is not None:
        timed = Timed(elapsed_clock(DAY * days + found[0]), [*used, *found[1]])
    elif found:
        span = found[0].max()
        period = next((p for p in (60, 3600, DAY, 60 * 3600) if 0.9 * p < span <= p), DAY)
        seconds = _counted_on(found[0], trials, period)
        timed = Timed(
            elapsed_clock(seconds), found[1], _on_restarts(found[1][0], found[0], seconds)
        )
    else:
        field = next((field for field in _PERIODS if field in by_field), None)
        if field is None:
            return None
        ticks = _counted_on(by_field[field].values, trials, None)
        timed = Timed(Clock(ticks), [by_field[field]])
    is_sure = any(part.sure for part in timed.parts) or not patterns.repeats(
        timed.clock.ticks, trials
    )
    return timed if is_sure else None


def _on_restarts(part: Part, written: Floats, counted: Floats) -> tuple[Diagnosis, ...]:
    """Passing midnight is one step like the others. A longer leap may be the start of a trial."""
    steps = np.abs(np.diff(counted))
    turns = np.diff(counted - written).round(3) != 0
    if not turns.any() or np.median(steps[turns]) <= 1.6 * patterns.usual_step(steps[steps > 0]):
        return ()
    message = (
        f"The count in {part.column!r} starts again in row {turns.argmax() + 2} of the data, and is "
        "taken to run on. If a new trial starts there, number the trials in a column called trial."
    )
    return (warning("time", message),)


def _yearless_days(by_field: dict[str, Part], trials: Ints) -> tuple[Floats | None, list[Part]]:
    day, month = by_field.get("day") or by_field.get("yearday"), by_field.get("month")
    if day is None:
        return None, []
    if month is None or day.field == "yearday":
        return _counted_on(day.values, trials, None), [day]
    lengths = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
    lengths[2] += ((month.values == 2) & (day.values == 29)).any()
    days = np.cumsum(lengths)[month.values.astype(int) - 1] + day.values
    return _counted_on(days, trials, lengths.sum() + 31), [month, day]


def _counted_on(values: Floats, trials: Ints, period: float | None) -> Floats:
    """The values as they are, unless they go round."""
    if period and np.ptp(values) > period:
        return values
    counted = patterns.unwrapped(values, trials, period)
    if counted is None or (
        np.ptp(counted) > 2 * np.ptp(values)
        and patterns.fills_a_grid(values)
        and not patterns.repeats(values, trials)
    ):
        return values
    return counted


def _counted(by_field: dict[str, Part], trials: Ints) -> Timed | None:
    part = by_field.get("count") or by_field.get("cycle")
    if part is None or (part.field == "cycle" and not is_counter(part, trials)):
        return None
    if part.field == "count" and not part.sure and words.field_named(part.column) != "time":
        return None
    if part.field == "cycle" and not patterns.runs_one_way(part.values, trials):
        return _wrapping(part, trials)
    whole = numerals.is_whole(part.values) and np.abs(part.values).max() < 2**53
    times = pd.Index(part.values.astype(np.int64) if whole else part.values)
    if whole and words.field_named(part.column) == "day":
        return Timed(day_clock(part.values, real=False)._replace(times=times), [part])
    return Timed(Clock(part.values, times, seconds=words.seconds_in_unit(part.column)), [part])


def is_counter(cycle: Part, trials: Ints) -> bool:
    """A short cycle, such as a weekday's code, may be meant as a series."""
    return len(patterns.distinct(cycle.values)) >= 10 or patterns.runs_one_way(cycle.values, trials)


def _wrapping(cycle: Part, trials: Ints) -> Timed:
    """A counter that overflows does so at a power of two. Any other may count within trials."""
    levels = patterns.distinct(cycle.values)
    period = np.ptp(levels) + np.diff(levels).min()
    if period >= 128 and np.log2(period) % 1 == 0:
        return Timed(Clock(_counted_on(cycle.values, trials, period)), [cycle])
    message = (
        f"The count in {cycle.column!r} starts again and again, and the rows are taken to run on. If "
        "each start is a new trial, number the trials in a column called trial. If not, drop it."
    )
    return Timed(
        Clock(_counted_on(cycle.values, trials, None)), [cycle], (warning("time", message),)
    )


def _by_counter(timed: Timed, by_field: dict[str, Part], trials: Ints) -> Timed:
    """A recorder's packet counter knows better than its stamps which samples were lost."""
    cycle, clock = by_field.get("cycle"), timed.clock
    if (
        not cycle
        or clock.unit != "second"
        or trials.any()
        or np.ptp(clock.ticks) > len(trials) / 10
    ):
        return timed
    counter = _wrapping(cycle, trials).clock.ticks
    if not is_counter(cycle, trials) or not _refines(Clock(counter), clock):
        return timed
    seconds, start = np.polyfit(counter, clock.ticks, 1)
    lateness = clock.ticks - start - seconds * counter
    if np.ptp(lateness) > seconds * np.ptp(cycle.values) / 2:
        return timed  # a pause may hide whole turns of the counter
    notes = []
    if np.ptp(lateness) > seconds / 2:
        seconds = 1 / float(f"{1 / seconds:.3g}")  # such stamps give no more digits
        message = (
            f"The times in {listed(timed.columns)} came in bursts, so {cycle.column!r} spaces the "
            "rows. A rate that follows from those times is only an estimate."
        )
        notes.append(note("time", message))
    return Timed(Clock(counter, clock.times, seconds=seconds), [*timed.parts, cycle], tuple(notes))


def by_rank(timed: Timed | None, rest: Sequence[Part]) -> Timed:
    """Columns of no known calendar order the rows as the letters of a word do, with no gaps."""
    keys = [part.values for part in rest]
    keys = [timed.clock.ticks, *keys] if timed else keys
    ranks = pd.DataFrame(dict(enumerate(keys))).groupby(list(range(len(keys)))).ngroup()
    used = [*(timed.parts if timed else ()), *rest]
    columns = listed([part.column for part in used])
    message = f"The rows are ordered by {columns} in turn, and taken as evenly spaced."
    return Timed(Clock(ranks.to_numpy(dtype=float)), used, (note("time", message),))
