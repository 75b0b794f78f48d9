"""Put rows in order of trial and time, and deal with time stamps that repeat or skip."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger._base.wording import counting, given, listed, say
from cvxgranger.data.names import AS_TIME, AS_TRIAL, TIME_OFF
from cvxgranger.data.recording import Recording, Rows, dated, diagnosed, placed
from cvxgranger.data.time import patterns
from cvxgranger.data.time.clock import Clock, without_summer_time
from cvxgranger.data.time.spacing import (
    Spacing,
    are_bursts,
    filled_times,
    rows_with_gaps,
    spacing_of,
)

_FOR_REPEATS = say(
    "If the rows belong to several trials or subjects, name that column {}. If a column holds a "
    "finer time, set {time} to both. If each holds another series, use {}. Otherwise correct them, "
    "or {} to keep the file's order.",
    AS_TRIAL,
    given(shape="long"),
    TIME_OFF,
)


@dataclass(frozen=True)
class _Timeline:
    """Each row's trial and tick, in the file's order, and the columns that the ticks came from."""

    trials: Ints
    clock: Clock
    stamps: pd.DataFrame

    @property
    def names(self) -> list[str]:
        return list(self.stamps.columns)

    @property
    def columns(self) -> str:
        return listed(self.names)

    def when(self, rows: Ints) -> str:
        cells = self.stamps.iloc[rows[:4]].astype(str).to_numpy()
        shown = listed([" ".join(row) for row in cells])
        return shown if len(rows) <= 4 else f"{shown} and {len(rows) - 4} more"

    def steps(self, rows: Ints) -> tuple[Floats, Bools]:
        """The ticks from each of these rows to the next, and whether the two share a trial."""
        return np.diff(self.clock.ticks[rows]), np.diff(self.trials[rows]) == 0


def in_trials(recording: Recording, trials: Ints) -> Recording:
    """For rows that have no times."""
    rows = np.argsort(trials, kind="stable") if (trials[1:] < trials[:-1]).any() else None
    table = recording.table if rows is None else _take(recording.table, rows)
    grouped = replace(recording, table=table, lengths=tuple(np.bincount(trials)))
    return grouped if rows is None else placed(grouped, Rows(sources=rows))


def in_time_order(
    recording: Recording,
    trials: Ints,
    clock: Clock,
    stamps: pd.DataFrame,
    trusted: bool,
    unused: pd.DataFrame | None = None,
) -> Recording:
    """`stamps` are the columns that `clock` came from, for the messages, and `unused` the file's others.

    Unless the clock is `trusted`, it may reorder rows only if it ticks evenly: a column called time
    can also be a measurement.
    """
    table, notes = recording.table, list[Diagnosis]()
    timeline = _across_summer_time(_Timeline(trials, clock, stamps), notes)
    clock = timeline.clock
    rows, direction = _sorted_rows(timeline, notes)
    rows = _without_repeats(table, unused, timeline, rows, direction, notes)
    spacing = spacing_of(clock, rows, np.diff(trials[rows]) == 0)
    if not (spacing.kind == "even" or direction or trusted):
        raise InputError(
            f"Column {timeline.columns} is named like a time, but is neither in order nor "
            "evenly spaced.",
            advice=say(
                "Name it {} to sort by it, or list it in {columns} if it is a series.", AS_TIME
            ),
            kind="time",
            series=timeline.names,
        )
    notes += _spacing_notes(timeline, rows, spacing)

    sources, lengths = rows_with_gaps(rows, trials, spacing.skipped)
    moved = len(sources) != len(table) or bool((np.diff(sources) != 1).any())
    arranged = replace(
        recording,
        table=_take(table, sources) if moved else table,
        lengths=lengths,
        rate=recording.rate or _rate(clock, spacing),
    )
    times = filled_times(clock, sources, spacing.step) if moved else clock.times
    arranged = placed(diagnosed(arranged, notes), Rows(times, sources=sources if moved else None))
    if spacing.kind != "even" or spacing.closed.any():
        return dated(arranged, None)
    firsts = rows[np.diff(trials[rows], prepend=-1) != 0]
    return dated(arranged, clock.calendar(spacing.step or 0, clock.ticks[firsts]))


def _take(table: pd.DataFrame, rows: Ints) -> pd.DataFrame:
    """Row -1 is a missing one."""
    return table.reset_index(drop=True).reindex(rows).reset_index(drop=True)


def _rate(clock: Clock, spacing: Spacing) -> float | None:
    if not (clock.seconds and spacing.step):
        return None
    digits = 6 if spacing.kind == "even" else 3
    return float(f"{1 / (spacing.step * clock.seconds):.{digits}g}")


def _across_summer_time(timeline: _Timeline, notes: list[Diagnosis]) -> _Timeline:
    clock, rows = without_summer_time(timeline.clock, timeline.trials)
    if rows:
        message = (
            f"The clock of {timeline.columns} was taken to change for summer time at "
            f"{timeline.when(np.array(rows))}, so no row is missing or repeated there."
        )
        notes.append(note("time", message))
    return replace(timeline, clock=clock)


def _sorted_rows(timeline: _Timeline, notes: list[Diagnosis]) -> tuple[Ints, int]:
    """The rows by trial and time, and how the file's times ran: forward 1, back -1, neither 0."""
    ticks, trials = timeline.clock.ticks, timeline.trials
    steps = patterns.steps_within(ticks, trials)
    if (steps >= 0).all():
        return np.argsort(trials, kind="stable"), 1
    newest_first = bool((steps <= 0).all())
    how = "ran from the newest to the oldest" if newest_first else "were out of order"
    # No other note of this kind has series: that is how a refusal knows which columns sort the rows.
    finding = f"The rows {how}, and were sorted by {timeline.columns}."
    notes.append(note("time", finding, timeline.names))
    if newest_first:
        return len(trials) - 1 - np.argsort(trials[::-1], kind="stable"), -1
    return np.lexsort([ticks, trials]), 0


def _without_repeats(
    table: pd.DataFrame,
    unused: pd.DataFrame | None,
    timeline: _Timeline,
    rows: Ints,
    direction: int,
    notes: list[Diagnosis],
) -> Ints:
    """Exact copies go. Other rows may share a time only if the clock is too coarse for them."""
    steps, within = timeline.steps(rows)
    repeats = 1 + np.flatnonzero(within & (steps == 0))
    if not len(repeats):
        return rows
    copies = _are_copies(table, rows[repeats], rows[repeats - 1])
    if copies.all():
        times = timeline.when(rows[repeats])
        which = counting(
            len(repeats), "{} [row that repeats|rows that repeat] the row before [it|them]"
        )
        message = f"Left out {which}, at {times}."
        notes.append(note("time", message))
        return np.delete(rows, repeats)

    coarse = len(repeats) > len(rows) / 3 or are_bursts(timeline.clock, steps[within])
    unit = _telling_apart(table, timeline)
    # A recorder's rows may share a second, but those of one day or hour are often those of units.
    is_slow = timeline.clock.unit != "second" or steps[steps > 0].min(initial=np.inf) > 60
    if is_slow and unit is None and unused is not None:
        unit = _telling_apart(unused, timeline)
    # Days that run backward say nothing of the order within a day.
    order_is_known = direction > 0 or (direction < 0 and timeline.clock.unit == "second")
    if not (coarse and order_is_known) or unit is not None:
        hint = "" if unit is None else f"Those rows differ in {unit!r}. "
        raise InputError(
            f"The time {timeline.when(rows[repeats[~copies]])} in {timeline.columns} is repeated, "
            "with different values.",
            advice=hint + _FOR_REPEATS,
            kind="time",
            series=timeline.names,
        )
    if is_slow and timeline.clock.unit is not None:
        finding = (
            f"Several rows share each time in {timeline.columns}, and are taken as steps of one "
            "series."
        )
        advice = say("If they are several units, name that column {}.", AS_TRIAL)
        notes.append(warning("time", finding, timeline.names, advice=advice))
    if direction < 0:
        finding = f"Rows that share a time in {timeline.columns} were reversed with the rest."
        advice = say("If they ran forward, sort the rows and {}.", TIME_OFF)
        notes.append(warning("time", finding, timeline.names, advice=advice))
    return rows


def _are_copies(table: pd.DataFrame, rows: Ints, others: Ints) -> Bools:
    copies = np.ones(len(rows), dtype=bool)
    for _, column in table.items():
        left = np.flatnonzero(copies)
        ours, theirs = (column.iloc[each[left]].reset_index(drop=True) for each in (rows, others))
        same = (ours == theirs).fillna(False) | (ours.isna() & theirs.isna())
        copies[left] = same.to_numpy(dtype=bool)
    return copies


def _telling_apart(table: pd.DataFrame, timeline: _Timeline) -> str | None:
    """A column of few values by which the rows of one time differ, as a subject's name would."""
    ticks, trials = timeline.clock.ticks[: patterns.HEAD], timeline.trials[: patterns.HEAD]
    moments = pd.MultiIndex.from_arrays([trials, ticks]).factorize()[0]
    most = np.bincount(moments).max()
    for name, column in table.iloc[: patterns.HEAD].items():
        codes, labels = pd.factorize(column)
        few = len(labels) <= most or (column.dtype.kind == "O" and len(labels) <= len(codes) / 2)
        if few and most > 1 and not patterns.repeats(codes, moments):
            return str(name)
    return None


def _spacing_notes(timeline: _Timeline, rows: Ints, spacing: Spacing) -> list[Diagnosis]:
    start = f"The times in {timeline.columns}"
    if spacing.kind == "uneven":
        finding = f"{start} are unevenly spaced. Each row counts as one step."
        return [warning("time", finding, timeline.names)]
    if spacing.kind == "loose":
        how = "are coarser than the rows, or came in bursts. The rows are taken as evenly spaced."
        return [note("time", f"{start} {how}")]
    notes = []
    if spacing.closed.any():
        what = "holidays" if timeline.clock.unit == "day" else "closed hours"
        message = (
            f"{start} pause after {timeline.when(rows[:-1][spacing.closed])}. Those count as {what}, "
            "and lags cross them. Where a sample is missing instead, put in a row of NA."
        )
        notes.append(note("time", message))
    if spacing.skipped.any():
        count, times = spacing.skipped.sum(), timeline.when(rows[:-1][spacing.skipped > 0])
        skipped = counting(count, "{} time [stamp is|stamps are] skipped")
        effect = counting(count, "[It counts as a missing row|They count as missing rows]")
        message = f"{skipped}, after {times}. {effect}."
        if timeline.clock.unit is None and count > len(rows):
            advice = say("If those numbers are dates in some code, set {time_format}.")
            notes.append(warning("time", message, timeline.names, advice=advice))
        else:
            notes.append(note("missing values", message))
    return notes
