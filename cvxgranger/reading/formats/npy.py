"""NumPy's arrays, and those among MATLAB's variables."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cvxgranger._base.checks import position
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import either, given, listed, say
from cvxgranger.data.recording import Recording, diagnosed
from cvxgranger.reading import limits
from cvxgranger.reading.arrays import (
    Axes,
    as_table,
    in_usual_order,
    likelier_axes,
    time_elsewhere,
    trials_look_like_series,
    usual_axes,
    with_axes,
)
from cvxgranger.reading.formats import no_effect
from cvxgranger.reading.limits import as_damaged

_RATES = ("fs", "sfreq", "srate", "rate", "fsample")
_MATLAB = ("series", "time", "trial")


class Orientation(NamedTuple):
    """What the user says of an array's axes, and whether MATLAB's custom holds otherwise."""

    axes: Axes | None
    transpose: bool
    matlab: bool = False

    def of(self, array: np.ndarray) -> Axes:
        if self.axes is not None:
            return self.axes
        if array.ndim not in (1, 2, 3):
            raise InputError(
                f"Its shape is {array.shape}.",
                advice=say("Set {axes} to say what each axis is."),
                kind="axes",
            )
        if self.transpose and array.ndim > 1:
            return ("trial", "series", "time")[-array.ndim :]
        return _MATLAB if self.matlab and array.ndim == 3 else usual_axes(array)

    def unused(self) -> list[Diagnosis]:
        """For vectors and datasets, whose axis of time is known."""
        return [no_effect(transpose=True)] if self.transpose else []


def read_numpy(path: Path, kind: str, sheet: str | None, orientation: Orientation) -> Recording:
    with as_damaged(kind):
        if kind == "npy":
            return _array(np.load(path, mmap_mode="r", allow_pickle=False), orientation)
        return from_variables(_npz(path), sheet, orientation)


def _npz(path: Path) -> dict[str, Any]:
    limits.check_unpacked_size(path, 8 * limits.CELLS)
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def from_variables(
    variables: dict[str, Any], sheet: str | None, orientation: Orientation
) -> Recording:
    """The one matrix among the variables, or else their vectors side by side."""
    arrays = {name: value for name, value in variables.items() if holds_series(value)}
    matrices = [name for name, array in arrays.items() if array.ndim > 1]
    if sheet is not None:
        matrices = [list(arrays)[position("sheet", sheet, list(arrays))]]
    if len(matrices) == 1:
        used = matrices
        recording = _array(arrays[matrices[0]], orientation)
    elif not matrices and len({len(array) for array in arrays.values()}) == 1:
        used = list(arrays)
        if orientation.axes is not None:
            raise InputError(
                say("{axes} is for one array, and it holds only vectors."),
                advice="Leave it out.",
                remedy={"axes": None},
            )
        recording = diagnosed(Recording(as_table(arrays)), orientation.unused())
    else:
        raise InputError(
            f"It holds the variables {listed(variables)}.",
            advice="Name one array of them " + either("as sheet.", "with --sheet."),
            kind="reading",
        )
    rate = next((name for name, value in variables.items() if _is_rate(name, value)), None)
    if rate is not None:
        recording = replace(recording, rate=float(np.asarray(variables[rate]).item()))
    if others := [name for name in variables if name not in (*used, rate)]:
        message = f"Read {listed(used)}, and left out the variables {listed(others, 99)}."
        recording = diagnosed(recording, [note("reading", message)])
    return recording


def holds_series(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.size > 1 and value.dtype != object


def _is_rate(name: str, value: Any) -> bool:
    field = name.split(".")[-1]
    return field.lower() in _RATES and np.size(value) == 1


def _array(array: np.ndarray, orientation: Orientation) -> Recording:
    axes = orientation.of(array)
    if orientation.axes is not None or array.ndim == 1:
        return diagnosed(with_axes(array, axes), orientation.unused())
    size = dict(zip(axes, array.shape, strict=True))
    if size["series"] > max(size["time"], 1000):
        raise InputError(
            f"Its shape is {array.shape}, which as ({', '.join(axes)}) is {size['series']} series.",
            advice=say("Set {transpose} if time runs along the last axis, or set {axes}."),
            kind="axes",
        )
    return diagnosed(with_axes(array, axes), _how_it_was_read(array, axes))


def _how_it_was_read(array: np.ndarray, axes: Axes) -> list[Diagnosis]:
    if likelier := likelier_axes(array, axes):
        advice = "Name the axes, such as " + given(axes=likelier) + "."
        return [warning("axes", time_elsewhere(axes, likelier), advice=advice)]
    if array.ndim < 3:
        return []
    start = f"The array of shape {array.shape} was read as ({', '.join(axes)})"
    if axes != _MATLAB:
        return [note("axes", f"{start}.", advice=say("Set {axes} if it is otherwise."))]
    advice = "If the trials come first, use " + given(axes=usual_axes(array)) + "."
    if trials_look_like_series(in_usual_order(array, axes)):
        finding = f"{start}, but its trials move together more than its series do."
        return [warning("axes", finding, advice=advice)]
    return [note("axes", f"{start}, as is MATLAB's custom.", advice=advice)]
