"""Turn whatever a fit was given into a Recording."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._checks import listed
from cvxgranger._errors import InputError
from cvxgranger.data.reading import read
from cvxgranger.data.recording import Recording


def as_recording(data: Any) -> Recording:
    """Accept a path, a Recording, a frame, an array, or several of those as trials."""
    if isinstance(data, Recording):
        return data
    if isinstance(data, str | os.PathLike):
        return read(data)
    if isinstance(data, np.ndarray) and data.ndim == 3:
        trials, rows, series = data.shape
        return Recording(_table(data.reshape(trials * rows, series)), (rows,) * trials)
    if isinstance(data, list | tuple) and data and all(map(_is_trial, data)):
        return _join(data)
    table = _table(data)
    dates = [name for name, dtype in table.dtypes.items() if _is_time(dtype)]
    if not dates:
        return Recording(table)
    note = f"Left out {listed(dates)}: dates and times are not series."
    return Recording(table.drop(columns=dates), notes=(note,))


def _is_time(dtype: Any) -> bool:
    return dtype.kind in "mM" or isinstance(dtype, pd.PeriodDtype)


def _is_trial(item: Any) -> bool:
    """Lists of plain values are the rows of one table; anything richer is a trial."""
    if isinstance(item, list | tuple):
        return bool(item) and isinstance(item[0], list | tuple | np.ndarray)
    if isinstance(item, str):
        return os.path.isfile(item)
    return isinstance(item, Recording | os.PathLike | dict) or bool(getattr(item, "shape", ()))


def _table(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        unnamed = isinstance(data.columns, pd.RangeIndex)
        return data.rename(columns=lambda k: f"x{k}") if unnamed else data
    if isinstance(data, pd.Series):
        return data.to_frame("x0" if data.name is None else data.name)
    if type(data).__module__.startswith("polars"):
        frame = data.collect() if hasattr(data, "collect") else data
        columns = frame.get_columns() if hasattr(frame, "get_columns") else [frame]
        return pd.DataFrame({column.name or "x0": column.to_numpy() for column in columns})
    try:
        if isinstance(data, dict | np.ndarray) and (isinstance(data, dict) or data.dtype.names):
            return pd.DataFrame(data)
        array = (
            np.array(data, dtype=object) if isinstance(data, list | tuple) else np.asanyarray(data)
        )
    except ValueError as error:
        raise InputError(f"data is not a table with series of one length: {error}.") from None
    if array.ndim not in (1, 2):
        raise InputError(
            "data must be a path, a frame, an array (time, series), an array (trial, time, series) "
            f"or a list of trials, not {type(data).__name__} of shape {array.shape}."
        )
    if isinstance(data, list | tuple) and any(isinstance(v, list | tuple) for v in array.flat):
        raise InputError("The rows of data differ in length. Pass trials as a list of arrays.")
    array = array[:, None] if array.ndim == 1 else array
    return pd.DataFrame(array, columns=[f"x{k}" for k in range(array.shape[1])], copy=False)


def _join(trials: Sequence[Any]) -> Recording:
    parts = []
    for number, trial in enumerate(trials):
        try:
            parts.append(as_recording(trial))
        except InputError as error:
            raise InputError(f"Trial {number}: {error}") from None
        if set(parts[-1].names) != set(parts[0].names):
            raise InputError(
                f"Trial {number} has the series {listed(parts[-1].names)}, but trial 0 has "
                f"{listed(parts[0].names)}. Every trial needs the same series, as columns."
            )
    rates = {part.rate for part in parts} - {None}
    if len(rates) > 1:
        raise InputError(f"The trials have different rates, {listed(rates)}. Resample them to one.")
    return Recording(
        pd.concat([part.table for part in parts], ignore_index=True),
        tuple(length for part in parts for length in part.lengths),
        rates.pop() if rates else None,
        tuple(dict.fromkeys(note for part in parts for note in part.notes)),
    )


def select(recording: Recording, names: Sequence[str], argument: str) -> Recording:
    """The series of a fit, from new data: by name, or by position if the data have no names."""
    if recording.names == tuple(f"x{k}" for k in range(len(names))) and not set(names) <= set(
        recording.names
    ):
        return replace(recording, table=recording.table.set_axis(list(names), axis=1))
    if absent := [name for name in names if name not in recording.names]:
        raise InputError(f"{argument} lacks the series {listed(absent)}, which the fit needs.")
    return replace(recording, table=recording.table[list(names)])
