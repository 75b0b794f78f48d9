"""Decide which columns are series, and which give the trial, the time or only a row's number."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._checks import listed, position, positions
from cvxgranger._errors import InputError
from cvxgranger._types import Ints
from cvxgranger.data.reading.layout.clocks import TIME, called, finest_clock
from cvxgranger.data.reading.layout.grid import INDEX
from cvxgranger.data.reading.layout.stamps import Clock, clock_of
from cvxgranger.data.reading.layout.timeline import in_time_order
from cvxgranger.data.recording import Recording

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
    return np.diff(column.to_numpy(dtype=float, na_value=np.nan)[order])[
        np.diff(trials[order]) == 0
    ]


def _counts(column: pd.Series, trials: Ints) -> bool:
    """Whether a column rises or falls in equal steps, but for a rare skip, as no measurement does."""
    steps = _steps(column[:5000], trials[:5000])
    if len(steps) < 8 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    return bool(np.isclose(steps, np.median(steps), rtol=1e-3, atol=0).mean() > 0.95)


def _find_trial(table: pd.DataFrame) -> str | None:
    """A column named as trials are, or a first one within whose blocks the second counts."""
    for k, (name, column) in enumerate(table.items()):
        if not (
            called(str(name), _TRIAL)
            or (k == 0 and table.shape[1] > 2 and not called(str(name), TIME))
        ):
            continue
        if column.dtype.kind == "f" and (column[:100] % 1 > 0).any():
            continue
        trials = pd.factorize(column)[0]
        if trials.min() < 0 or trials.max() + 1 > len(table) / 3:
            continue
        in_blocks = (np.diff(trials) >= 0).all()
        clocks = [other for other in table if called(str(other), TIME)]
        panel = (
            bool(clocks)
            and table.duplicated(clocks).any()
            and not table.duplicated([*clocks, name]).any()
        )
        if called(str(name), _TRIAL) and (in_blocks or panel):
            return str(name)
        if (
            k == 0
            and in_blocks
            and trials.max()
            and _counts(table.iloc[:, 1], trials)
            and table.iloc[:, 1].duplicated().any()
        ):
            return str(name)
    return None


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


def arrange(
    recording: Recording,
    columns: Sequence[str] | None,
    drop: Sequence[str] | None,
    trial: Any,
    time: Any,
) -> Recording:
    """Keep the series, grouped by trial and in order of time, with skipped times as missing rows."""
    table, names, notes = recording.table, recording.names, list(recording.notes)
    wanted = None if columns is None else [names[k] for k in positions("columns", columns, names)]
    dropped = [names[k] for k in positions("drop", drop, names)] if drop else []
    spare = [name for name in names if name not in (wanted or ()) and name not in dropped]

    if trial is None and len(recording.lengths) == 1:
        trial = _find_trial(table[[name for name in spare if name != time]])
    trial = names[position("trial", trial, names)] if trial else None
    trials: Ints = np.repeat(np.arange(len(recording.lengths), dtype=np.int32), recording.lengths)
    if trial:
        trials = pd.factorize(_complete(table, trial))[0]
        notes.append(f"Column {trial!r} marks {trials.max() + 1} trials, and is not a series.")

    spare = [name for name in spare if name != trial]
    numbering = [name for name in spare[:2] if _numbers_rows(name, table[name], trials)]
    remarks = [name for name in spare if called(name, _REMARKS) and table[name].dtype.kind == "O"]
    times = [name for name in spare if _time_like(name, table[name], trials)]
    # A plain row number says nothing of time: after a sort or a filter it would mislead.
    times = [name for name in times if name not in numbering or table[name].dtype.kind not in "iu"]
    numbering = [name for name in numbering if name not in times]
    keys = [names[position("time", time, names)]] if time else [] if time is False else times
    clock, used = _ordering(table, keys, asked=bool(time))
    if clock is None and keys:
        notes.append(
            f"The times in {listed(keys)} could not order the rows, so the file's order is kept."
        )

    times = list(dict.fromkeys([*times, *keys]))
    roles = {
        "a time column is not a series": times,
        "it only numbers the rows": numbering,
        "it holds remarks": remarks,
        "as asked": dropped,
    }
    left_out = {trial, *times, *numbering, *remarks, *dropped}
    kept = [name for name in wanted or names if name not in left_out]
    roles["not among the columns asked for"] = [
        name for name in names if name not in {*kept, *left_out}
    ]
    notes += [f"Left out {listed(group, 99)}: {why}." for why, group in roles.items() if group]
    if not kept:
        raise InputError(f"No series is left. {' '.join(notes)} Name the series with columns.")
    series = replace(
        recording, table=table if kept == list(names) else table[kept], notes=tuple(notes)
    )
    return in_time_order(series, trials, clock, table[used], trusted=bool(time))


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
