"""Line up exogenous series with the data: by time if both have times, else by label or position."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError, warn
from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.recording import Recording, rows_of
from cvxgranger.data.time.clock import clock_of, is_time
from cvxgranger.data.time.numerals import are_years

_BY_POSITION = "To match the rows by position, give exog the data's index."
_GRAINS = ("Y", "Q", "M", "D")


def aligned(
    exog: Recording, data: Recording, labelled: bool
) -> tuple[pd.DataFrame, list[Diagnosis]]:
    """A row of `exog` for each of `data`. It is `labelled` if it came with a pandas index."""
    notes: list[Diagnosis] = []
    rows = _by_time(exog, data, notes)
    if rows is None:
        rows = _by_unit(exog, data)
    if rows is None:
        rows = _as_given(exog, data, _by_label(exog, data, notes) if labelled else None)
    table = exog.table.reset_index(drop=True)
    if not np.array_equal(rows, np.arange(len(table))):
        table = table.reindex(rows)
    return table, notes


def _trials(recording: Recording) -> Ints:
    return np.repeat(np.arange(len(recording.lengths)), recording.lengths)


def _given(recording: Recording) -> Ints:
    """The rows that the user gave, as against those that fill gaps."""
    sources = rows_of(recording).sources
    return np.arange(len(recording.table)) if sources is None else np.flatnonzero(sources >= 0)


def _their_trials(exog: Recording, data: Recording) -> Ints | None:
    """The trial of `exog` that goes with each row of the data. A single one serves all."""
    ours, theirs = rows_of(data).units, rows_of(exog).units
    if len(exog.lengths) == 1:
        return 0 * _trials(data)
    if ours is not None and theirs is not None and ours.nlevels == theirs.nlevels:
        return theirs.get_indexer(ours)[_trials(data)]
    return _trials(data) if len(exog.lengths) == len(data.lengths) else None


def _by_time(exog: Recording, data: Recording, notes: list[Diagnosis]) -> Ints | None:
    ours, theirs = rows_of(data).times, rows_of(exog).times
    trials = _their_trials(exog, data)
    if ours is None or theirs is None or trials is None:
        return None
    if ours.equals(theirs) and np.array_equal(trials, _trials(exog)):
        return np.arange(len(ours))
    rows = _matches(ours, _trials(data), trials, theirs, _trials(exog))
    needed = np.flatnonzero(data.table.notna().any(axis=1))
    absent = needed[rows[needed] < 0]
    is_as_long = len(_given(exog)) == len(_given(data))
    if len(absent) == len(needed) and is_as_long:
        message = (
            f"exog starts at {theirs[0]} and the data at {ours[0]}. They share no time, so their "
            "rows were matched in order. If that is right, give exog the data's index."
        )
        notes.append(warning("exog", message))
        rows[_given(data)] = _given(exog)
        return rows
    # With as many rows as the data, a shifted exog may be meant as a lag.
    if len(absent) > len(needed) / 2 or (len(absent) and is_as_long):
        raise InputError(
            f"exog lacks {len(absent)} of the data's times, such as {ours[absent[0]]}. Give it those "
            f"rows, if only as NaN, and lag it with shift. {_BY_POSITION}",
            kind="exog",
        )
    notes += _doubts_on_match(ours, theirs, rows)
    lacking = f" It lacks {len(absent)}, such as {ours[absent[0]]}." if len(absent) else ""
    notes.append(note("exog", f"exog was aligned with the data by its times.{lacking}"))
    return rows


def _doubts_on_match(ours: pd.Index, theirs: pd.Index, rows: Ints) -> Iterator[Diagnosis]:
    steps = np.diff(rows[rows >= 0])
    if len(steps) and (step := np.median(steps)) > 1:
        message = (
            f"exog has about {step:.0f} rows to each of the data's, and only those at the data's own "
            "times are used. If it should be a mean or a sum, resample it."
        )
        yield warning("exog", message)
    zones = [getattr(each, "tz", None) is None for each in (ours, theirs)]
    if zones[0] != zones[1] and _periods(ours, "D") is None:
        message = (
            "Of exog and the data, only one has a time zone, so they were matched by the clock on the "
            "wall. To be sure of the match, give both a zone."
        )
        yield warning("exog", message)


def _matches(
    ours: pd.Index, own_trials: Ints, sought_in: Ints, theirs: pd.Index, their_trials: Ints
) -> Ints:
    """Where each of our times is among theirs, in the trial that it is `sought_in`; or -1.

    A month may be called by its first day or its last, so times match if they lie in the same
    period, of the longest kind that holds only one time of either.
    """
    for grain in _GRAINS:
        left, right = _periods(ours, grain), _periods(theirs, grain)
        if left is not None and right is not None:
            ours, theirs = left, right
            break
    else:
        if isinstance(ours, pd.PeriodIndex) != isinstance(theirs, pd.PeriodIndex):
            ours, theirs = (
                t.to_timestamp() if isinstance(t, pd.PeriodIndex) else t for t in (ours, theirs)
            )
        if (getattr(ours, "tz", None) is None) != (getattr(theirs, "tz", None) is None):
            ours, theirs = (
                t.tz_localize(None) if isinstance(t, pd.DatetimeIndex) else t
                for t in (ours, theirs)
            )
        if ours.dtype.kind == "f" or theirs.dtype.kind == "f":  # 0.1 * 3 is not 0.3
            ours, theirs = (
                pd.Index(np.round(t, 9)) if t.dtype.kind == "f" else t for t in (ours, theirs)
            )
    keys = _keys(theirs, their_trials, their_trials)
    return keys.get_indexer(_keys(ours, sought_in, own_trials))


def _keys(times: pd.Index, trials: Ints, own_trials: Ints) -> pd.MultiIndex:
    """A time that comes twice in a trial, as when the clock is set back, is told by its turn."""
    turns = pd.Series(own_trials).groupby([own_trials, pd.factorize(times)[0]]).cumcount()
    return pd.MultiIndex.from_arrays([trials, times, turns])


def _periods(times: pd.Index, grain: str) -> pd.Index | None:
    """None if they are no dates, or if two different ones lie in one period."""
    if times.dtype.kind in "iu":
        is_years = grain == "Y" and are_years(times.to_numpy(dtype=float))
        return pd.Index(times.to_numpy() - 1970) if is_years else None
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp(how="end")
    if not isinstance(times, pd.DatetimeIndex):
        return None
    periods = pd.Index(times.tz_localize(None).to_period(grain).asi8)
    return periods if periods.nunique() == times.nunique() else None


def _by_unit(exog: Recording, data: Recording) -> Ints | None:
    """With units but no times, each unit's rows go by position."""
    if rows_of(exog).units is None or rows_of(data).units is None or len(exog.lengths) == 1:
        return None
    if (trials := _their_trials(exog, data)) is None:
        return None
    lengths = np.array(exog.lengths)
    if trials.min() < 0 or (lengths[trials] != np.repeat(data.lengths, data.lengths)).any():
        raise InputError(
            f"exog lacks some of the rows of the data's units. {_BY_POSITION}", kind="exog"
        )
    places = np.arange(len(trials)) - (np.cumsum(data.lengths) - data.lengths)[_trials(data)]
    return (np.cumsum(lengths) - lengths)[trials] + places


def _by_label(exog: Recording, data: Recording, notes: list[Diagnosis]) -> Ints | None:
    """For each row of the data as given, that of `exog` with its label, such as a row number."""
    ours, theirs = rows_of(data).labels, rows_of(exog).labels
    if ours is None or theirs is None or ours.nlevels != theirs.nlevels:
        return None
    if ours.equals(theirs) or not theirs.is_unique:
        return None
    rows = theirs.get_indexer(ours)
    is_default = ours.equals(pd.RangeIndex(len(ours)))
    if rows.min() >= 0 and len(ours) < len(theirs):
        if is_default:  # the data may have been cut anywhere, and numbered anew
            return None
        notes.append(note("exog", "exog was aligned with the data by its index."))
        return rows
    if rows.max() >= 0 and len(ours) == len(theirs):
        how = "by label" if rows.min() >= 0 else "by position"
        message = (
            f"The index of exog differs from that of the data, and their rows were matched {how}. "
            "To be sure of the match, give both the same index."
        )
        notes.append(warning("exog", message))
    return rows if rows.min() >= 0 else None


def _as_given(exog: Recording, data: Recording, picks: Ints | None) -> Ints:
    """The k-th row that the user gave goes with the k-th of `exog`, or with its picks[k]."""
    ours, theirs = rows_of(data), rows_of(exog)
    if picks is None:
        if _count(exog) != _count(data):
            raise InputError(
                f"exog has {_count(exog)} rows, but the data have {_count(data)}.", kind="exog"
            )
        picks = np.arange(_count(data))
    if theirs.sources is not None:
        kept = _given(exog)
        is_moved = (np.diff(theirs.sources[kept]) < 0).any()
        if is_moved and theirs.times is not None and ours.times is None:
            raise InputError(
                "The times of exog do not run forward, and the data have none. Give both the same "
                "index, or sort both from the oldest row to the newest.",
                kind="exog",
            )
        places = np.full(_count(exog), -1)
        places[theirs.sources[kept]] = kept
        picks = places[picks]
    return picks if ours.sources is None else np.where(ours.sources < 0, -1, picks[ours.sources])


def _count(recording: Recording) -> int:
    """The rows as they were given, with any copies that have since been dropped."""
    rows = rows_of(recording)
    if rows.labels is not None:
        return len(rows.labels)
    return len(recording.table) if rows.sources is None else int(rows.sources.max()) + 1


def following(exog: Recording, last: Sequence[Any], steps: int) -> Ints:
    """The rows of `exog` for the steps after these `last` times of the data or of a history."""
    given, theirs = _given(exog), rows_of(exog).times
    if theirs is None or not last or len(exog.lengths) > 1:
        return given
    ours = _like(theirs, last)
    if ours is None:
        return given
    if len(given) != steps and len(theirs) > 1 and not 0.6 < _step(theirs) / _step(ours) < 1.6:
        raise InputError(
            "exog is not spaced as the data are. Resample it, or give it just the steps.",
            kind="exog",
        )
    if len(given) == steps and _skips(ours, theirs[given]):
        warn(
            warning("exog", "exog skips a time. Its rows are taken in order as the steps."),
            stacklevel=5,
        )
        return given
    one, many = np.zeros(len(ours), dtype=int), np.zeros(len(theirs), dtype=int)
    end = _matches(ours, one, one, theirs, many)[-1]
    if end >= 0 and len(theirs) - end > steps:
        return np.arange(end + 1, end + 1 + steps)
    if len(given) != steps and not (end < 0 and _is_next(ours, theirs)):
        return given
    if end >= 0 or not _is_next(ours, theirs):
        message = (
            f"exog starts at {theirs[0]}, which is not the step after {ours[-1]}. Its rows are taken "
            "in order as the steps. If that is right, pass it without an index."
        )
        warn(warning("exog", message), stacklevel=5)
    return given if len(given) == steps else np.arange(min(steps, len(theirs)))


def _like(theirs: pd.Index, stamps: Sequence[Any]) -> pd.Index | None:
    """The stamps as an index of the same kind, if they are of it."""
    if (zone := getattr(theirs, "tz", None)) and getattr(stamps[0], "tz", None):
        stamps = [stamp.tz_convert(zone) for stamp in stamps]  # a saved stamp has only its offset
    if isinstance(theirs, pd.PeriodIndex) and isinstance(stamps[0], pd.Timestamp):
        stamps = [stamp.tz_localize(None).to_period(theirs.freq) for stamp in stamps]
    elif isinstance(theirs, pd.DatetimeIndex) and isinstance(stamps[0], pd.Period):
        stamps = [stamp.to_timestamp().tz_localize(theirs.tz) for stamp in stamps]
    ours = pd.Index(stamps)
    joined = pd.Index([*stamps, theirs[0]])
    return ours if is_time(joined.dtype) or joined.dtype.kind in "iu" else None


def _step(times: pd.Index) -> float:
    """The usual one, in the units that two indexes of one kind share."""
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    usual = (times[1:] - times[:-1]).to_series().median()
    return max(usual.total_seconds() if isinstance(usual, pd.Timedelta) else float(usual), 1e-12)


def _steps_through(ours: pd.Index, theirs: pd.Index) -> Floats:
    joined = ours.append(theirs)
    return np.diff(clock_of(joined).ticks if is_time(joined.dtype) else joined.to_numpy(float))


def _skips(ours: pd.Index, theirs: pd.Index) -> bool:
    steps = _steps_through(ours, theirs)
    return bool((steps[len(ours) :] > 1.5 * steps[: len(ours) - 1].max()).any())


def _is_next(ours: pd.Index, theirs: pd.Index) -> bool:
    steps = _steps_through(ours, theirs[:1])
    return bool(0 < steps[-1] <= 1.5 * steps[:-1].max())
