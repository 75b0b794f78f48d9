"""The one form that all data take on their way to a model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.checks import check_positive
from cvxgranger._base.diagnosis import Diagnosis, messages, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats, Ints
from cvxgranger._base.wording import listed


class Calendar(NamedTuple):
    """What the dates imply."""

    season: int  # the rows in a year, a week or a day
    starts: tuple[int, ...]  # each trial's first row, counted from a date that is the same for all


Positions = Mapping[str, Sequence[float]]  # of electrodes in the head: right, front and up


class Rows(NamedTuple):
    """What is known of the rows beyond their values."""

    times: pd.Index | None = None  # of each row
    units: pd.Index | None = None  # the name of each trial
    sources: Ints | None = (
        None  # if a frame's rows were moved: each one's old place, or -1 in a gap
    )
    labels: pd.Index | None = None  # a frame's index, as it was given


class Event(NamedTuple):
    """The seconds from the event to the first row, in trials of these lengths."""

    first_time: float
    lengths: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Recording:
    """Series side by side, with time running down the rows and trials one after another.

    `lengths` gives the rows of each trial (one trial if it is left empty), `rate` the samples a
    second, and `notes` what was left out on the way here.
    """

    table: pd.DataFrame = field(repr=False)
    lengths: tuple[int, ...] = ()
    rate: float | None = None
    notes: tuple[str, ...] = ()
    _diagnoses: tuple[Diagnosis, ...] = field(default=(), kw_only=True)  # behind some of the notes
    _calendar: Calendar | None = field(default=None, kw_only=True)
    _rows: Rows = field(default=Rows(), kw_only=True)
    _positions: Positions | None = field(default=None, kw_only=True)
    _event: Event | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.table, pd.DataFrame):
            raise InputError(f"table must be a pandas DataFrame, not {type(self.table).__name__}.")
        given = self.table.columns
        names = given if given.inferred_type == "string" and not given.hasnans else given.map(str)
        if not len(names) or not len(self.table):
            raise InputError(
                f"The data are empty: {len(self.table)} rows of {len(names)} series.",
                kind="few series" if len(self.table) else "few rows",
            )
        if names.has_duplicates:
            twice = names[names.duplicated()].unique()
            raise InputError(
                f"More than one series is named {listed(twice)}. Rename them.",
                kind="reading",
                series=twice,
            )
        lengths = tuple(map(int, self.lengths)) or (len(self.table),)
        if sum(lengths) != len(self.table) or min(lengths) < 0:
            raise InputError(f"lengths must add up to the table's {len(self.table)} rows.")
        if self.rate is not None:
            check_positive("rate", self.rate)
        table = self.table.copy(deep=False)
        if names is not given:
            table.columns = names
        object.__setattr__(self, "table", table)
        object.__setattr__(self, "lengths", lengths)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.table.columns)

    def __repr__(self) -> str:
        trials = f" in {len(self.lengths)} trials" if len(self.lengths) > 1 else ""
        rate = f" at {self.rate:g} Hz" if self.rate else ""
        return f"<Recording of {listed(self.names)}: {len(self.table)} rows{trials}{rate}>"


def diagnosed(recording: Recording, diagnoses: Iterable[Diagnosis]) -> Recording:
    """The recording with these added to its notes."""
    diagnoses = (*diagnoses_of(recording), *diagnoses)
    return replace(recording, notes=messages(diagnoses), _diagnoses=diagnoses)


def diagnoses_of(recording: Recording) -> tuple[Diagnosis, ...]:
    """A diagnosis for each note. One that came as plain text counts as handled."""
    known = {diagnosis.message: diagnosis for diagnosis in recording._diagnoses}
    return tuple(known.get(text) or note("reading", text) for text in recording.notes)


def dated(recording: Recording, calendar: Calendar | None) -> Recording:
    return replace(recording, _calendar=calendar)


def calendar_of(recording: Recording) -> Calendar | None:
    """None if there were no dates, or if the trials have been cut anew since."""
    calendar = recording._calendar
    return calendar if calendar and len(calendar.starts) == len(recording.lengths) else None


def season_of(recording: Recording) -> int | None:
    return recording._calendar.season if recording._calendar else None


def seasons_to_try(recording: Recording) -> tuple[int, ...]:
    """That of the dates, and for hours also the week. Without dates, those of all common calendars."""
    dated = season_of(recording)
    return (52, 24, 12, 7, 5, 4) if dated is None else (24, 168) if dated == 24 else (dated,)


def positioned(recording: Recording, positions: Positions | None) -> Recording:
    """Files mark an unknown position by zeros, or by NaN."""
    known = {name: xyz for name, xyz in (positions or {}).items() if np.linalg.norm(xyz) > 0}
    return replace(recording, _positions=known or None)


def positions_of(recording: Recording, names: Sequence[str]) -> Floats | None:
    """[series, 3], with NaN for a series that has none."""
    if recording._positions is None:
        return None
    return np.array([recording._positions.get(name, [np.nan] * 3) for name in names])


def locked(recording: Recording, first_time: float | None) -> Recording:
    event = None if first_time is None else Event(first_time, recording.lengths)
    return replace(recording, _event=event)


def first_time_of(recording: Recording) -> float | None:
    """None if no event was marked, or if the trials have been cut anew since."""
    event = recording._event
    return event.first_time if event and event.lengths == recording.lengths else None


def with_setup_of(recording: Recording, other: Recording) -> Recording:
    """With the other's electrodes and event."""
    return replace(recording, _positions=other._positions, _event=other._event)


def placed(recording: Recording, rows: Rows) -> Recording:
    return replace(recording, _rows=rows)


def rows_of(recording: Recording) -> Rows:
    """Without whatever no longer fits, if the table or the trials have been cut anew since."""
    rows = recording._rows
    if any(
        each is not None and len(each) != len(recording.table)
        for each in (rows.times, rows.sources)
    ):
        return Rows()
    if rows.units is not None and len(rows.units) != len(recording.lengths):
        rows = rows._replace(units=None)
    if (
        rows.sources is None
        and rows.labels is not None
        and len(rows.labels) != len(recording.table)
    ):
        rows = rows._replace(labels=None)
    return rows


def times_of(recording: Recording) -> pd.Index | None:
    return rows_of(recording).times
