"""Decide which columns are series, and which give the trial, the time or only a row's number."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._checks import listed, position, positions
from cvxgranger._diagnosis import Diagnosis, messages, note, warning
from cvxgranger._errors import InputError
from cvxgranger._types import Ints
from cvxgranger.data.reading.layout.clocks import TIME, called, finest_clock
from cvxgranger.data.reading.layout.stamps import Clock, clock_of
from cvxgranger.data.reading.layout.timeline import in_time_order
from cvxgranger.data.reading.names import INDEX, left_out
from cvxgranger.data.recording import Recording, diagnosed, diagnoses_of

_MAYBE_TIME = r"t|ts|step|sample|frame|period|epoch|seconds|secs?|ms|.*\b(time|date|timestamp)\b.*"
_TRIAL = (
    r"(trial|subject|subj|participant|replicate|session|epoch|run|segment)( ?(id|no|nr|number))?"
)
_REMARKS = "notes|comments?|remarks?|description|bemerkung(en)?|kommentar"
_ROW_NUMBER = r"index|unnamed \d+|level 0|row ?names?|rows?|obs|id|no|nr|x|1|index level 0"


def _steps(column: pd.Series, trials: Ints) -> np.ndarray:
    """A numeric column's steps within trials; none for any other column."""
    if column.dtype.kind not in "iuf":
        return np.zeros(0)
    order = np.argsort(trials, kind="stable")
    values = column.to_numpy(dtype=float, na_value=np.nan)[order]
    within = np.diff(trials[order]) == 0
    return np.diff(values)[within]


def _counts(column: pd.Series, trials: Ints) -> bool:
    """Whether a column rises or falls in equal steps, but for a rare skip, as no measurement does."""
    steps = _steps(column[:5000], trials[:5000])
    if len(steps) < 8 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    return bool(np.isclose(steps, np.median(steps), rtol=1e-3, atol=0).mean() > 0.95)


def _find_trial(table: pd.DataFrame) -> str | None:
    """A column named as trials are, or a first one within whose blocks the second counts."""
    for k, (name, column) in enumerate(table.items()):
        named_so = called(str(name), _TRIAL)
        leads = k == 0 and table.shape[1] > 2 and not called(str(name), TIME)
        if not (named_so or leads):
            continue
        if column.dtype.kind == "f" and (column[:100] % 1 > 0).any():
            continue
        trials = pd.factorize(column)[0]
        if trials.min() < 0 or trials.max() + 1 > len(table) / 3:
            continue
        in_blocks = (np.diff(trials) >= 0).all()
        if named_so and (in_blocks or _tells_times_apart(table, str(name))):
            return str(name)
        if k == 0 and in_blocks and trials.max() > 0:
            second = table.iloc[:, 1]
            if _counts(second, trials) and second.duplicated().any():
                return str(name)
    return None


def _tells_times_apart(table: pd.DataFrame, name: str) -> bool:
    """Whether times repeat, but never for one value of this column, as in a panel."""
    clocks = [other for other in table if called(str(other), TIME)]
    if not clocks or not table.duplicated(clocks).any():
        return False
    return not table.duplicated([*clocks, name]).any()


def _numbers_rows(name: str, column: pd.Series, trials: Ints) -> bool:
    """The index that pandas or R wrote, or a column called id or the like that never repeats."""
    if name == INDEX:
        measured = column.dtype.kind == "f" and not column.is_monotonic_increasing
        return not measured and column.nunique() > len(column) / 2 / (trials.max() + 1)
    counter = column.dtype.kind not in "iuf" or _counts(column, trials)
    return called(name, _ROW_NUMBER) and counter and column.is_unique


def _time_like(name: str, column: pd.Series, trials: Ints) -> bool:
    if called(name, TIME) or _counts(column, trials):
        return True
    if called(name, _MAYBE_TIME) and len(steps := _steps(column, trials)):
        return bool((steps >= 0).all() or (steps <= 0).all())
    known = column.dropna()
    return (
        known.dtype.kind not in "iufb"
        and known.nunique() > min(12, len(known) / 2)
        and clock_of(known) is not None
    )


class _Roles(NamedTuple):
    """The columns that are no series, by what they are instead."""

    times: list[str]
    numbering: list[str]
    remarks: list[str]


def arrange(
    recording: Recording,
    columns: Sequence[str] | None,
    drop: Sequence[str] | None,
    trial: str | bool | None,
    time: str | bool | None,
) -> Recording:
    """Keep the series, grouped by trial and in order of time, with skipped times as missing rows."""
    table, names = recording.table, recording.names
    notes = list(diagnoses_of(recording))
    wanted = [] if columns is None else [names[k] for k in positions("columns", columns, names)]
    dropped = [names[k] for k in positions("drop", drop, names)] if drop else []
    spare = [name for name in names if name not in wanted and name not in dropped]

    if trial is None and len(recording.lengths) == 1:
        trial = _find_trial(table[[name for name in spare if name != time]])
    trial = names[position("trial", trial, names)] if trial else None
    trials = _trial_of_each_row(recording, trial, notes)

    roles = _roles(table, [name for name in spare if name != trial], trials)
    keys = _time_columns(time, roles.times, names)
    clock, used = _ordering(table, keys, asked=bool(time))
    if clock is None and keys:
        message = (
            f"The times in {listed(keys)} could not order the rows, so the file's order is kept."
        )
        notes.append(warning("time", message))

    no_series = {
        "a time column is not a series": list(dict.fromkeys([*roles.times, *keys])),
        "it only numbers the rows": roles.numbering,
        "it holds remarks": roles.remarks,
        "as asked": dropped,
    }
    kept = _series([name for name in names if name != trial], wanted, no_series, notes)
    notes = [_excused_if_unused(diagnosis, {*kept, *used, trial}) for diagnosis in notes]
    series = replace(recording, table=table if kept == list(names) else table[kept], notes=())
    return in_time_order(diagnosed(series, notes), trials, clock, table[used], trusted=bool(time))


def _trial_of_each_row(recording: Recording, trial: str | None, notes: list[Diagnosis]) -> Ints:
    if not trial:
        return np.repeat(np.arange(len(recording.lengths), dtype=np.int32), recording.lengths)
    trials = pd.factorize(_complete(recording.table, trial))[0]
    message = f"Column {trial!r} marks {trials.max() + 1} trials, and is not a series."
    notes.append(note("reading", message, [trial]))
    return trials


def _roles(table: pd.DataFrame, spare: list[str], trials: Ints) -> _Roles:
    numbering = [name for name in spare[:2] if _numbers_rows(name, table[name], trials)]
    remarks = [name for name in spare if called(name, _REMARKS) and table[name].dtype.kind == "O"]
    times = [name for name in spare if _time_like(name, table[name], trials)]
    # A plain row number says nothing of time: after a sort or a filter it would mislead.
    times = [name for name in times if name not in numbering or table[name].dtype.kind not in "iu"]
    return _Roles(times, [name for name in numbering if name not in times], remarks)


def _time_columns(time: str | bool | None, found: list[str], names: Sequence[str]) -> list[str]:
    if time:
        return [names[position("time", time, names)]]
    return [] if time is False else found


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
        reasons = " ".join(messages(notes))
        raise InputError(f"No series is left. {reasons} Name the series with columns.")
    return kept


def _excused_if_unused(diagnosis: Diagnosis, in_use: set[str | None]) -> Diagnosis:
    """A doubt about a column that plays no part cannot make the result wrong."""
    unused = diagnosis.series and in_use.isdisjoint(diagnosis.series)
    return replace(diagnosis, handled=True) if unused else diagnosis


def _ordering(table: pd.DataFrame, keys: list[str], asked: bool) -> tuple[Clock | None, list[str]]:
    """The clock of the time columns. Those that are so by name or by dates outrank mere counters."""
    keys = [k for k in keys if called(k, TIME) or table[k].dtype.kind not in "iuf"] or keys
    clock, used = finest_clock(pd.DataFrame({name: _complete(table, name) for name in keys}), keys)
    if clock is not None or not asked:
        return clock, used
    if table[keys[0]].dtype.kind not in "iuf":
        raise InputError(f"Column {keys[0]!r} must hold numbers, or dates such as 2001-12-31.")
    return Clock(table[keys[0]].to_numpy(dtype=float)), keys


def _complete(table: pd.DataFrame, name: str) -> pd.Series:
    if table[name].isna().any():
        row = int(np.argmax(table[name].isna())) + 1
        raise InputError(
            f"Column {name!r} is empty in row {row} of the data. Fill it in, or remove that row."
        )
    return table[name]
