"""Read a file as its owner saved it: bytes, then cells, then typed columns, then rows in time.

- `formats/` opens a file, within `limits.py`, and `layout/` finds the series in it. A table passes
  between them as `cells.py`, and signals with their `events.py`.
- `inputs.py` makes a Recording of whatever a fit is given: a path, `arrays.py` and frames,
  `mne_objects.py`, or several of those. `sequences.py` adds plain lists of labels.
- `binning.py` makes categories of measurements. `examples/` and `bach.py` load sample data.
"""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from cvxgranger._base.checks import check_choice, check_flag, check_positive
from cvxgranger._base.errors import InputError, located
from cvxgranger._base.wording import say
from cvxgranger.data.recording import Recording, diagnosed
from cvxgranger.reading.arrays import checked_axes, with_axes
from cvxgranger.reading.cells import DecimalMark
from cvxgranger.reading.events import Epochs, Marked, as_trials
from cvxgranger.reading.formats import checked_options, kind_of
from cvxgranger.reading.formats.dataframes import read_parquet, read_stata
from cvxgranger.reading.formats.edf import read_edf
from cvxgranger.reading.formats.matlab import read_matlab
from cvxgranger.reading.formats.mne_files import read_brainvision, read_fif
from cvxgranger.reading.formats.npy import Orientation, read_numpy
from cvxgranger.reading.formats.text import read_text
from cvxgranger.reading.formats.workbook import read_workbook
from cvxgranger.reading.layout.grid import table_of
from cvxgranger.reading.layout.roles import arrange
from cvxgranger.reading.layout.shapes import Shape, widened


def read(
    path: str | os.PathLike[str] | np.ndarray,
    *,
    columns: Sequence[str] | None = None,
    trial: str | Sequence[str] | Literal[False] | None = None,
    time: str | Sequence[str] | Literal[False] | None = None,
    time_format: str | None = None,
    rate: float | None = None,
    drop: Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    transpose: bool = False,
    axes: str | Sequence[str] | None = None,
    events: str | int | Sequence[str | int] | None = None,
    epoch: Sequence[float] | None = None,
    shape: Shape | None = None,
    names_from: str | Sequence[str] | None = None,
    values_from: str | None = None,
) -> Recording:
    """Read delimited text, xlsx, Parquet, Stata, a NumPy or MATLAB array, or a file of EEG.

    EEG may be EDF, BDF, FIF, BrainVision, EEGLAB or FieldTrip.
    Whatever is guessed or left out is named in the recording's `notes`, and a file that could mean
    two things is refused. An option that has no effect on this kind of file gets a warning.

    Args:
        path: The file. With `axes`, it may be an array in memory instead.
        columns: The series to keep; by default all but the time, trial and index columns.
        trial: The column or columns that mark the trials. None finds them; False uses none.
        time: The column or columns of the time. None finds them; False keeps the file's order.
        time_format: How the time is written, as for strptime: "%d/%m/%Y %H:%M".
        rate: Samples a second, if the file does not say. Of an EDF file with several rates, it
            takes the channels that have this one.
        drop: Series to leave out.
        sheet: A workbook's sheet, or the variable of a .mat or .npz file.
        decimal: "." or ",", where the numbers leave it open.
        encoding: That of a text file, if it has no mark and is not UTF-8.
        transpose: Whether an array has time along its last axis.
        axes: An array's axes, such as ["trial", "series", "time"]. By default they are (time,
            series) or (trial, time, series), but three axes from MATLAB are (series, time, trial).
        events: The annotations or trigger codes of an EEG file at which to cut trials.
        epoch: Each trial's start and stop, in seconds from its event; by default the event's span.
        shape: "long" (time, name, value), "across" (times in the header) or "wide". None finds it.
        names_from: The columns that name the series, in a table that is not wide.
        values_from: The column that holds a long table's values.
    """
    _check_values(path, rate, decimal, transpose, axes)
    if not isinstance(time_format, str | None):
        raise InputError(
            say("{time_format} must be text such as '%d/%m/%Y', not {}.", repr(time_format))
        )
    orientation = Orientation(None if axes is None else checked_axes(axes), transpose)
    epochs = Epochs.checked(events, epoch)
    options = {
        "transpose": transpose or None,
        "axes": axes,
        "sheet": sheet,
        "decimal": decimal,
        "encoding": encoding,
        "time_format": time_format,
        "shape": shape,
        "names_from": names_from,
        "values_from": values_from,
    }
    if isinstance(path, np.ndarray):
        ignored = checked_options("array", options)
        array = _in_trials(with_axes(path, orientation.of(path)), rate, epochs)
        array = arrange(array, columns, drop, trial or False, time or False)
        return diagnosed(_at_rate(array, rate), ignored)
    file = Path(path).expanduser()
    try:
        kind = kind_of(file)
        ignored = checked_options(kind, options)
        recording: Recording | Marked
        if kind == "text":
            recording = table_of(read_text(file, encoding), decimal)
        elif kind == "xlsx":
            recording = table_of(read_workbook(file, sheet), decimal)
        elif kind == "parquet":
            recording = read_parquet(file)
        elif kind == "dta":
            recording = read_stata(file)
        elif kind in ("npy", "npz"):
            recording = read_numpy(file, kind, sheet, orientation)
        elif kind == "mat":
            recording = read_matlab(file, sheet, orientation)
        elif kind == "fif":
            recording = read_fif(file)
        elif kind == "vhdr":
            recording = read_brainvision(file)
        else:
            recording = read_edf(file, kind, columns, drop, rate)
            drop = None  # done already, since the choice of channels settles the rate
        if isinstance(recording, Marked):  # no channel is taken for a time or a trial unasked
            time = time or False
            trial = trial or False
        recording = _in_trials(recording, rate, epochs)
        time, trial = (_as_list(each, recording.names) for each in (time, trial))
        recording = widened(
            recording, shape, names_from, values_from, time=time, trial=trial, used=(columns, drop)
        )
        recording = arrange(recording, columns, drop, trial, time, time_format=time_format)
    except OSError as error:
        raise InputError(
            f"Cannot open {path}: {error.strerror or error}. Check the path.", kind="file"
        ) from None
    except InputError as error:
        raise located(f"{file.name}:", error) from None
    return diagnosed(_at_rate(recording, rate), ignored)


def _as_list(option: Any, names: Sequence[str]) -> Any:
    """On the command line, "year,month" is two columns, unless one has that name."""
    if isinstance(option, str) and option not in names and "," in option:
        return [name.strip() for name in option.split(",")]
    return option


def _in_trials(content: Recording | Marked, rate: float | None, epochs: Epochs | None) -> Recording:
    if isinstance(content, Marked):
        return as_trials(_at_rate(content.recording, rate), content.marks, epochs)
    if epochs is not None:
        raise InputError(
            say("{events} is for files of EEG, and these data have none."),
            advice="Leave it out.",
            remedy={"events": None, "epoch": None},
        )
    return content


def _at_rate(recording: Recording, rate: float | None) -> Recording:
    return recording if rate is None else replace(recording, rate=rate)


def _check_values(
    path: object, rate: object, decimal: object, transpose: object, axes: object
) -> None:
    named_array = isinstance(path, np.ndarray) and axes is not None
    if not (named_array or isinstance(path, str | os.PathLike)):
        raise InputError(
            f"path must be the name of a file, not a {type(path).__name__}. An array needs its "
            "axes. Pass any other data straight to a fit."
        )
    if rate is not None:
        check_positive("rate", rate)
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    check_flag("transpose", transpose)
    if transpose and axes is not None:
        raise InputError(
            say("{axes} names the axes as they are stored."),
            advice=say("Leave out {transpose}."),
            remedy={"transpose": False},
        )
