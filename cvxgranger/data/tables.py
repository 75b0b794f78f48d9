"""Frames and arrays of every kind, as pandas tables."""

from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._errors import InputError
from cvxgranger.data.recording import Recording


def as_table(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        unnamed = isinstance(data.columns, pd.RangeIndex)
        return data.rename(columns=lambda k: f"x{k}") if unnamed else data
    if isinstance(data, pd.Series):
        return data.to_frame("x0" if data.name is None else data.name)
    if type(data).__module__.startswith("polars"):
        frame = data.collect() if hasattr(data, "collect") else data
        columns = frame.get_columns() if hasattr(frame, "get_columns") else [frame]
        return pd.DataFrame({column.name or "x0": _from_polars(column) for column in columns})
    listed = isinstance(data, list | tuple)
    try:
        if isinstance(data, dict) or (isinstance(data, np.ndarray) and data.dtype.names):
            return pd.DataFrame(data)
        array = np.array(data, dtype=object) if listed else np.asanyarray(data)
    except ValueError as error:
        raise InputError(f"data is not a table with series of one length: {error}.") from None
    if array.ndim not in (1, 2):
        raise InputError(
            "data must be a path, a frame, an array (time, series), an array (trial, time, series) "
            f"or a list of trials, not {type(data).__name__} of shape {array.shape}."
        )
    if listed and any(isinstance(value, list | tuple) for value in array.flat):
        raise InputError("The rows of data differ in length. Pass trials as a list of arrays.")
    array = array[:, None] if array.ndim == 1 else array
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    return pd.DataFrame(array, columns=[f"x{k}" for k in range(array.shape[1])], copy=False)


def _from_polars(column: Any) -> Any:
    """An Enum keeps its declared levels, sorted as those of any text are."""
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(column.to_numpy(), categories=sorted(column.dtype.categories))
    return column.to_numpy()


def from_array(array: np.ndarray) -> Recording:
    """An array (time, series), or (trial, time, series)."""
    if array.ndim != 3:
        return Recording(as_table(array))
    trials, rows, series = array.shape
    return Recording(as_table(array.reshape(trials * rows, series)), (rows,) * trials)
