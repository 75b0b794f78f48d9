"""One clock from all that the columns tell of the time."""

from collections.abc import Sequence
from datetime import timedelta, timezone

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import say
from cvxgranger.data.names import TIME_OFF
from cvxgranger.data.time import numerals, patterns, words
from cvxgranger.data.time.clock import DAY, Clock, clock_of
from cvxgranger.data.time.parts import NoSuchTime, Part, Timed, dates_from, later_by, with_centuries
from cvxgranger.data.time.undated import by_counter, counted, refines, time_of_day, yearless


def assembled(parts: Sequence[Part], trials: Ints) -> Timed | None:
    """Dates outrank times of day and counts. A finer field joins them while the times repeat."""
    by_field: dict[str, Part] = {}
    for part in parts:
        if part.field not in by_field or _is_finer(part, by_field[part.field]):
            by_field[part.field] = part
    timed = _dated(by_field, trials)
    if timed and not patterns.repeats(timed.clock.ticks, trials):
        return by_counter(timed, by_field, trials)
    rivals = [timed, yearless(by_field, trials), counted(by_field, trials)]
    found = [rival for rival in rivals if rival]
    if timed and ("stamp" in by_field or len(timed.parts) > 1):
        return by_counter(timed, by_field, trials)
    if timed:  # a bare year yields to a count only if that agrees with it
        found = [each for each in found if each is timed or _counts_on(each, timed)]
    return min(found, key=lambda each: patterns.repeats(each.clock.ticks, trials), default=None)


def _is_finer(part: Part, other: Part) -> bool:
    def merit(each: Part) -> tuple[bool, bool, bool, bool, int]:
        values = each.values.asi8 if each.field == "stamp" else each.values
        is_named = each.field == "count" and words.field_named(each.column) is not None
        variety = len(patterns.distinct(values))
        whole = np.zeros(len(values), dtype=np.int8)
        in_order = each.field == "stamp" and patterns.runs_one_way(values, whole)
        return each.sure, is_named, variety == len(values), in_order, variety

    return part.field not in ("unread", "spare") and merit(part) > merit(other)


def _counts_on(count: Timed, years: Timed) -> bool:
    return count.parts[0].field == "count" and refines(count.clock, years.clock)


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
    return _as_instants(_with_time_of_day(timed, by_field, trials))


def _as_instants(timed: Timed) -> Timed:
    """Stamps with offsets are called by their instants, at the last row's offset, to match others."""
    offsets = next((part.offsets for part in timed.parts if part.from_utc), None)
    times = timed.clock.times
    if offsets is None or timed.clock.unit != "second" or not isinstance(times, pd.DatetimeIndex):
        return timed
    zone = timezone(timedelta(seconds=int(offsets[timed.clock.ticks.argmax()])))
    instants = (times - offsets.astype("timedelta64[s]")).tz_localize("UTC").tz_convert(zone)
    return timed._replace(clock=timed.clock._replace(times=instants))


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
        if choice[0] == "week":
            finer["year"] = _years_of_weeks(finer["year"], used[0].values)
        try:
            clock = clock_of(dates_from(finer))
        except NoSuchTime as failure:
            date = "-".join(f"{values[failure.row]:g}" for values in finer.values())
            raise InputError(
                f"Row {failure.row + 1} of the data has the date {date}, which does not exist.",
                advice=say("Correct it, or {}.", TIME_OFF),
                kind="time",
                series=dict.fromkeys(part.column for part in [*timed.parts, *used]),
                remedy={"time": False},
            ) from None
        if (count := patterns.repeats(clock.ticks, trials)) < fewest:
            best, fewest = Timed(clock, [*timed.parts, *used], tuple(notes)), count
    return best


def _years_of_weeks(years: np.ndarray, weeks: np.ndarray) -> np.ndarray:
    """Beside the calendar's year, week 53 may fall in January and week 1 in December.

    Such a row lies between the other end of its own year and the year to which the week belongs.
    """
    Y, W = np.pad(years, 1, mode="edge"), np.pad(weeks, 1, mode="edge")
    shift = np.zeros(len(years))
    for near, far in ((slice(2, None), slice(None, -2)), (slice(None, -2), slice(2, None))):
        at_an_end = (Y[far] == years) & (W[far] == weeks)
        beside_own = Y[near] == years
        is_late = (weeks >= 52) & (W[near] == 1) & ((Y[far] == years - 1) | at_an_end)
        is_early = (weeks == 1) & (W[near] >= 52) & ((Y[far] == years + 1) | at_an_end)
        shift += beside_own * (1.0 * is_early - is_late)
    return years + shift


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
            finding = (
                f"The rows run on across the turn of {fine.column!r}, as in a fiscal year or a night "
                "shift."
            )
            how = "Their order is kept, and each period is taken to be named after its end."
            notes.append(note("time", finding, advice=how))
            return early
    return 0


def _with_time_of_day(timed: Timed, by_field: dict[str, Part], trials: Ints) -> Timed:
    days = timed.clock.times
    if isinstance(days, pd.PeriodIndex) and days.freqstr == "D":
        days = days.to_timestamp()
    if not isinstance(days, pd.DatetimeIndex) or not days.is_normalized:
        return timed
    if not patterns.repeats(timed.clock.ticks, trials):
        return timed
    if (found := time_of_day(by_field, of_a_date=True)) is None:
        return timed
    seconds, used = found
    days, notes = days.tz_localize(None), list(timed.diagnoses)
    numbers = days.to_numpy().astype("datetime64[D]").astype(np.int64)
    seconds = seconds - DAY * _lead(numbers, used[0]._replace(values=seconds), trials, notes)
    clock = clock_of(later_by(days, seconds), used[0].offsets)
    return Timed(clock, [*timed.parts, *used], tuple(notes))
