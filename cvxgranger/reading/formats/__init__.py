"""From a file's bytes to cells or arrays. This file tells its kind, and the options that suit it.

- Cells, for the layout to read: `text.py` after `decoding.py`, and `workbook.py`.
- Tables with types: `dataframes.py` (Parquet, Stata).
- Arrays: `npy.py`, and `matlab.py`.
- Signals with events: `edf.py`, `mne_files.py` (FIF, BrainVision), and `matlab_eeg.py` (EEGLAB,
  FieldTrip).
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import given, say

_SIGNATURES = {b"PAR1": "parquet", b"\x93NUMPY": "npy", b"MATLAB ": "mat", b"\xffBIOSEMI": "bdf"}
_SUFFIXES = ("xlsx", "parquet", "npy", "npz", "mat", "edf", "bdf", "fif", "vhdr", "dta")
_HEADERS = {"fdt": ".set", "eeg": ".vhdr", "vmrk": ".vhdr"}  # of the files that cannot stand alone

# The kinds on which each option of `read` acts; "array" is one in memory. The rest act on any kind.
_FILES = ("text", *_SUFFIXES)
_ARRAYS = ("array", "npy", "npz", "mat")
_ACTS_ON = {
    "transpose": _ARRAYS,
    "axes": _ARRAYS,
    "sheet": ("xlsx", "npz", "mat"),
    "decimal": ("text", "xlsx"),
    "encoding": ("text",),
    "time_format": _FILES,
    "shape": _FILES,
    "names_from": _FILES,
    "values_from": _FILES,
}
# With another kind these are refused, since the series would not be the ones that were asked for.
_AS_COLUMNS = "Save a table with one column for each series."
_REFUSALS = {
    "transpose": (say("{transpose} is for arrays."), _AS_COLUMNS),
    "axes": (say("{axes} is for arrays."), _AS_COLUMNS),
    "sheet": (say("{sheet} is for workbooks, .mat and .npz files."), "Leave it out."),
}


def kind_of(path: Path) -> str:
    """What a file is: by its first bytes where they tell, and else by its suffix."""
    if path.exists() and not path.is_file():
        raise InputError("It is a folder or a device. Name a file.", kind="file")
    with path.open("rb") as file:
        start = file.read(8)
    suffix = path.suffix.lower().lstrip(".")
    if path.name.lower().endswith(".fif.gz"):
        return "fif"
    if suffix in _HEADERS and (header := path.with_suffix(_HEADERS[suffix])).is_file():
        raise InputError(
            f"It is only a part of a recording. Name its header, {header.name!r}.", kind="file"
        )
    if start.startswith(b"\xd0\xcf\x11\xe0") or suffix in ("ods", "numbers"):
        raise InputError(
            "It is an old, protected or foreign workbook. Save it as .xlsx or CSV.", kind="file"
        )
    if start.startswith(b"PK\x03\x04"):
        if suffix == "zip":
            raise InputError("It is a zip archive. Unpack it first.", kind="file")
        return "npz" if suffix == "npz" else "xlsx"
    known = (kind for signature, kind in _SIGNATURES.items() if start.startswith(signature))
    return next(known, suffix if suffix in _SUFFIXES else "text")


def checked_options(kind: str, options: Mapping[str, Any]) -> list[Diagnosis]:
    """Refuse or warn of each option that is not None, and cannot act on this kind of file."""
    idle = [name for name in options if options[name] is not None and kind not in _ACTS_ON[name]]
    for name in idle:
        if name in _REFUSALS:
            finding, advice = _REFUSALS[name]
            default = False if name == "transpose" else None
            raise InputError(finding, advice=advice, remedy={name: default})
    return [no_effect(**{name: options[name]}) for name in idle]


def no_effect(**option: Any) -> Diagnosis:
    finding = given(**option) + " has nothing to act on in this kind of file."
    return warning("option", finding, advice="Leave it out.")
