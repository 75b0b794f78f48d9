"""Frames and arrays of every kind, as pandas tables."""

from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import warning
from cvxgranger._base.errors import InputError
from cvxgranger.data.recording import Recording, diagnosed
from cvxgranger.reading.axes import Axes, in_usual_order, likelier_axes, usual_axes


def as_table(data: Any) -> pd.DataFrame:
    """pandas accepts big-endian columns, but cannot sort or count them, so they are converted."""
    table = _as_frame(data)
    swapped = {
        name: dtype.newbyteorder("=")
        for name, dtype in table.dtypes.items()
        if isinstance(dtype, np.dtype) and not dtype.isnative
    }
    return table.astype(swapped) if swapped else table


def _as_frame(data: Any) -> pd.DataFrame:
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
        raise InputError(
            f"data is not a table with series of one length: {error}.", kind="reading"
        ) from None
    if array.ndim not in (1, 2):
        raise InputError(
            "data must be a path, a frame, an array (time, series), an array (trial, time, series) "
            f"or a list of trials, not {type(data).__name__} of shape {array.shape}."
        )
    if listed and any(isinstance(value, list | tuple) for value in array.flat):
        raise InputError(
            "The rows of data differ in length. Pass trials as a list of arrays.", kind="reading"
        )
    array = array[:, None] if array.ndim == 1 else array
    if not array.dtype.isnative:  # at once, which is quicker than column by column
        array = array.astype(array.dtype.newbyteorder("="))
    return pd.DataFrame(array, columns=[f"x{k}" for k in range(array.shape[1])], copy=False)


def _from_polars(column: Any) -> Any:
    """An Enum keeps its declared levels, sorted as those of any text are."""
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(column.to_numpy(), categories=sorted(column.dtype.categories))
    return column.to_numpy()


def from_array(array: np.ndarray) -> Recording:
    """An array (time, series) or (trial, time, series), with a warning if it looks otherwise."""
    if array.ndim not in (2, 3):
        return Recording(as_table(array))
    axes = usual_axes(array)
    recording = with_axes(array, axes)
    if (likelier := likelier_axes(array, axes)) is None:
        return recording
    advice = f"Transpose it, or name its axes, as in cvxgranger.read(array, axes={list(likelier)})."
    return diagnosed(recording, [warning("axes", time_elsewhere(axes, likelier), advice=advice)])


def time_elsewhere(axes: Axes, likelier: Axes) -> str:
    place = "first" if likelier[0] == "time" else "last"
    return f"The array was read as ({', '.join(axes)}), but its {place} axis looks like time."


def with_axes(array: np.ndarray, axes: Axes) -> Recording:
    if axes == usual_axes(array) and array.ndim < 3:  # it may be a matrix, or hold records
        return Recording(as_table(array))
    stack = in_usual_order(np.asarray(array) if isinstance(array, np.matrix) else array, axes)
    trials, rows, series = stack.shape
    return Recording(as_table(stack.reshape(trials * rows, series)), (rows,) * trials)
