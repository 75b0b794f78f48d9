"""Clocks of plain numbers, and of the counters that wrap in a recorder."""

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import note, warning
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import either, listed
from cvxgranger.data.time import numerals, patterns, words
from cvxgranger.data.time.clock import Clock, day_clock
from cvxgranger.data.time.parts import Part, Timed
from cvxgranger.data.time.yearless import counted_on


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
        return Timed(Clock(counted_on(cycle.values, trials, period)), [cycle])
    doubt = warning(
        "time",
        f"The count in {cycle.column!r} starts again and again, and the rows are taken to run on.",
        [cycle.column],
        advice="If each start is a new trial, number the trials in a column called trial. If not, "
        + either("drop it.", "leave it out with --drop."),
    )
    return Timed(Clock(counted_on(cycle.values, trials, None)), [cycle], (doubt,))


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
