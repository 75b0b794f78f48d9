"""Frames and arrays of every kind as pandas tables, and which axis of an array is time."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import say
from cvxgranger.data.recording import Recording, diagnosed

Axes = tuple[str, ...]

_USUAL = ("trial", "time", "series")
_SYNONYMS = {"channel": "series", "epoch": "trial", "sample": "time"}
_WORDS = {word: word for word in _USUAL} | _SYNONYMS
_SAMPLED = 128  # places along an axis, which are enough to judge it
_SHORTEST = 12  # an axis shorter than this cannot show that it is time
_BY_CHANCE = 2  # a generous bound on the dependence of independent series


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


def usual_axes(array: np.ndarray) -> Axes:
    return ("time",) if array.ndim == 1 else _USUAL[-array.ndim :]


def checked_axes(axes: str | Sequence[str]) -> Axes:
    """The user's names, as a list or with commas, in the package's own words."""
    each = axes.split(",") if isinstance(axes, str) else axes
    words = [str(word).strip().lower() for word in each] if isinstance(each, Sequence) else []
    names = tuple(_WORDS.get(word) or _WORDS.get(word.removesuffix("s"), "") for word in words)
    if "" in names or names.count("time") != 1 or names.count("series") > 1:
        raise InputError(
            say(
                "{axes} must call each axis trial, time or series, with one for time and at most "
                "one for the series, not {}.",
                repr(axes),
            )
        )
    return names


def in_usual_order(array: np.ndarray, axes: Axes) -> np.ndarray:
    """The array as (trial, time, series). Several axes of trials become one."""
    if len(axes) != array.ndim:
        raise InputError(
            say("{axes} names {} axes, but the array's shape is {}.", len(axes), array.shape),
            kind="axes",
        )
    places = [[k for k, name in enumerate(axes) if name == role] for role in _USUAL]
    shape = [prod(array.shape[k] for k in group) for group in places]
    return array.transpose([k for group in places for k in group]).reshape(shape)


def likelier_axes(array: np.ndarray, axes: Axes) -> Axes | None:
    """Another reading, if an axis that was not taken for time looks more like it."""
    if array.ndim not in (2, 3) or array.dtype.kind not in "iufb" or min(array.shape) < 1:
        return None
    array = np.asarray(array)
    time = axes.index("time")
    rivals = [k for k in range(array.ndim) if k != time and _looks_like_time(array, k, time)]
    if not rivals:
        return None
    if max(rivals, key=lambda k: _persistence(array, k, time)) == 0:
        return ("time", "series", "trial")[: array.ndim]
    return ("trial", "series", "time")[-array.ndim :]


def _looks_like_time(array: np.ndarray, rival: int, time: int) -> bool:
    """Neighbouring channels are alike too, so the shorter an axis, the more it has to show."""
    length, rows = array.shape[rival], array.shape[time]
    if length < max(_SHORTEST, rows if array.ndim == 2 else rows / 8):
        return False
    along_rival, along_time = _persistence(array, rival, time), _persistence(array, time, rival)
    by_chance = max(0.15, 5 / np.sqrt(array.size))
    if rival == array.ndim - 1 and length >= 4 * rows:  # so long that it needs no other sign
        return along_rival > 0.15 or along_time < along_rival + 0.1
    margin = 0.85 if length >= rows / 2 else 0.4
    return along_rival > by_chance and 1 - along_rival < margin * (1 - along_time)


def _persistence(array: np.ndarray, along: int, across: int) -> float:
    """The size of the correlation between neighbours on an axis, by von Neumann's ratio.

    The values are first standardized `across`, so that a series' level and unit play no part.
    """
    stack = np.moveaxis(np.atleast_3d(array), (along, across), (0, 1))
    if min(stack.shape[:2]) < 2:
        return 0.0
    spread = slice(None, None, -(-stack.shape[2] // 16))
    values = np.ma.masked_invalid(stack[:_SAMPLED, :_SAMPLED, spread].astype(float))
    with np.errstate(all="ignore"):
        values = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
        steps = np.ma.mean((values[1:] - values[:-1]) ** 2)
        ratio = np.ma.divide(steps, 2 * values.var(axis=0, ddof=1).mean())
    return abs(1 - float(np.ma.filled(ratio, 1.0)))


def trials_look_like_series(stack: np.ndarray) -> bool:
    """Whether, in an array (trial, time, series), the trials are far more alike than the series."""
    if stack.dtype.kind not in "iufb" or min(stack.shape) < 2:
        return False
    sample = stack[:32, : 8 * _SAMPLED, :32].astype(float)
    with np.errstate(all="ignore"):
        steps = np.diff(sample, axis=1)
        steps = np.nan_to_num(steps / steps.std(axis=1, keepdims=True), posinf=0, neginf=0)
    trials, _, series = steps.shape
    # An evoked response ties the trials, but it ties the series as much, on fewer values a pair.
    evoked = max(_dependence(steps.T) - _BY_CHANCE, 0) * max(1, series / trials)
    return _dependence(steps) > 4 * (_BY_CHANCE + evoked)


def _dependence(steps: np.ndarray) -> float:
    """The mean of n r^2 over pairs along the first axis and lags 0 to 2: near 1 by chance alone."""
    count, rows, _ = steps.shape
    others = ~np.eye(count, dtype=bool)
    sums = [
        np.tensordot(steps[:, lag:], steps[:, : rows - lag], axes=([1, 2], [1, 2]))[others]
        for lag in range(min(3, rows))
    ]
    return float(np.mean(np.square(sums)) / steps[0].size)
