"""Decide which columns are series, and which give the trial, the time or only a row's number."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._checks import listed, position, positions
from cvxgranger._errors import InputError
from cvxgranger._types import Ints
from cvxgranger.data.reading.grid import INDEX
from cvxgranger.data.reading.stamps import Clock, clock_of, ticks_of
from cvxgranger.data.reading.timeline import in_time_order
from cvxgranger.data.recording import Recording

_CALENDAR = {
    "year": "year|yr|jahr|année|annee|año|ano|anno",
    "quarter": "quarter|qtr|quartal|trimestre",
    "month": "month|monat|mois|mes",
    "week": "week|woche",
    "day": "day|tag|jour",
    "hour": "hour",
    "minute": "minute",
}
_SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}
_TIME = "|".join(
    [*_CALENDAR.values(), "dates?|datum|fecha|date ?time|times?|zeit|time ?stamps?|time ?step"]
)
_MAYBE_TIME = r"t|ts|step|sample|frame|period|epoch|seconds|secs?|ms|.*\b(time|date|timestamp)\b.*"
_TRIAL = (
    r"(trial|subject|subj|participant|replicate|session|epoch|run|segment)( ?(id|no|nr|number))?"
)
_REMARKS = "notes|comments?|remarks?|description|bemerkung(en)?|kommentar"
_ROW_NUMBER = r"index|unnamed \d+|level 0|row ?names?|rows?|obs|id|no|nr|x|1|index level 0"


def _words(name: str) -> tuple[str, float | None]:
    """A name in plain lower-case words, less a final unit of time, and that unit in seconds."""
    words = re.findall(r"[^\W_]+", name.lower())
    unit = _SECONDS.get(words[-1]) if words else None
    return " ".join(words[:-1] if unit and len(words) > 1 else words), unit


def _called(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, _words(name)[0]))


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
            _called(str(name), _TRIAL)
            or (k == 0 and table.shape[1] > 2 and not _called(str(name), _TIME))
        ):
            continue
        if column.dtype.kind == "f" and (column[:100] % 1 > 0).any():
            continue
        trials = pd.factorize(column)[0]
        if trials.min() < 0 or trials.max() + 1 > len(table) / 3:
            continue
        in_blocks = (np.diff(trials) >= 0).all()
        if _called(str(name), _TRIAL) and (
            in_blocks or any(_called(str(other), _TIME) for other in table)
        ):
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
    return _called(name, _ROW_NUMBER) and counter and column.is_unique


def _time_like(name: str, column: pd.Series, trials: Ints) -> bool:
    if _called(name, _TIME) or _counts(column, trials):
        return True
    if _called(name, _MAYBE_TIME) and len(steps := _steps(column, trials)):
        return bool((steps >= 0).all() or (steps <= 0).all())
    known = column.dropna()
    return (
        known.dtype.kind not in "iufb"
        and known.nunique() > min(12, len(known) / 2)
        and clock_of(known) is not None
    )


def _clock(table: pd.DataFrame, names: list[str]) -> tuple[Clock | None, list[str]]:
    """The finest clock that the time columns give, and those of them that it uses."""
    numeric = [name for name in names if table[name].dtype.kind in "iuf"]
    dated = {name: clock for name in names if (clock := clock_of(table[name])) is not None}
    if len(dated) == 2 and all(
        table[name].dtype.kind not in "mM" for name in dated
    ):  # a date, then a time
        date, time = sorted(dated, key=lambda name: ":" in str(table[name].iloc[0]))
        if (
            joined := clock_of(table[date].astype(str) + " " + table[time].astype(str))
        ) is not None:
            return joined, [date, time]
    if dated:
        name = max(dated, key=lambda name: table[name].nunique())
        return dated[name], [name]
    parts = {
        part: name for name in numeric for part, words in _CALENDAR.items() if _called(name, words)
    }
    if "year" in parts and "month" in parts:
        fields = {
            part: table[name] for part, name in parts.items() if part not in ("quarter", "week")
        }
        dates = pd.to_datetime(pd.DataFrame({"day": 1, **fields}), errors="coerce")
        return (
            (None, [])
            if dates.isna().any()
            else (ticks_of(dates), [parts[part] for part in fields])
        )
    if "year" in parts and "quarter" in parts:
        used = [parts["year"], parts["quarter"]]
        return Clock(table[used].to_numpy(dtype=float) @ np.array([4, 1])), used
    # A month, day or hour alone goes round in circles, so it can order nothing.
    circling = [
        name for part, name in parts.items() if part != "year" and table[name].duplicated().any()
    ]
    usable = [
        name
        for name in numeric
        if name not in circling
        or (len(names) == 1 and parts.get("day") == name and table[name].max() > 31)
    ]
    if not usable:
        return None, []
    name = max(usable, key=lambda name: table[name].nunique())
    if table[name].between(10**7, 3 * 10**7).all():  # dates as 20011231
        dates = pd.to_datetime(
            table[name].astype("int64").astype(str), format="%Y%m%d", errors="coerce"
        )
        if dates.notna().all():
            return ticks_of(dates), [name]
    if table[name].between(150001, 220012).all() and (table[name] % 100).between(1, 12).all():
        return Clock((table[name] // 100 * 12 + table[name] % 100).to_numpy(dtype=float)), [name]
    return Clock(table[name].to_numpy(dtype=float), _words(name)[1]), [name]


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
    remarks = [name for name in spare if _called(name, _REMARKS) and table[name].dtype.kind == "O"]
    times = [name for name in spare if _time_like(name, table[name], trials)]
    # A plain row number says nothing of time: after a sort or a filter it would mislead.
    times = [name for name in times if name not in numbering or table[name].dtype.kind not in "iu"]
    numbering = [name for name in numbering if name not in times]
    keys = [names[position("time", time, names)]] if time else [] if time is False else times
    named = [name for name in keys if _called(name, _TIME) or table[name].dtype.kind not in "iuf"]
    clock, used = _clock(
        pd.DataFrame({name: _complete(table, name) for name in named or keys}), named or keys
    )
    if time and clock is None:
        clock, used = (
            Clock(pd.to_numeric(table[keys[0]], errors="coerce").to_numpy(dtype=float)),
            keys,
        )
        if np.isnan(clock.ticks).any():
            raise InputError(
                f"Column {time!r} must hold numbers, or dates such as 2001-12-31 or 2001Q4."
            )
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
    return in_time_order(series, trials, clock, table[used])


def _complete(table: pd.DataFrame, name: str) -> pd.Series:
    if table[name].isna().any():
        row = int(np.argmax(table[name].isna())) + 1
        raise InputError(
            f"Column {name!r} is empty in row {row} of the data. Fill it in, or remove that row."
        )
    return table[name]
