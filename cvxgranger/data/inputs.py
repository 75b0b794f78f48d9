"""Turn whatever a fit was given into a Recording."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from cvxgranger._checks import listed
from cvxgranger._diagnosis import note, warning
from cvxgranger._errors import InputError
from cvxgranger._types import FilePath
from cvxgranger.data.mne_objects import from_mne, is_mne
from cvxgranger.data.reading import read
from cvxgranger.data.reading.layout.stamps import is_time, ticks_of
from cvxgranger.data.recording import Recording, calendar_of, dated, diagnosed, diagnoses_of
from cvxgranger.data.states import numbers_then_text
from cvxgranger.data.tables import as_table, from_array


class _Shaped(Protocol):
    """An array, or a frame or series of pandas or polars."""

    @property
    def shape(self) -> Any: ...


class _LazyFrame(Protocol):
    def collect(self) -> Any: ...


class _MneData(Protocol):
    def get_channel_types(self) -> Any: ...


# A mapping holds series by name, and a sequence holds rows or trials.
Data: TypeAlias = (
    Recording | FilePath | _Shaped | _LazyFrame | _MneData | Mapping[str, Any] | Sequence[Any]
)


def as_recording(data: Data) -> Recording:
    """Accept a path, a Recording, a frame, an array, or several of those as trials."""
    if isinstance(data, Recording):
        return data
    if isinstance(data, str | os.PathLike):
        return read(data)
    if is_mne(data):
        return from_mne(data)
    if isinstance(data, np.ndarray):
        return from_array(data)
    if isinstance(data, list | tuple) and data and all(map(_is_trial, data)):
        return _join(data)
    return _without_dates(as_table(data))


def _without_dates(table: pd.DataFrame) -> Recording:
    dates = [name for name, dtype in table.dtypes.items() if is_time(dtype)]
    diagnoses = []
    if dates:
        message = f"Left out {listed(dates)}: dates and times are not series."
        diagnoses.append(note("reading", message))
    if isinstance(table.index, pd.MultiIndex):
        message = (
            f"The index has the levels {listed(table.index.names)}, but the rows were taken as "
            "one trial. If a level marks units, pass a list of frames, one for each."
        )
        diagnoses.append(warning("reading", message))
    recording = diagnosed(Recording(table.drop(columns=dates)), diagnoses)
    if is_time(table.index.dtype):
        return _with_stamps(recording, table.index.to_series())
    return _with_stamps(recording, table[dates[0]]) if len(dates) == 1 else recording


def _with_stamps(recording: Recording, stamps: pd.Series) -> Recording:
    """A frame's rows stay as its owner put them, so its time stamps are only checked."""
    clock = ticks_of(stamps.dropna())
    steps = np.diff(clock.ticks)
    if (steps < 0).any():
        raise InputError(
            "The rows' time stamps do not run forward. Sort the rows from the oldest to the newest, "
            "or pass separate trials as a list."
        )
    if not len(steps):
        return recording
    usual = np.median(steps)
    uneven = np.count_nonzero(np.abs(steps - usual) > usual / 2)
    message = (
        f"{uneven} steps between time stamps are uneven, but count as one lag each. If rows "
        "are missing, put them in as NaN, for instance with asfreq."
    )
    if uneven:
        return diagnosed(recording, [warning("time", message)])
    return dated(recording, clock.calendar(float(usual), clock.ticks[:1]))


def _is_trial(item: Any) -> bool:
    """Lists of plain values are the rows of one table; anything richer is a trial."""
    if isinstance(item, list | tuple):
        return bool(item) and isinstance(item[0], list | tuple | np.ndarray)
    if isinstance(item, str):
        return os.path.isfile(item)
    return (
        is_mne(item)
        or isinstance(item, Recording | os.PathLike | dict)
        or bool(getattr(item, "shape", ()))
    )


def _join(trials: Sequence[Any]) -> Recording:
    parts = []
    for number, trial in enumerate(trials):
        try:
            parts.append(as_recording(trial))
        except InputError as error:
            raise InputError(f"Trial {number}: {error}") from None
        if set(parts[-1].names) != set(parts[0].names):
            raise InputError(
                f"Trial {number} has the series {listed(parts[-1].names)}, but trial 0 has "
                f"{listed(parts[0].names)}. Every trial needs the same series, as columns."
            )
    rates = {part.rate for part in parts} - {None}
    if len(rates) > 1:
        raise InputError(f"The trials have different rates, {listed(rates)}. Resample them to one.")
    joined = Recording(
        _stacked([part.table for part in parts]),
        tuple(length for part in parts for length in part.lengths),
        rates.pop() if rates else None,
    )
    diagnoses = dict.fromkeys(d for part in parts for d in diagnoses_of(part))
    return _with_calendar(diagnosed(joined, diagnoses), parts)


def _with_calendar(joined: Recording, parts: Sequence[Recording]) -> Recording:
    """That of all the parts. A lone row has no lag, so its date does not matter."""
    calendars = [calendar_of(part) for part in parts]
    if (first := next(filter(None, calendars), None)) is None:
        return joined
    starts: list[int] = []
    for number, (part, calendar) in enumerate(zip(parts, calendars, strict=True)):
        if calendar and calendar.season == first.season:
            starts += calendar.starts
        elif max(part.lengths) < 2:
            starts += first.starts[:1] * len(part.lengths)
        else:
            message = (
                f"Trial {number} lacks dates at the others' even spacing, so any season counts from "
                "the start of each trial. Give it such dates, or leave it out."
            )
            return diagnosed(dated(joined, first._replace(starts=())), [warning("time", message)])
    return dated(joined, first._replace(starts=tuple(starts)))


def _stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """pandas forgets declared levels unless every trial declares the same."""
    stacked = pd.concat(tables, ignore_index=True)
    for name in stacked.select_dtypes(exclude="category"):
        if all(isinstance(table[name].dtype, pd.CategoricalDtype) for table in tables):
            levels = [level for table in tables for level in table[name].cat.categories]
            stacked[name] = pd.Categorical(
                stacked[name], sorted(set(levels), key=numbers_then_text)
            )
    return stacked


def select(recording: Recording, names: Sequence[str], argument: str) -> Recording:
    """The series of a fit, from new data: by name, or by position if the data have no names."""
    unnamed = recording.names == tuple(f"x{k}" for k in range(len(names)))
    if unnamed and not set(names) <= set(recording.names):
        return replace(recording, table=recording.table.set_axis(list(names), axis=1))
    if absent := [name for name in names if name not in recording.names]:
        raise InputError(f"{argument} lacks the series {listed(absent)}, which the fit needs.")
    return replace(recording, table=recording.table[list(names)])
