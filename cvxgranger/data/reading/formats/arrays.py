"""NumPy and MATLAB arrays."""

from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._checks import listed, position
from cvxgranger._diagnosis import note
from cvxgranger._errors import InputError
from cvxgranger.data.reading import limits
from cvxgranger.data.reading.formats.damage import as_damaged
from cvxgranger.data.recording import Recording, diagnosed
from cvxgranger.data.tables import from_array

_RATES = ("fs", "sfreq", "srate", "rate")


def read_arrays(path: Path, kind: str, sheet: str | None, transpose: bool) -> Recording:
    with as_damaged(kind):
        if kind == "npy":
            return _array(np.load(path, mmap_mode="r", allow_pickle=False), transpose)
        variables = _matlab(path) if kind == "mat" else _npz(path)
        return _variables(variables, sheet, transpose)


def _npz(path: Path) -> dict[str, Any]:
    limits.check_unpacked_size(path, 8 * limits.CELLS)
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def _matlab(path: Path) -> dict[str, Any]:
    from scipy import io

    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            raise InputError("It is in MATLAB's format 7.3. Save it again with save(..., '-v7').")
    limits.check_size(sum(prod(shape) for _, shape, _ in io.whosmat(path)), limits.CELLS, "values")
    variables: dict[str, Any] = {}
    for name, value in io.loadmat(path, simplify_cells=True).items():
        members = value.items() if isinstance(value, dict) else [("", value)]
        variables |= {f"{name}.{field}".strip("."): member for field, member in members}
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _variables(variables: dict[str, Any], sheet: str | None, transpose: bool) -> Recording:
    """The one matrix among the variables, or else their vectors side by side."""
    arrays = {name: value for name, value in variables.items() if _holds_series(value)}
    matrices = [name for name, array in arrays.items() if array.ndim > 1]
    if sheet is not None:
        matrices = [list(arrays)[position("sheet", sheet, list(arrays))]]
    if len(matrices) == 1:
        used = matrices
        recording = _array(arrays[matrices[0]], transpose)
    elif not matrices and len({len(array) for array in arrays.values()}) == 1:
        used = list(arrays)
        recording = Recording(pd.DataFrame(arrays))
    else:
        raise InputError(
            f"It holds the variables {listed(variables)}. Name one array of them as sheet."
        )
    rate = next((name for name, value in variables.items() if _is_rate(name, value)), None)
    if rate is not None:
        recording = replace(recording, rate=float(np.asarray(variables[rate]).item()))
    if others := [name for name in variables if name not in (*used, rate)]:
        message = f"Read {listed(used)}, and left out the variables {listed(others, 99)}."
        recording = diagnosed(recording, [note("reading", message)])
    return recording


def _holds_series(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.size > 1 and value.dtype != object


def _is_rate(name: str, value: Any) -> bool:
    field = name.split(".")[-1]
    return field.lower() in _RATES and np.size(value) == 1


def _array(array: np.ndarray, transpose: bool) -> Recording:
    array = array.swapaxes(-1, -2) if transpose and array.ndim > 1 else array
    if array.ndim > 1 and array.shape[-1] > max(array.shape[-2], 1000):
        raise InputError(
            f"Its shape is {array.shape}, with time along the last axis, it seems. Set transpose."
        )
    return from_array(array)
