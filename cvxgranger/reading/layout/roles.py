"""Decide which columns are series, and which give the trial, the time or only a row's number."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import Words, about, listed, say
from cvxgranger.data import units
from cvxgranger.data.names import AS_TRIAL, INDEX, ROW_NUMBER, left_out, named_by
from cvxgranger.data.recording import Recording, diagnosed, diagnoses_of, placed, rows_of
from cvxgranger.data.time import choice, patterns
from cvxgranger.data.time.assembly import assembled
from cvxgranger.data.time.parts import Part, Timed
from cvxgranger.data.time.stated import parts_in_format, stated_time
from cvxgranger.data.time.timeline import in_time_order, in_trials
from cvxgranger.data.time.words import called

Columns = str | Sequence[str] | bool | None  # None finds them, and False uses none

_REMARKS = "notes|comments?|remarks?|description|bemerkung(en)?|kommentar"
_MARKER = r"(marker|trigger|stim|sti)s? ?(channel|\d+)?"
_FOR_UNITS = say("If it does, name that column {}. If not, list it in {columns}.", AS_TRIAL)


class _Order(NamedTuple):
    """What puts the rows in order."""

    marks: list[str]  # the columns of the trials
    trials: Ints
    parts: list[Part]  # of every column that may tell the time
    timed: Timed | None


def arrange(
    recording: Recording,
    columns: Sequence[str] | None,
    drop: Sequence[str] | None,
    trial: Columns,
    time: Columns,
    *,
    time_format: str | None = None,
) -> Recording:
    """Keep the series, grouped by trial and in order of time, with skipped times as missing rows."""
    table, names = recording.table, recording.names
    notes = list(diagnoses_of(recording))
    earlier = len(notes)
    wanted = named_by("columns", columns, names)
    dropped = named_by("drop", drop or None, names)
    stated = named_by("time", time or None, names)
    marks = named_by("trial", trial or None, names)
    if time is False and time_format is not None:
        raise InputError(
            say("{time_format} is for a time column, but {time} is turned off."),
            advice="Leave one out.",
        )
    taken = {*wanted, *dropped, *stated, *marks}
    spare = [name for name in names if name not in taken]

    finds_trials = trial is None and len(recording.lengths) == 1
    if finds_trials:
        marks = units.named_marks(table, spare)
    order = _order(recording, marks, spare, stated, time_format, time is not False)
    if finds_trials:
        order = _with_units(table, order, spare, stated)
    if order.timed and not stated:
        guessed = choice.with_guessed_fields(table, spare, order.timed, order.trials)
        order = order._replace(timed=guessed)
    marks, trials, _, timed = order
    if marks:
        notes.append(_note_on_trials(marks, trials))
    if time is not False:
        notes += _on_time(table, order, [*wanted, *dropped], bool(stated))

    no_series = _no_series(table, order, [name for name in spare if name not in marks], stated)
    kept = _series(
        [n for n in names if n not in marks], wanted, no_series | {"as asked": dropped}, notes
    )
    if finds_trials and not wanted:
        notes += units.doubts_on_units(table, kept, trials, _FOR_UNITS)
    notes += [] if wanted else _doubts_on_markers(table, kept)
    used = timed.columns if timed else []
    in_use = {*kept, *used, *marks}
    notes[:earlier] = [_excused_if_unused(diagnosis, in_use) for diagnosis in notes[:earlier]]
    series = replace(recording, table=table if kept == list(names) else table[kept], notes=())
    series = diagnosed(series, notes)
    if timed is None:
        series = in_trials(series, trials)
    else:
        trusted = bool(stated or time_format) or choice.are_named_dates(timed)
        unused = table[[name for name in spare if name not in in_use]]
        series = in_time_order(series, trials, timed.clock, table[used], trusted, unused)
    # A file's rows are counted as they were read, so where they came from is not kept.
    return placed(
        series, rows_of(series)._replace(units=units.units_of(table, marks, trials), sources=None)
    )


def _note_on_trials(marks: Sequence[str], trials: Ints) -> Diagnosis:
    count = trials.max() + 1
    message = about(
        marks, f"[Column|Columns] {{}} [marks|mark] {count} trials, and [is not a|are not] series."
    )
    return note("reading", message, marks)


def _order(
    recording: Recording,
    marks: list[str],
    spare: list[str],
    stated: list[str],
    time_format: str | None,
    sorts: bool,
) -> _Order:
    table = recording.table
    trials = np.repeat(np.arange(len(recording.lengths), dtype=np.int32), recording.lengths)
    trials = units.trials_by(table, marks) if marks else trials
    spare = [name for name in spare if name not in marks]
    parts = [] if time_format is None else parts_in_format(table, stated or spare, time_format)
    formatted = {part.column for part in parts}
    parts += choice.parts_in(table, [n for n in stated if n not in formatted], trials, stated=True)
    others = choice.parts_in(table, [name for name in spare if name not in formatted], trials)
    # A plain row number says nothing of time: after a sort or a filter it would mislead.
    numbering = [name for name in spare[:2] if _numbers_rows(name, table[name], trials)]
    parts += [part for part in others if part.column not in numbering or _outranks_a_number(part)]
    if formatted:  # stamps in other forms are no rivals
        parts = [
            p if p.column in formatted or p.field != "stamp" else p._replace(field="spare")
            for p in parts
        ]
    order = _Order(marks, trials, parts, None)
    return _timed(table, order, stated) if sorts else order


def _outranks_a_number(part: Part) -> bool:
    if part.field in ("count", "cycle"):
        return bool((part.values % 1).any())
    return part.sure


def _timed(table: pd.DataFrame, order: _Order, stated: list[str]) -> _Order:
    if not stated:
        return order._replace(timed=assembled(order.parts, order.trials))
    own = [part for part in order.parts if part.column in stated]
    return order._replace(timed=stated_time(table, stated, own, order.trials))


def _with_units(table: pd.DataFrame, order: _Order, spare: list[str], stated: list[str]) -> _Order:
    """Times that repeat may be those of several units."""
    timed = order.timed or _restarting(order)
    if timed is None:
        return order
    times = {part.column for part in order.parts if part.sure and part.field != "count"}
    times.update(timed.columns)
    free = [name for name in spare if name not in times and name not in order.marks]
    if order.timed is None:  # with no clock in use, only a name or the first place shows a unit
        free = [name for name in free if units.named_like_unit(name) or name == table.columns[0]]
    marks = units.marks_for_repeats(table, free, order.marks, choice.as_written(timed))
    if marks == order.marks:
        return order
    parts = [part for part in order.parts if part.column not in marks]
    found = _Order(marks, units.trials_by(table, marks), parts, None)
    return _timed(table, found, stated) if order.timed or timed.parts[0].field == "cycle" else found


def _restarting(order: _Order) -> Timed | None:
    """A count too short to be a clock by itself, or a clock that was turned off."""
    with suppress(InputError):
        parts = [
            p._replace(field="count", sure=True) if p.field == "cycle" else p for p in order.parts
        ]
        return assembled(parts, order.trials)
    return None


def _on_time(
    table: pd.DataFrame, order: _Order, passed_over: list[str], is_stated: bool
) -> Iterator[Diagnosis]:
    _, trials, parts, timed = order
    if not is_stated:
        yield from choice.doubts_on_unread(parts, timed, trials)
    if timed:
        yield from timed.diagnoses if is_stated else choice.remarks_on(timed, trials)
        return
    if (first := table.columns[0]) not in passed_over and not _numbers_rows(
        first, table[first], trials
    ):
        yield from choice.doubts_on_falling(first, table[first], trials)
    with suppress(InputError):
        unused = assembled(
            [p for p in choice.parts_in(table, passed_over, trials) if p.sure], trials
        )
        if unused and choice.is_dated(unused) and not choice.runs_forward(unused, trials):
            finding = (
                f"The times in {listed(unused.columns)} do not run forward, but the file's order is "
                "kept."
            )
            yield warning("time", finding, unused.columns, advice=choice.SORT_OR_NOT)


def _no_series(
    table: pd.DataFrame, order: _Order, spare: list[str], stated: list[str]
) -> dict[str, list[str]]:
    """The columns that are no series, by the reason."""
    times = list(
        dict.fromkeys([*choice.time_columns(order.parts, order.timed, order.trials), *stated])
    )
    rest = [name for name in spare if name not in times]
    numbering = [n for n in spare[:2] if n in rest and _numbers_rows(n, table[n], order.trials)]
    remarks = [name for name in rest if called(name, _REMARKS) and table[name].dtype.kind == "O"]
    rest = [name for name in rest if name not in numbering and name not in remarks]
    return {
        "a time column is not a series": times,
        "it only numbers the rows": numbering,
        "it holds remarks": remarks,
        "it only describes the trial": units.describing(table, rest, order.trials)
        if order.marks
        else [],
    }


def _doubts_on_markers(table: pd.DataFrame, names: list[str]) -> Iterator[Diagnosis]:
    for name in names:
        if called(name, _MARKER) and table[name].dtype.kind in "iuf":
            finding = f"Column {name!r} looks like a recorder's markers, but is taken as a series."
            advice = say("If it is none, leave it out with {drop}.")
            if (table[name].fillna(0) == 0).mean() > 0.8:
                yield warning("roles", finding, [name], advice=advice)


def _numbers_rows(name: str, column: pd.Series, trials: Ints) -> bool:
    """The index that pandas or R wrote, or a column called id or the like that never repeats."""
    if name == INDEX:
        measured = column.dtype.kind == "f" and not patterns.runs_one_way(column.to_numpy(), trials)
        return not measured and column.nunique() > len(column) / 2 / (trials.max() + 1)
    if not called(name, ROW_NUMBER) or not column.is_unique:
        return False
    is_number = column.dtype.kind in "iuf"
    return not is_number or patterns.counts(column.to_numpy(float, na_value=np.nan), trials)


def _series(
    names: list[str], wanted: list[str], no_series: dict[str, list[str]], notes: list[Diagnosis]
) -> list[str]:
    """Those of `names` that have no other role and, if any are `wanted`, are among them."""
    free = set(names).difference(*no_series.values())
    kept = [name for name in wanted or names if name in free]
    unwanted = free.difference(kept)
    notes += left_out(no_series)
    notes += left_out({"not among the columns asked for": [n for n in names if n in unwanted]})
    if not kept:
        finding: Words = "No series is left."
        for reason in notes:
            finding = finding + " " + reason.words
        advice = say("Name the series with {columns}.")
        raise InputError(finding, advice=advice, kind="roles", series=names)
    return kept


def _excused_if_unused(diagnosis: Diagnosis, in_use: set[str]) -> Diagnosis:
    """A doubt about the cells of a column that plays no part cannot make the result wrong."""
    unused = diagnosis.series and in_use.isdisjoint(diagnosis.series)
    return replace(diagnosis, handled=True) if unused else diagnosis
