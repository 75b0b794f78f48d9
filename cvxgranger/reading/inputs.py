"""Turn whatever a fit was given into a Recording."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.errors import InputError, cause_of, located, refusal_for
from cvxgranger._base.types import FilePath
from cvxgranger._base.wording import listed
from cvxgranger.data.frames import checked_for_order, from_frame
from cvxgranger.data.recording import (
    Recording,
    Rows,
    calendar_of,
    dated,
    diagnosed,
    diagnoses_of,
    placed,
    rows_of,
    with_setup_of,
)
from cvxgranger.data.states import numbers_then_text
from cvxgranger.reading import read
from cvxgranger.reading.arrays import as_table, from_array
from cvxgranger.reading.mne_objects import from_mne, is_mne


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
        return checked_for_order(data)
    if isinstance(data, str | os.PathLike):
        return _from_file(data)
    if is_mne(data):
        return from_mne(data)
    if isinstance(data, np.ndarray):
        return from_array(data)
    if isinstance(data, list | tuple) and data and all(map(_is_trial, data)):
        return _join(data)
    return from_frame(as_table(data))


def _from_file(path: FilePath) -> Recording:
    try:
        return read(path)
    except InputError as error:  # its remedy is for `read`, which the caller did not call
        raise refusal_for(cause_of(error).without_remedy()) from None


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
            raise located(f"Trial {number}:", error) from None
        if set(parts[-1].names) != set(parts[0].names):
            raise InputError(
                f"Trial {number} has the series {listed(parts[-1].names)}, but trial 0 has "
                f"{listed(parts[0].names)}. Every trial needs the same series, as columns.",
                kind="values",
                series=sorted(set(parts[-1].names) ^ set(parts[0].names)),
            )
    rates = {part.rate for part in parts} - {None}
    if len(rates) > 1:
        raise InputError(
            f"The trials have different rates, {listed(rates)}. Resample them to one.", kind="time"
        )
    joined = Recording(
        _stacked([part.table for part in parts]),
        tuple(length for part in parts for length in part.lengths),
        rates.pop() if rates else None,
    )
    joined = with_setup_of(joined, parts[0])
    diagnoses = _of_all([diagnoses_of(part) for part in parts])
    return _with_calendar(placed(diagnosed(joined, diagnoses), _rows_of_all(parts)), parts)


def _of_all(by_trial: Sequence[Sequence[Diagnosis]]) -> list[Diagnosis]:
    """In one short trial a series may look like a unit by chance, so most trials must agree."""
    suspects = Counter(d.series for each in by_trial for d in each if d.kind == "roles")
    distinct = dict.fromkeys(d for each in by_trial for d in each)
    return [d for d in distinct if d.kind != "roles" or suspects[d.series] > 0.9 * len(by_trial)]


def _rows_of_all(parts: Sequence[Recording]) -> Rows:
    """The times, if every part has them and they are of one kind, and where the rows were."""
    known = [rows_of(part) for part in parts]
    times = [each.times for each in known if each.times is not None]
    joined = times[0].append(times[1:]) if len(times) == len(parts) else None
    if joined is not None and joined.dtype == object:
        joined = None
    if all(each.sources is None for each in known):
        return Rows(joined)
    sources, start = [], 0
    for part, each in zip(parts, known, strict=True):
        own = np.arange(len(part.table)) if each.sources is None else each.sources
        sources.append(np.where(own < 0, -1, start + own))
        start += own.max() + 1
    return Rows(joined, sources=np.concatenate(sources))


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
        raise InputError(
            f"{argument} lacks the series {listed(absent)}, which the fit needs.",
            kind="values",
            series=absent,
        )
    return replace(recording, table=recording.table[list(names)])
