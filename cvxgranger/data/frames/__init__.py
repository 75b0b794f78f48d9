"""A frame's index and dates are honoured as a file's columns are.

One thing differs. A frame's owner chose its columns, so one of numbers is never left out for looking
like a time or a unit. It is pointed out instead.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.errors import InputError, cause_of, refusal_for
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import say
from cvxgranger.data import units
from cvxgranger.data.frames import doubts
from cvxgranger.data.frames.keys import Keys, keys_of, marking_levels
from cvxgranger.data.names import INDEX
from cvxgranger.data.recording import Recording, Rows, diagnosed, diagnoses_of, placed, rows_of
from cvxgranger.data.time import choice
from cvxgranger.data.time.choice import are_named_dates
from cvxgranger.data.time.clock import is_time
from cvxgranger.data.time.parts import Timed
from cvxgranger.data.time.timeline import in_time_order, in_trials
from cvxgranger.data.units import units_of

_BACKWARD = warning(
    "time",
    "The times in the Recording's index do not run forward, and its rows are taken as they stand, "
    "which can reverse edges. Pass the frame itself, or sort it first.",
)
_FOR_UNITS = say("If it does, move it to the index with set_index({series}, append=True).")


def from_frame(frame: pd.DataFrame) -> Recording:
    if all(map(is_time, frame.dtypes)):
        frame = frame.iloc[:, :0]  # to be refused as empty
    given = placed(Recording(frame), Rows(labels=frame.index))
    if (keys := keys_of(given.table)) is None:
        return diagnosed(given, doubts.on_row_numbers(given.table.index))
    stamped = keys.stamped
    try:
        marks, trials, timed = _order(keys, stamped)
    except InputError as error:
        if error.kind != "time":
            raise
        raise refusal_for(doubts.for_frames(cause_of(error))) from None
    left_out = [name for name in keys.columns if name in stamped or name in marks]
    kept = [name for name in keys.columns if name not in left_out]

    notes = list(doubts.on_left_out(stamped, marks, trials))
    if timed and not units.in_blocks(trials):
        notes += doubts.on_nameless_marks([name for name in marks if name in keys.nameless])
    notes += units.doubts_on_units(keys.table, kept, trials, _FOR_UNITS)
    if timed and set(timed.columns) <= set(kept):
        notes.append(doubts.on_times_as_series(timed, trials))
        timed = None if choice.has_repeats(timed, trials) else timed
    if timed is None and not marks:
        notes += doubts.on_row_numbers(given.table.index)
    parts = [part for part in keys.of_index + keys.of_columns if part.column not in kept]
    notes += doubts.on_unread(keys.table, parts, timed, trials)

    table = given.table.drop(columns=left_out) if left_out else given.table
    series = diagnosed(replace(given, table=table), notes)
    series = _by_time(series, keys, timed, trials) if timed else in_trials(series, trials)
    names = units_of(keys.table, marks, trials)
    return placed(series, rows_of(series)._replace(units=names, labels=frame.index))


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
    remarks = [doubts.for_frames(each) for each in choice.remarks_on(timed, trials)]
    if first.column == INDEX and keys.table[INDEX].dtype.kind in "iu" and first.field == "year":
        is_even = np.ptp(np.diff(timed.clock.ticks)) == 0 if len(trials) > 1 else True
        if is_forward and not is_even:
            return diagnosed(
                series, [doubts.on_nameless("has skips, but its rows count as one step each")]
            )
        if not is_forward:
            remarks.append(doubts.on_nameless("was taken for years, by which the rows were sorted"))
    trusted = first.column in keys.levels or are_named_dates(timed)
    try:
        arranged = in_time_order(
            diagnosed(series, remarks), trials, timed.clock, keys.table[timed.columns], trusted
        )
    except InputError as error:
        fault = doubts.for_frames(cause_of(error))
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
