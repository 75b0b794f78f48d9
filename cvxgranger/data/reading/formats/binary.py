"""Workbooks, Parquet, and NumPy and MATLAB arrays, each through its own library."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from math import prod
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._checks import listed, position
from cvxgranger._errors import InputError
from cvxgranger.data.reading import limits
from cvxgranger.data.reading.layout.grid import INDEX, table_of
from cvxgranger.data.recording import Recording
from cvxgranger.data.tables import from_array

_SIGNATURES = {b"PAR1": "parquet", b"\x93NUMPY": "npy", b"MATLAB ": "mat", b"\xffBIOSEMI": "bdf"}
_SUFFIXES = ("xlsx", "parquet", "npy", "npz", "mat", "edf", "bdf", "fif")
_RATES = ("fs", "sfreq", "srate", "rate")


def kind_of(path: Path) -> str:
    """What a file is: by its first bytes where they tell, and else by its suffix."""
    if path.exists() and not path.is_file():
        raise InputError("It is a folder or a device. Name a file.")
    with path.open("rb") as file:
        start = file.read(8)
    suffix = path.suffix.lower().lstrip(".")
    if start.startswith(b"\xd0\xcf\x11\xe0") or suffix in ("ods", "numbers"):
        raise InputError("It is an old, protected or foreign workbook. Save it as .xlsx or CSV.")
    if start.startswith(b"PK\x03\x04"):
        if suffix == "zip":
            raise InputError("It is a zip archive. Unpack it first.")
        return "npz" if suffix == "npz" else "xlsx"
    known = (kind for signature, kind in _SIGNATURES.items() if start.startswith(signature))
    return next(known, suffix if suffix in _SUFFIXES else "text")


def optional(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f'This needs {module}. Install cvxgranger\'s {extra!r} extra: pip install ".[{extra}]" in '
            "its folder."
        ) from None


@contextmanager
def as_damaged(kind: str) -> Iterator[None]:
    """The readers fail on a broken file in ways too many to list, and all mean the same."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"It is truncated, damaged or no {kind} file ({str(error)[:200]}). Copy or export it again."
        ) from None


def read_binary(
    path: Path, kind: str, sheet: str | None, decimal: str | None, transpose: bool
) -> Recording:
    with as_damaged(kind):
        if zipfile.is_zipfile(path) and kind in ("xlsx", "npz"):
            with zipfile.ZipFile(path) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            limits.check_size(
                unpacked, limits.WORKBOOK_BYTES if kind == "xlsx" else 8 * limits.CELLS, "bytes"
            )
        if kind == "xlsx":
            return _workbook(path, sheet, decimal)
        if kind == "parquet":
            return _parquet(path)
        if kind == "npy":
            return _array(np.load(path, mmap_mode="r", allow_pickle=False), transpose)
        if kind == "mat":
            return _variables(_matlab(path), sheet, transpose)
        with np.load(path, allow_pickle=False) as arrays:
            return _variables(dict(arrays), sheet, transpose)


def _workbook(path: Path, sheet: str | None, decimal: str | None) -> Recording:
    import openpyxl

    with path.open("rb") as file:  # given a name, openpyxl would go by its suffix
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        names = [page.title for page in book.worksheets]
        for page in book.worksheets:
            page.reset_dimensions()  # some writers state them wrongly
        chosen = names if sheet is None else [names[position("sheet", sheet, names)]]
        pages = {name: list(book[name].iter_rows(values_only=True)) for name in chosen}
    name = max(pages, key=lambda name: (len(pages[name]) > 10, book[name].sheet_state == "visible"))
    others = [other for other in pages if other != name and pages[other]]
    notes = [f"Read the sheet {name!r}, and not {listed(others)}. Set sheet for another."] * bool(
        others
    )
    width = max(map(len, pages[name]), default=0)
    limits.check_size(width * len(pages[name]), limits.CELLS / 10, "cells")

    def cells(row: tuple[Any, ...]) -> list[str]:
        # The exponent keeps a true number from being read as thousands.
        text = ["" if v is None else f"{v:.17e}" if isinstance(v, float) else str(v) for v in row]
        return text + [""] * (width - len(row))

    return table_of(enumerate(map(cells, pages[name]), 1), decimal, "\t", notes)


def _parquet(path: Path) -> Recording:
    file = optional("pyarrow.parquet", "parquet").ParquetFile(path)
    limits.check_size(file.metadata.num_rows * file.metadata.num_columns, limits.CELLS, "values")
    table = file.read().to_pandas()
    if not isinstance(table.index, pd.RangeIndex) or table.index.name:
        table = table.reset_index(names=[name or INDEX for name in table.index.names])
    return Recording(table)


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
    arrays = {
        k: v
        for k, v in variables.items()
        if isinstance(v, np.ndarray) and v.size > 1 and v.dtype != object
    }
    matrices = [name for name, array in arrays.items() if array.ndim > 1]
    if sheet is not None:
        matrices = [list(arrays)[position("sheet", sheet, list(arrays))]]
    if len(matrices) == 1:
        recording, used = _array(arrays[matrices[0]], transpose), matrices
    elif not matrices and len({len(array) for array in arrays.values()}) == 1:
        recording, used = Recording(pd.DataFrame(arrays)), list(arrays)
    else:
        raise InputError(
            f"It holds the variables {listed(variables)}. Name one array of them as sheet."
        )
    rates = [
        k for k, v in variables.items() if k.split(".")[-1].lower() in _RATES and np.size(v) == 1
    ][:1]
    others = [name for name in variables if name not in (*used, *rates)]
    return replace(
        recording,
        rate=float(np.asarray(variables[rates[0]]).item()) if rates else None,
        notes=(f"Read {listed(used)}, and left out the variables {listed(others, 99)}.",)
        * bool(others),
    )


def _array(array: np.ndarray, transpose: bool) -> Recording:
    array = array.swapaxes(-1, -2) if transpose and array.ndim > 1 else array
    if array.ndim > 1 and array.shape[-1] > max(array.shape[-2], 1000):
        raise InputError(
            f"Its shape is {array.shape}, with time along the last axis, it seems. Set transpose."
        )
    return from_array(array)
