"""Read a CSV file into a Recording."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from cvxgranger._checks import listed, position, positions
from cvxgranger._errors import InputError
from cvxgranger.data.recording import Recording

_TIME_NAMES = {"date", "datetime", "day", "month", "quarter", "step", "time", "timestamp", "year"}
_MISSING = ["", "NA", "N/A", "NaN", "nan", "#N/A"]  # not "None", which is a fine category


def read(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    trial: str | None = None,
    time: str | None = None,
    rate: float | None = None,
) -> Recording:
    """Read a comma-separated UTF-8 file with one header row and time running down the rows.

    `columns` picks the series. `trial` names a column that says which trial a row belongs to, and
    `time` one that orders the rows. Neither is a series, and nor is a column called date, year,
    quarter, time or the like, unless `columns` asks for it. `rate` is in samples a second.
    """
    table = _parse(Path(path))
    names = list(table.columns)
    roles = {"trial": trial, "time": time}
    keys = [names[position(role, name, names)] for role, name in roles.items() if name is not None]
    for key in keys:
        if table[key].isna().any():
            raise InputError(f"Column {key!r} has a missing value. Fill it in, or drop the row.")
    trials = pd.factorize(table[keys[0]])[0] if trial is not None else np.zeros(len(table), int)
    clock = _clock(table[keys[-1]]) if time is not None else np.arange(len(table))
    rows = np.lexsort([clock, trials])

    notes = []
    if columns is None:
        clocks = [name for name in names if name.lower() in _TIME_NAMES and name not in keys]
        kept = [name for name in names if name not in clocks + keys]
        if clocks:
            notes.append(f"Left out {listed(clocks)}: a time column is not a series.")
    else:
        kept = [names[k] for k in positions("columns", columns, names)]
    if not np.array_equal(rows, np.arange(len(table))):
        notes.append(f"Sorted the rows by {listed(keys)}.")
    table = table[kept].iloc[rows].reset_index(drop=True)
    return Recording(table, tuple(np.bincount(trials)), rate, tuple(notes))


def _clock(column: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy()
    try:
        if column.str.fullmatch(r"\d{4}-?Q[1-4]").all():
            return pd.PeriodIndex(column, freq="Q").to_timestamp().to_numpy()
        return pd.to_datetime(column, format="ISO8601").to_numpy()
    except ValueError:
        raise InputError(
            f"Column {column.name!r} must hold numbers, or dates such as 2001-12-31 or 2001Q4."
        ) from None


def _parse(path: Path) -> pd.DataFrame:
    try:
        header = pd.read_csv(path, header=None, nrows=1, dtype=str, keep_default_na=False).iloc[0]
        table = pd.read_csv(
            path, header=None, skiprows=1, skipinitialspace=True, skip_blank_lines=len(header) > 1,
            keep_default_na=False, na_values=_MISSING, low_memory=False,
        )  # fmt: skip
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise InputError(
            f"{path} is not a UTF-8 CSV file with a header and rows: {error}"
        ) from None
    if len(header) != table.shape[1]:
        raise InputError(f"{path} has {len(header)} names but {table.shape[1]} columns.")
    table.columns = pd.Index(header.str.strip().tolist())
    return Recording(table).table
