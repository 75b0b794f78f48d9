"""A frame's index and dates are honoured as a file's columns are.

One thing differs. A frame's owner chose its columns, so one of numbers is never left out for looking
like a time or a unit. It is pointed out instead.

`keys.py` finds the levels and columns that tell the time or the trial. This file orders the rows by
them, and words the doubts for a frame's owner, who has none of the options of `read`.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError, cause_of, refusal_for
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import counting, listed, say
from cvxgranger.data import units
from cvxgranger.data.frames.keys import Keys, keys_of, marking_levels
from cvxgranger.data.names import INDEX, ROW_NUMBER
from cvxgranger.data.recording import Recording, Rows, diagnosed, diagnoses_of, placed, rows_of
from cvxgranger.data.time import choice, patterns
from cvxgranger.data.time.assembly import assembled
from cvxgranger.data.time.clock import is_time
from cvxgranger.data.time.columns import parts_of
from cvxgranger.data.time.parts import Part, Timed
from cvxgranger.data.time.timeline import in_time_order, in_trials
from cvxgranger.data.time.words import called

_BACKWARD = warning(
    "time",
    "The times in the Recording's index do not run forward, and its rows are taken as they stand, "
    "which can reverse edges. Pass the frame itself, or sort it first.",
)
_FOR_UNITS = say("If it does, move it to the index with set_index({series}, append=True).")
_FOR_TIMES = (
    "Give the frame an index of dates, or one of (unit, date). To take the rows as they stand, pass "
    "a frame with no times."
)


def from_frame(frame: pd.DataFrame) -> Recording:
    if all(map(is_time, frame.dtypes)):
        frame = frame.iloc[:, :0]  # to be refused as empty
    given = placed(Recording(frame), Rows(labels=frame.index))
    if (keys := keys_of(given.table)) is None:
        return diagnosed(given, _on_row_numbers(given.table.index))
    stamped = keys.stamped
    try:
        marks, trials, timed = _order(keys, stamped)
    except InputError as error:
        if error.kind != "time":
            raise
        raise refusal_for(_for_frames(cause_of(error))) from None
    left_out = [name for name in keys.columns if name in stamped or name in marks]
    kept = [name for name in keys.columns if name not in left_out]

    notes = list(_on_left_out(stamped, marks, trials))
    if timed and not units.in_blocks(trials):
        notes += _on_nameless_marks([name for name in marks if name in keys.nameless])
    notes += units.doubts_on_units(keys.table, kept, trials, _FOR_UNITS)
    if timed and set(timed.columns) <= set(kept):
        notes.append(_on_times_as_series(timed, trials))
        timed = None if choice.has_repeats(timed, trials) else timed
    if timed is None and not marks:
        notes += _on_row_numbers(given.table.index)
    parts = [part for part in keys.of_index + keys.of_columns if part.column not in kept]
    notes += _on_unread(keys.table, parts, timed, trials)

    table = given.table.drop(columns=left_out) if left_out else given.table
    series = diagnosed(replace(given, table=table), notes)
    series = _by_time(series, keys, timed, trials) if timed else in_trials(series, trials)
    names = units.units_of(keys.table, marks, trials)
    said = [_on_columns(each, given.names) for each in diagnoses_of(series)]
    series = diagnosed(replace(series, notes=()), said)
    return placed(series, rows_of(series)._replace(units=names, labels=frame.index))


def _on_columns(diagnosis: Diagnosis, columns: tuple[str, ...]) -> Diagnosis:
    """Its words may name a level of the index, but its `series` are only the frame's columns."""
    kept = tuple(name for name in diagnosis.series if name in columns)
    if kept == diagnosis.series:
        return diagnosis
    return replace(diagnosis, finding=diagnosis.words, advice="", series=kept)


def checked_for_order(recording: Recording) -> Recording:
    """One that a user made keeps its rows as they are, whatever the index of its table says."""
    table = recording.table
    if rows_of(recording).times is not None or isinstance(table.index, pd.RangeIndex):
        return recording
    trials = np.repeat(np.arange(len(recording.lengths)), recording.lengths)
    with suppress(InputError):
        keys = keys_of(table.iloc[:, :0])
        timed = keys.timed(trials) if keys else None
        if (
            timed
            and not choice.runs_forward(timed, trials)
            and _BACKWARD not in diagnoses_of(recording)
        ):
            return diagnosed(recording, [_BACKWARD])
    return recording


def _order(keys: Keys, stamped: list[str]) -> tuple[list[str], Ints, Timed | None]:
    """What marks the trials, each row's trial, and the clock. A column may tell dates apart."""
    marks = marking_levels(keys)
    trials = units.trials_by(keys.table, marks)
    timed = keys.timed(trials)
    if timed is None or {*keys.levels, *stamped}.isdisjoint(timed.columns):
        return marks, trials, timed
    free = [name for name in keys.columns if name not in [*stamped, *timed.columns]]
    more = units.marks_for_repeats(keys.table, free, marks, choice.as_written(timed))
    if more == marks:
        return marks, trials, timed
    trials = units.trials_by(keys.table, more)
    return more, trials, keys.timed(trials)


def _by_time(series: Recording, keys: Keys, timed: Timed, trials: Ints) -> Recording:
    first = timed.parts[0]
    is_forward = choice.runs_forward(timed, trials)
    remarks = [_for_frames(each) for each in choice.remarks_on(timed, trials)]
    if first.column == INDEX and keys.table[INDEX].dtype.kind in "iu" and first.field == "year":
        is_even = np.ptp(np.diff(timed.clock.ticks)) == 0 if len(trials) > 1 else True
        if is_forward and not is_even:
            return diagnosed(
                series, [_on_nameless("has skips, but its rows count as one step each")]
            )
        if not is_forward:
            remarks.append(_on_nameless("was taken for years, by which the rows were sorted"))
    trusted = first.column in keys.levels or choice.are_named_dates(timed)
    try:
        arranged = in_time_order(
            diagnosed(series, remarks), trials, timed.clock, keys.table[timed.columns], trusted
        )
    except InputError as error:
        fault = _for_frames(cause_of(error))
        if not is_forward:
            raise refusal_for(fault.within("The rows' times do not run forward.")) from None
        return _as_they_stand(series, timed, trials, fault)
    rows = rows_of(arranged)
    table = arranged.table
    if rows.sources is not None and rows.times is not None:
        table = table.set_axis(rows.times)
    # Only a file or the user sets a rate: it changes the units of spectra and windows.
    return replace(arranged, table=table, rate=None)


def _as_they_stand(series: Recording, timed: Timed, trials: Ints, fault: Diagnosis) -> Recording:
    """Times that run forward can reverse no edge, so a fault in them is only a warning."""
    grouped = diagnosed(in_trials(series, trials), [fault])
    times, sources = timed.clock.times, rows_of(grouped).sources
    if times is not None and sources is not None:
        times = times[sources]
    return placed(grouped, Rows(times, sources=sources))


def _on_row_numbers(index: pd.Index) -> Iterator[Diagnosis]:
    if index.dtype.kind not in "iuf" or len(index) < 3:
        return
    if index.is_monotonic_decreasing and index.is_unique:
        start = (
            "The index runs backward, but is not known to be a time, so the rows keep their order."
        )
        if (index.name is None and index[-1] < len(index)) or called(str(index.name), ROW_NUMBER):
            yield note("time", start)
        else:
            yield warning(
                "time", f"{start} If it is, name it time. If not, use reset_index(drop=True)."
            )
    if index.is_unique:
        return
    starts = np.count_nonzero(index == index[0])
    if starts > 1 and (np.diff(index) == 1).sum() == len(index) - starts >= 2 * starts:
        again = counting(starts - 1, "[once|{} times]")
        message = (
            f"The index starts again {again}, but the rows are taken as one trial. If "
            "they are several, pass a list of frames. If not, use reset_index(drop=True)."
        )
        yield warning("roles", message)


def _on_left_out(stamped: list[str], marks: list[str], trials: Ints) -> Iterator[Diagnosis]:
    if stamped:
        yield note(
            "reading", f"Left out {listed(stamped)}: dates and times are not series.", stamped
        )
    if marks:
        count = trials.max() + 1
        message = f"Took {listed(marks)} to mark {count} trials. No lag crosses their borders."
        yield note("reading", message, marks)


def _on_nameless_marks(levels: list[str]) -> Iterator[Diagnosis]:
    if levels:
        message = (
            f"The index level {listed(levels)} was taken to mark units. If it is a finer time, name "
            "it so, such as hour. If it marks units, name it unit."
        )
        yield warning("roles", message)


def _on_times_as_series(timed: Timed, trials: Ints) -> Diagnosis:
    steps = patterns.steps_within(timed.clock.ticks, trials)
    order = ""
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        order = " It runs backward, so dropping it would reverse every edge."
    elif (steps < 0).any():
        order = " It does not always run forward, so do not drop it."
    message = (
        f"Column {listed(timed.columns)} looks like the time, but is taken as a series.{order} "
        f"Move it to the index with set_index({timed.columns!r}), after any column of units."
    )
    return warning("roles", message, timed.columns)


def _on_nameless(finding: str) -> Diagnosis:
    """Numbers such as 1900 may be years, or what is left of a long frame's row numbers."""
    message = (
        f"The index has no name, and {finding}. If it holds years, name it year. If it only numbers "
        "the rows, use reset_index(drop=True)."
    )
    return warning("time", message)


def _for_frames(diagnosis: Diagnosis) -> Diagnosis:
    """The same finding, without the ways out that only the reader of files has."""
    return replace(diagnosis, advice=_FOR_TIMES, remedy=None)


def _on_unread(
    keys: pd.DataFrame, parts: list[Part], timed: Timed | None, trials: Ints
) -> list[Diagnosis]:
    """A faulty cell is forgiven with a warning, if the times around it run forward."""
    try:
        doubts = choice.doubts_on_unread(parts, timed, trials)
    except InputError as error:
        name = next(part.column for part in parts if part.values is error)
        if not _seems_forward(name, keys[name], trials):
            raise refusal_for(_for_frames(cause_of(error))) from None
        doubts = [cause_of(error)]
    return [_for_frames(doubt) for doubt in doubts]


def _seems_forward(name: str, column: pd.Series, trials: Ints) -> bool:
    known = np.flatnonzero(column.notna())
    for rows in (known, known[:20], known[-20:]):
        if timed := assembled(parts_of(name, column.iloc[rows], trials[rows]), trials[rows]):
            return choice.runs_forward(timed, trials[rows])
    return False
