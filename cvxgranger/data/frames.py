"""A frame's index and dates are honoured as a file's columns are.

One thing differs. A frame's owner chose its columns, so one of numbers is never left out for looking
like a time or a unit. It is pointed out instead.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cvxgranger._checks import listed
from cvxgranger._diagnosis import Diagnosis, note, warning
from cvxgranger._errors import InputError
from cvxgranger._types import Ints
from cvxgranger.data.reading.layout import trials as units
from cvxgranger.data.reading.layout.roles import ROW_NUMBER, are_named_dates, units_of
from cvxgranger.data.reading.layout.time import choice, numerals
from cvxgranger.data.reading.layout.time.assembly import Timed, assembled
from cvxgranger.data.reading.layout.time.clock import is_time
from cvxgranger.data.reading.layout.time.columns import parts_of
from cvxgranger.data.reading.layout.time.parts import Part
from cvxgranger.data.reading.layout.time.timeline import in_time_order, in_trials
from cvxgranger.data.reading.layout.time.words import called, field_named
from cvxgranger.data.reading.names import INDEX, distinct_names
from cvxgranger.data.recording import Recording, Rows, diagnosed, placed, rows_of

_COUNTS = ("count", "cycle")
_FOR_UNITS = "If it does, move it to the index with set_index({name}, append=True)."
_FOR_TIMES = (
    "Give the frame an index of dates, or one of (unit, date). To take the rows as they stand, pass "
    "a frame with no times."
)


def from_frame(frame: pd.DataFrame) -> Recording:
    dates = [name for name, dtype in frame.dtypes.items() if is_time(dtype)]
    if len(dates) == frame.shape[1]:
        return Recording(frame.drop(columns=dates))  # which refuses it as empty
    given = Recording(frame)
    levels = _levels(given.table.index, given.names)
    suspects = [name for name, dtype in given.table.dtypes.items() if _is_suspect(str(name), dtype)]
    if not levels and not suspects:
        return diagnosed(given, _on_row_numbers(given.table.index))
    keys = pd.DataFrame(levels | {name: given.table[name].array for name in suspects}, copy=False)
    return _arranged(given, keys, list(levels))


def _levels(index: pd.Index, taken: tuple[str, ...]) -> dict[str, pd.Index]:
    """The index as columns. One of plain row numbers says nothing, however it was shuffled."""
    are_nameless_numbers = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    if are_nameless_numbers and not _may_be_dates(index):
        return {}
    stand_ins = [INDEX] if index.nlevels == 1 else [f"(level {k})" for k in range(index.nlevels)]
    names = [stand_ins[k] if name is None else str(name) for k, name in enumerate(index.names)]
    names = distinct_names([*taken, *names], [])[len(taken) :]
    return {name: index.get_level_values(k) for k, name in enumerate(names)}


def _may_be_dates(numbers: pd.Index) -> bool:
    """Years, or numbers such as 200112 that no slice of a long frame would give."""
    if numbers.hasnans or numbers.min() < 1500:
        return False
    return bool(numbers.max() <= 2200 or not isinstance(numbers, pd.RangeIndex))


def _is_suspect(name: str, dtype: np.dtype) -> bool:
    """Whether a column is worth a look. This spares a wide frame of measurements any work."""
    return dtype.kind not in "fbc" or bool(field_named(name)) or units.named_like_unit(name)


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
        message = (
            f"The index starts again {starts - 1} times, but the rows are taken as one trial. If "
            "they are several, pass a list of frames. If not, use reset_index(drop=True)."
        )
        yield warning("roles", message)


def _arranged(given: Recording, keys: pd.DataFrame, levels: list[str]) -> Recording:
    """`keys` holds the index's levels, and the columns that may be times or units."""
    columns = [name for name in keys if name not in levels]
    whole = np.zeros(len(keys), dtype=np.int32)
    of_index = [part for name in levels for part in _parts_of_level(name, keys[name], whole)]
    of_columns = [part for name in columns for part in _parts_of_column(name, keys[name], whole)]
    stamped = [part.column for part in of_columns if _is_no_series(part, keys[part.column])]
    marks = _marks(keys, levels, of_index, of_columns)
    trials = units.trials_by(keys, marks)
    timed = _timed(of_index, of_columns, trials)

    by_numbers = timed is not None and not {*levels, *stamped} & set(timed.columns)
    if timed and not by_numbers:
        free = [name for name in columns if name not in [*stamped, *timed.columns]]
        if (more := units.marks_for_repeats(keys, free, marks, choice.as_written(timed))) != marks:
            marks, trials = more, units.trials_by(keys, more)
            timed = _timed(of_index, of_columns, trials)
    left = list(dict.fromkeys([*stamped, *(name for name in marks if name in columns)]))
    kept = [name for name in columns if name not in left]
    notes = [
        *_on_left_out(stamped, marks, trials),
        *units.doubts_on_units(keys, kept, trials, _FOR_UNITS),
    ]
    if timed and by_numbers:
        notes.append(_on_times_as_series(timed))
        timed = None if choice.has_repeats(timed, trials) else timed
    if timed is None and not marks:
        notes += _on_row_numbers(given.table.index)
    unread = [part for part in of_index + of_columns if part.column in [*levels, *stamped]]
    notes += _on_unread(keys, unread, timed, trials)

    series = diagnosed(
        replace(given, table=given.table.drop(columns=left)) if left else given, notes
    )
    series = (
        in_trials(series, trials)
        if timed is None
        else _by_time(series, keys, levels, timed, trials)
    )
    return placed(series, rows_of(series)._replace(units=units_of(keys, marks, trials)))


def _parts_of_level(name: str, level: pd.Series, whole: Ints) -> list[Part]:
    """Whole numbers tell the time only by their name, or by being years or dates."""
    if level.dtype.kind in "iu" and units.named_like_unit(name):
        return []
    parts, hint = parts_of(name, level, whole), field_named(name)
    if level.dtype.kind in "iuf" and not level.hasnans and all(p.field in _COUNTS for p in parts):
        values = level.to_numpy(dtype=float)
        in_order = level.is_monotonic_increasing or level.is_monotonic_decreasing
        if in_order and numerals.are_years(values):
            return [Part(name, "year", values)]
        if hint in ("time", "year") or (hint and (parts or in_order)):
            return [Part(name, "count", values)]
        return parts if not numerals.is_whole(values) else []
    return [part._replace(sure=True) if hint else part for part in parts]


def _parts_of_column(name: str, column: pd.Series, whole: Ints) -> list[Part]:
    """A counter may be a regressor, such as a trend or a countdown, so it orders nothing."""
    if not (
        field_named(name)
        or is_time(column.dtype)
        or re.search(r"\d{4}|\d\D+\d", str(column.iloc[0]))
    ):
        return []
    parts = parts_of(name, column, whole)
    is_named = field_named(name) == "time"
    return [p for p in parts if p.field not in _COUNTS or (is_named and p.sure)]


def _is_no_series(part: Part, column: pd.Series) -> bool:
    """Dates and times of day, unless they are numbers or are declared to be categories."""
    if is_time(column.dtype):
        return True
    is_text = column.dtype.kind == "O" and not isinstance(column.dtype, pd.CategoricalDtype)
    is_faulty = part.field == "unread" and part.values is not None
    return (
        is_text
        and (part.field in ("stamp", "clock") or is_faulty)
        and column.iloc[:999].nunique() > min(12, len(column) / 2 - 1)
    )


def _timed(of_index: list[Part], of_columns: list[Part], trials: Ints) -> Timed | None:
    """The index comes first. Columns may refine it, or else stand in for it."""
    timed = assembled(of_index, trials)
    if (
        timed
        and (choice.is_dated(timed) or not of_columns)
        and not choice.has_repeats(timed, trials)
    ):
        return timed
    joint = assembled(of_index + of_columns, trials)
    if joint and (choice.is_dated(joint) or not timed):
        return (
            joint if choice.is_dated(joint) or joint.parts[0].field in ("count", "clock") else None
        )
    return timed


def _marks(
    keys: pd.DataFrame, levels: list[str], of_index: list[Part], of_columns: list[Part]
) -> list[str]:
    """The levels that mark trials: all that tell no time, but for one that numbers the rows."""
    whole = np.zeros(len(keys), dtype=np.int32)
    times = {part.column for part in of_index if part.sure}
    timed = _timed(of_index, of_columns, whole)
    marks = [
        name
        for name in levels
        if name not in times and name not in (timed.columns if timed else ())
    ]
    if timed and not choice.has_repeats(timed, whole) and choice.is_dated(timed):
        marks = [name for name in marks if _cuts_dates(keys[name], timed)]
    if len(levels) == 1 and (
        keys[levels[0]].dtype.kind in "iuf" and not units.named_like_unit(levels[0])
    ):
        return []
    if len(levels) == 1 and marks and not units.named_like_unit(marks[0]):
        marks = marks if units.in_blocks(pd.factorize(keys[marks[0]])[0]) else []
    # The likeliest row number goes first: the innermost level of numbers that names no unit.
    spare = sorted(
        marks,
        key=lambda n: (units.named_like_unit(n), keys[n].dtype.kind not in "iuf", -levels.index(n)),
    )
    marks = [name for name in marks if keys[name].nunique() <= len(keys) / 2]
    while marks and units.trials_by(keys, marks).max() + 1 > len(keys) / 2:
        marks.remove(next(name for name in spare if name in marks))
    return marks


def _cuts_dates(level: pd.Series, timed: Timed) -> bool:
    """Where no date repeats, units come in blocks. So do months, which are no units."""
    fields = (getattr(timed.clock.times, field, ()) for field in ("quarter", "month", "day"))
    is_field = any(np.array_equal(level, values) for values in fields)
    return units.in_blocks(pd.factorize(level)[0]) and not is_field


def _on_left_out(stamped: list[str], marks: list[str], trials: Ints) -> Iterator[Diagnosis]:
    if stamped:
        names = list(dict.fromkeys(stamped))
        yield note("reading", f"Left out {listed(names)}: dates and times are not series.")
    if marks:
        count = trials.max() + 1
        message = f"Took {listed(marks)} to mark {count} trials. No lag crosses their borders."
        yield note("reading", message)


def _on_times_as_series(timed: Timed) -> Diagnosis:
    message = (
        f"Column {listed(timed.columns)} looks like the time, but is taken as a series. Move it to "
        f"the index with set_index({timed.columns!r}), after any column of units."
    )
    return warning("roles", message, timed.columns)


def _for_frames(message: str) -> str:
    """The cause of a refusal, without the remedies that only the reader of files has."""
    cause = re.split(r"(?<=\.) (?=[A-Z])", message)[0]
    return f"{cause} {_FOR_TIMES}"


def _on_unread(
    keys: pd.DataFrame, parts: list[Part], timed: Timed | None, trials: Ints
) -> list[Diagnosis]:
    """A faulty cell is forgiven with a warning, if the times around it run forward."""
    try:
        doubts = choice.doubts_on_unread(parts, timed, trials)
    except InputError as error:
        name = next(part.column for part in parts if part.values is error)
        if not _seems_forward(name, keys[name], trials):
            raise InputError(_for_frames(str(error))) from None
        doubts = [warning("time", str(error))]
    return [replace(doubt, message=_for_frames(doubt.message)) for doubt in doubts]


def _seems_forward(name: str, column: pd.Series, trials: Ints) -> bool:
    known = np.flatnonzero(column.notna())
    for rows in (known, known[:20], known[-20:]):
        if timed := assembled(parts_of(name, column.iloc[rows], trials[rows]), trials[rows]):
            return choice.runs_forward(timed, trials[rows])
    return False


def _on_nameless(finding: str) -> Diagnosis:
    """Numbers such as 1900 may be years, or what is left of a long frame's row numbers."""
    message = (
        f"The index has no name, and {finding}. If it holds years, name it year. If it only numbers "
        "the rows, use reset_index(drop=True)."
    )
    return warning("time", message)


def _by_time(
    series: Recording, keys: pd.DataFrame, levels: list[str], timed: Timed, trials: Ints
) -> Recording:
    first = timed.parts[0]
    is_forward = choice.runs_forward(timed, trials)
    remarks = [replace(d, message=_for_frames(d.message)) for d in choice.remarks_on(timed, trials)]
    if first.column == INDEX and keys[INDEX].dtype.kind in "iu" and first.field == "year":
        is_even = np.ptp(np.diff(timed.clock.ticks)) == 0 if len(trials) > 1 else True
        if is_forward and not is_even:
            return diagnosed(
                series, [_on_nameless("has skips, but its rows count as one step each")]
            )
        if not is_forward:
            remarks.append(_on_nameless("was taken for years, by which the rows were sorted"))
    trusted = first.column in levels or are_named_dates(timed)
    try:
        arranged = in_time_order(
            diagnosed(series, remarks), trials, timed.clock, keys[timed.columns], trusted
        )
    except InputError as error:
        if not is_forward:
            raise InputError(
                f"The rows' times do not run forward. {_for_frames(str(error))}"
            ) from None
        grouped = diagnosed(in_trials(series, trials), [warning("time", _for_frames(str(error)))])
        sources = rows_of(grouped).sources
        times = timed.clock.times
        return placed(
            grouped,
            Rows(times if sources is None or times is None else times[sources], sources=sources),
        )
    rows = rows_of(arranged)
    table = arranged.table
    if rows.sources is not None and rows.times is not None:
        table = table.set_axis(rows.times)
    # Only a file or the user sets a rate: it changes the units of spectra and windows.
    return replace(arranged, table=table, rate=None)
