"""Read a file as its owner saved it: bytes, then cells, then typed columns, then rows in time."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from cvxgranger._checks import check_choice, check_flag
from cvxgranger._errors import InputError
from cvxgranger.data.reading.formats import (
    arrays,
    detection,
    edf,
    fif,
    parquet,
    stata,
    text,
    workbook,
)
from cvxgranger.data.reading.layout.grid import table_of
from cvxgranger.data.reading.layout.roles import arrange
from cvxgranger.data.reading.layout.shapes import Shape, widened
from cvxgranger.data.reading.rows import DecimalMark
from cvxgranger.data.recording import Recording

_ARRAYS = ("npy", "npz", "mat")
_SIGNALS = ("edf", "bdf", "fif")


def read(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    trial: str | Literal[False] | None = None,
    time: str | Literal[False] | None = None,
    rate: float | None = None,
    drop: Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    transpose: bool = False,
    shape: Shape | None = None,
    names_from: str | Sequence[str] | None = None,
    values_from: str | None = None,
) -> Recording:
    """Read delimited text, xlsx, Parquet, a NumPy or MATLAB array, EDF, BDF or MNE's FIF.

    Whatever is guessed or left out is named in the recording's `notes`, and a file that could mean
    two things is refused.

    Args:
        columns: The series to keep; by default all but the time, trial and index columns.
        trial: The column that says which trial a row belongs to. None finds it; False uses none.
        time: The column that orders the rows. None finds it; False keeps the file's order.
        rate: Samples a second, if the file does not say.
        drop: Series to leave out.
        sheet: A workbook's sheet, or the variable of a .mat or .npz file.
        decimal: "." or ",", where the numbers leave it open.
        encoding: That of a text file, if it has no mark and is not UTF-8.
        transpose: Whether an array has time along its last axis.
        shape: "long" (time, name, value), "across" (times in the header) or "wide". None finds it.
        names_from: The columns that name the series, in a table that is not wide.
        values_from: The column that holds a long table's values.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}.")
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    check_flag("transpose", transpose)
    file = Path(path).expanduser()
    try:
        kind = detection.kind_of(file)
        _check_options(kind, sheet, transpose)
        if kind == "text":
            recording = table_of(text.read_text(file, encoding), decimal)
        elif kind == "xlsx":
            recording = table_of(workbook.read_workbook(file, sheet), decimal)
        elif kind == "parquet":
            recording = parquet.read_parquet(file)
        elif kind == "dta":
            recording = stata.read_stata(file)
        elif kind in _ARRAYS:
            recording = arrays.read_arrays(file, kind, sheet, transpose)
        elif kind == "fif":
            recording = fif.read_fif(file)
        else:
            recording = edf.read_edf(file, kind, columns, drop)
            drop = None  # done already, since the choice of channels settles the rate
        if kind in _SIGNALS:  # no channel is taken for a time or a trial unasked
            time = time or False
            trial = trial or False
        recording = widened(
            recording, shape, names_from, values_from, time=time, trial=trial, used=(columns, drop)
        )
        recording = arrange(recording, columns, drop, trial, time)
    except OSError as error:
        raise InputError(
            f"Cannot open {path}: {error.strerror or error}. Check the path."
        ) from None
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
    return recording if rate is None else replace(recording, rate=rate)


def _check_options(kind: str, sheet: str | None, transpose: bool) -> None:
    if transpose and kind not in _ARRAYS:
        raise InputError("transpose is for arrays. Save a table with one column for each series.")
    if sheet is not None and kind not in ("xlsx", "npz", "mat"):
        raise InputError("sheet is for workbooks, .mat and .npz files. Leave it out.")
