"""MATLAB's files, through SciPy or, from format 7.3, through pymatreader."""

from contextlib import suppress
from math import prod
from pathlib import Path
from typing import Any

from cvxgranger._base.checks import optional
from cvxgranger._base.diagnosis import note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import either, listed, say
from cvxgranger.data.recording import Recording, diagnosed
from cvxgranger.reading import limits
from cvxgranger.reading.events import Marked
from cvxgranger.reading.formats.matlab_eeg import (
    Struct,
    cells,
    from_eeglab,
    from_fieldtrip,
    is_cell,
    is_eeglab,
    is_fieldtrip,
)
from cvxgranger.reading.formats.npy import Orientation, from_variables, holds_series
from cvxgranger.reading.limits import as_damaged


def read_matlab(path: Path, sheet: str | None, orientation: Orientation) -> Recording | Marked:
    """A dataset of EEGLAB or FieldTrip if there is one, unless `sheet` names a plain array."""
    with as_damaged("MATLAB"):
        with path.open("rb") as file:
            variables = _hdf5(path) if file.read(10) == b"MATLAB 7.3" else _classic(path)
        if sheet is None and _is_dataset(variables):  # its fields were saved as variables
            return _dataset(variables, path, orientation)
        variables = _with_listed_datasets(variables)
        datasets = [name for name, value in variables.items() if _is_dataset(value)]
        if sheet is None and len(datasets) > 1:
            raise InputError(
                f"It holds the datasets {listed(datasets)}.",
                advice="Name one of them " + either("as sheet.", "with --sheet."),
                kind="reading",
            )
        if sheet is None and not datasets and "ALLEEG" in variables:
            raise InputError(
                "It holds EEGLAB's list ALLEEG. Save each dataset with pop_saveset.", kind="file"
            )
        name = datasets[0] if sheet is None and datasets else sheet
        if name not in datasets:
            return _plain_arrays(_flattened(variables), sheet, orientation)
        recording, marks = _dataset(variables.pop(name), path, orientation)
        message = f"Read {name!r}, and left out the variables {listed(variables, 99)}."
        return Marked(diagnosed(recording, [note("reading", message)] if variables else []), marks)


def _classic(path: Path) -> Struct:
    from scipy import io

    with suppress(TypeError):  # SciPy cannot list a file that holds an object, though it loads one
        sizes = [prod(shape) for _, shape, _ in io.whosmat(path)]
        limits.check_size(sum(sizes), limits.CELLS, "values")
    variables = io.loadmat(path, simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _hdf5(path: Path) -> Struct:
    """Objects, such as tables and dates, are left unread: they would come as meaningless numbers."""
    reader = optional("pymatreader", "matlab")
    sizes, objects = [], set()

    def survey(name: str, item: Any) -> None:
        sizes.append(getattr(item, "size", 0) or 0)
        if "MATLAB_object_decode" in item.attrs and not name.startswith("#"):
            objects.add(name)

    with optional("h5py", "matlab").File(path, "r") as file:
        file.visititems(survey)
    limits.check_size(sum(sizes), limits.CELLS, "values")
    unread = ["#subsystem#", *(name.rpartition("/")[2] for name in objects)]
    variables = reader.read_mat(path, ignore_fields=unread)
    return _by_name(variables | {name.replace("/", "."): None for name in objects})


def _by_name(value: Any) -> Any:
    """pymatreader's order of variables and fields differs from one run to the next."""
    if not isinstance(value, dict):
        return value
    return {name: _by_name(value[name]) for name in sorted(value)}


def _is_dataset(value: Any) -> bool:
    return isinstance(value, dict) and (is_eeglab(value) or is_fieldtrip(value))


def _with_listed_datasets(variables: Struct) -> Struct:
    """Each dataset in a cell array becomes a variable, named as in MATLAB: data{1}."""
    spread: Struct = {}
    for name, value in variables.items():
        items = cells(value) if is_cell(value) and name != "ALLEEG" else []
        if items and all(map(_is_dataset, items)):
            spread |= {f"{name}{{{k}}}": item for k, item in enumerate(items, 1)}
        else:
            spread[name] = value
    return spread


def _dataset(struct: Struct, path: Path, orientation: Orientation) -> Marked:
    if orientation.axes is not None:
        raise InputError(
            say("{axes} is for plain arrays, and this dataset names its own."),
            advice="Leave it out.",
            remedy={"axes": None},
        )
    recording, marks = from_eeglab(struct, path) if is_eeglab(struct) else from_fieldtrip(struct)
    return Marked(diagnosed(recording, orientation.unused()), marks)


def _flattened(variables: Struct) -> Struct:
    """A struct's fields count as variables, named struct.field."""
    flat: Struct = {}
    for name, value in variables.items():
        members = value.items() if isinstance(value, dict) else [("", value)]
        flat |= {f"{name}.{field}".strip("."): member for field, member in members}
    return flat


def _plain_arrays(variables: Struct, sheet: str | None, orientation: Orientation) -> Recording:
    """Beside a larger cell array, the one plain matrix is likely to describe the trials."""
    recording = from_variables(variables, sheet, orientation._replace(matlab=True))
    for name, value in variables.items() if sheet is None else ():
        items = filter(holds_series, cells(value)) if is_cell(value) else ()
        if sum(each.size for each in items) > recording.table.size:
            finding = (
                f"Most of the file's numbers are in the cell array {name!r}, which was not read."
            )
            advice = (
                "If they are the trials, save them as FieldTrip does, in a variable called trial."
            )
            return diagnosed(recording, [warning("reading", finding, advice=advice)])
    return recording
