"""How a file was read, for `cvxgranger inspect`."""

from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, warnings_first
from cvxgranger._base.wording import listed, printable
from cvxgranger.data.recording import Recording, diagnoses_of, rows_of

_MOST_SERIES = 70
_SHOWN_SERIES = 8  # in the first and last rows


def series_table(recording: Recording) -> pd.DataFrame:
    records = [
        (name, _values(column), int(column.isna().sum()))
        for name, column in recording.table.items()
    ]
    return pd.DataFrame(records, columns=["series", "values", "missing"])


def _values(column: pd.Series) -> str:
    known = column.dropna()
    if known.empty:
        return "none"
    if known.dtype.kind in "iuf":
        return f"numbers from {known.min():.6g} to {known.max():.6g}"
    return f"labels {listed(known.unique().tolist(), 4)}"


def _time_labels(recording: Recording, rows: list[int]) -> list[str] | None:
    times = rows_of(recording).times
    return None if times is None else [str(each) for each in times[rows].astype(str)]


def _span(recording: Recording) -> list[str] | None:
    """The earliest time and the latest, in any trial."""
    if (times := rows_of(recording).times) is None:
        return None
    return _time_labels(recording, [int(times.argmin()), int(times.argmax())])


def whole_table(recording: Recording) -> pd.DataFrame:
    """With a column for the trial and one for the time, where there are any."""
    times, units = rows_of(recording)[:2]
    marks = {}
    if len(recording.lengths) > 1:
        names = pd.RangeIndex(len(recording.lengths)) if units is None else units.to_flat_index()
        marks["trial"] = names.repeat(recording.lengths)
    if times is not None:
        marks["time"] = times
    return pd.concat([pd.DataFrame(marks), recording.table.reset_index(drop=True)], axis=1)


def as_json(diagnosis: Diagnosis) -> dict[str, Any]:
    return {
        "kind": diagnosis.kind,
        "message": diagnosis.worded(shell=True),
        "series": diagnosis.series,
        "handled": diagnosis.handled,
        "rows": diagnosis.rows,
        "remedy": diagnosis.remedy,
    }


def as_record(recording: Recording) -> dict[str, Any]:
    diagnoses = warnings_first(diagnoses_of(recording))
    return {
        "series": series_table(recording).to_dict("records"),
        "rows": len(recording.table),
        "lengths": recording.lengths,
        "rate": recording.rate,
        "time": _span(recording),
        "diagnoses": [as_json(diagnosis) for diagnosis in diagnoses],
    }


def as_text(recording: Recording) -> str:
    table, span = recording.table, _span(recording)
    complete = int(table.notna().all(axis=1).sum())
    facts = {
        "series": str(len(recording.names)),
        "rows": f"{len(table)}" + f", of which {complete} are complete" * (complete < len(table)),
        "trials": _trials(recording),
        "time": "none was read" if span is None else f"from {span[0]} to {span[1]}",
        "order": "the file's own" if span is None else "by time, from the oldest to the newest",
        **({"rate": f"{recording.rate:g} Hz"} if recording.rate else {}),
    }
    series = series_table(recording).map(lambda cell: printable(str(cell)))
    blocks = [
        "\n".join(f"{name:<7} {printable(value)}" for name, value in facts.items()),
        series.to_string(index=False, max_rows=_MOST_SERIES),
        _ends(recording),
    ]
    return "\n\n".join(blocks)


def _trials(recording: Recording) -> str:
    lengths, units = recording.lengths, rows_of(recording).units
    if len(lengths) == 1:
        return "1"
    rows = f"{min(lengths)}" + f" to {max(lengths)}" * (max(lengths) > min(lengths))
    names = "" if units is None else f": {listed(units.tolist(), 4)}"
    return f"{len(lengths)}, of {rows} rows{names}"


def _ends(recording: Recording) -> str:
    """The first three rows and the last two, as a model gets them."""
    count = len(recording.table)
    rows = np.unique(np.clip([0, 1, 2, count - 2, count - 1], 0, count - 1)).tolist()
    ends = recording.table.iloc[rows, :_SHOWN_SERIES].map(_cell).rename(columns=printable)
    ends.index = pd.Index(_time_labels(recording, rows) or rows)
    lines = ends.to_string().splitlines()
    return "\n".join([*lines[:4], "...", *lines[4:]] if count > len(rows) else lines)


def _cell(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else printable(str(value))
