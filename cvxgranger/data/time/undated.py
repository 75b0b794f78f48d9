"""Clocks with no date: plain counts, a recorder's counter that wraps, and times with no year."""

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.types import Floats, Ints
from cvxgranger._base.wording import either, listed
from cvxgranger.data.time import numerals, patterns, words
from cvxgranger.data.time.clock import DAY, Clock, day_clock, elapsed_clock
from cvxgranger.data.time.parts import Part, Timed

_CYCLES = ("month", "quarter", "half", "weekday", "week")
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}


def counted(by_field: dict[str, Part], trials: Ints) -> Timed | None:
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
    doubt = warning(
        "time",
        f"The count in {cycle.column!r} starts again and again, and the rows are taken to run on.",
        [cycle.column],
        advice="If each start is a new trial, number the trials in a column called trial. If not, "
        + either("drop it.", "leave it out with --drop."),
    )
    return Timed(Clock(_counted_on(cycle.values, trials, None)), [cycle], (doubt,))


def by_counter(timed: Timed, by_field: dict[str, Part], trials: Ints) -> Timed:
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
    if not is_counter(cycle, trials) or not refines(Clock(counter), clock):
        return timed
    seconds, start = np.polyfit(counter, clock.ticks, 1)
    lateness = clock.ticks - start - seconds * counter
    if np.ptp(lateness) > seconds * np.ptp(cycle.values) / 2:
        return timed  # a pause may hide whole turns of the counter
    notes = []
    if np.ptp(lateness) > seconds / 2:
        seconds = 1 / float(f"{1 / seconds:.3g}")  # such stamps give no more digits
        finding = (
            f"The times in {listed(timed.columns)} came in bursts, so {cycle.column!r} spaces the "
            "rows."
        )
        advice = "A rate that follows from those times is only an estimate."
        notes.append(note("time", finding, advice=advice))
    return Timed(Clock(counter, clock.times, seconds=seconds), [*timed.parts, cycle], tuple(notes))


def refines(fine: Clock, coarse: Clock) -> bool:
    """Whether rows in the order of one clock are in that of the other."""
    return bool((np.diff(coarse.ticks[np.argsort(fine.ticks, kind="stable")]) >= 0).all())


def yearless(by_field: dict[str, Part], trials: Ints) -> Timed | None:
    """Fields that go round, which are counted on as long as the rows follow them."""
    days, used = _yearless_days(by_field, trials)
    found = time_of_day(by_field, of_a_date=days is not None)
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
        field = next((field for field in _CYCLES if field in by_field), None)
        if field is None:
            return None
        ticks = _counted_on(by_field[field].values, trials, None)
        timed = Timed(Clock(ticks), [by_field[field]])
    is_sure = any(part.sure for part in timed.parts) or not patterns.repeats(
        timed.clock.ticks, trials
    )
    return timed if is_sure else None


def _on_restarts(part: Part, written: Floats, unwrapped: Floats) -> tuple[Diagnosis, ...]:
    """Passing midnight is one step like the others. A longer leap may be the start of a trial."""
    steps = np.abs(np.diff(unwrapped))
    turns = np.diff(unwrapped - written).round(3) != 0
    if not turns.any() or np.median(steps[turns]) <= 1.6 * patterns.usual_step(steps[steps > 0]):
        return ()
    finding = (
        f"The count in {part.column!r} starts again in row {turns.argmax() + 2} of the data, and is "
        "taken to run on."
    )
    advice = "If a new trial starts there, number the trials in a column called trial."
    return (warning("time", finding, [part.column], advice=advice),)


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
    unwrapped = patterns.unwrapped(values, trials, period)
    if unwrapped is None or (
        np.ptp(unwrapped) > 2 * np.ptp(values)
        and patterns.fills_a_grid(values)
        and not patterns.repeats(values, trials)
    ):
        return values
    return unwrapped


def time_of_day(by_field: dict[str, Part], of_a_date: bool) -> tuple[Floats, list[Part]] | None:
    """The seconds since midnight, and the parts that tell them. Beside a date, 930 may do so."""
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
