"""What one column tells of the time, and the dates that such fields make together."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Bools, Ints
from cvxgranger._base.wording import say
from cvxgranger.data.time.clock import Clock
from cvxgranger.data.time.patterns import distinct, unwrapped

RANGES = {
    "half": (1, 2),
    "quarter": (1, 4),
    "month": (1, 12),
    "week": (0, 53),
    "yearday": (1, 366),
    "weekday": (0, 7),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 60),
}
_LAST_SHORT_YEAR = 45  # a record that ends in a later year of two digits ended last century


class Part(NamedTuple):
    """`field` is "year" or one of RANGES, with numbers as its `values`, or else:

    - "stamp": an index of dates or periods, as the wall clock showed them;
    - "clock": the seconds since midnight, or since some start;
    - "count": numbers of no calendar, and "cycle" if they start again and again;
    - "spare": a stamp that has no say, since the user stated another;
    - "unread": a time that could not be read. `values` is the refusal, or `remark` a warning.
    """

    column: str
    field: str
    values: Any
    sure: bool = True  # if not, the column is a series unless it turns out to order the rows
    offsets: Ints | None = None  # the seconds by which the wall clock was ahead of a steady one
    remark: Diagnosis | None = None
    from_utc: bool = False  # whether that steady clock is UTC, and not some zone's winter time


class Timed(NamedTuple):
    """A clock, and the parts that it was made of."""

    clock: Clock
    parts: list[Part]
    diagnoses: tuple[Diagnosis, ...] = ()

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(part.column for part in self.parts))


class NoSuchTime(Exception):
    def __init__(self, wrong: Bools) -> None:
        self.row = int(np.argmax(wrong))

    def in_column(self, name: str, column: pd.Series) -> InputError:
        return InputError(
            f"Column {name!r} holds {str(column.iloc[self.row])!r} in row {self.row + 1} of the data, "
            "which is no time like the others.",
            advice=say("Correct that row, or set {time_format}."),
            kind="time",
            series=[name],
        )


def require(right: Bools) -> None:
    if not right.all():
        raise NoSuchTime(~right)


def dates_from(fields: Mapping[str, np.ndarray]) -> pd.Index:
    """The periods or days of a year and its finer fields."""
    for field, (lowest, highest) in RANGES.items():
        if field in fields:
            require((fields[field] >= lowest) & (fields[field] <= highest))
    years = fields["year"].astype(np.int64) - 1970
    if "month" in fields:
        months = 12 * years + fields["month"].astype(np.int64) - 1
        if "day" in fields:
            return _day_within(months, "M", fields["day"])
        return _periods(months, "M")
    if "yearday" in fields:
        return _day_within(years, "Y", fields["yearday"])
    if "week" in fields:
        days = _mondays(years, fields["week"].astype(np.int64)) + fields.get("weekday", 1) - 1
        return _as_dates(days.astype(np.int64))
    if "quarter" in fields:
        return _periods(4 * years + fields["quarter"].astype(np.int64) - 1, "Q")
    if "half" in fields:
        return _periods(4 * years + 2 * fields["half"].astype(np.int64) - 2, "Q")
    return _periods(years, "Y")


def _periods(ordinals: Ints, unit: str) -> pd.Index:
    return pd.PeriodIndex.from_ordinals(ordinals, freq=unit)


def _as_dates(days: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex((days * 86_400_000_000).view("datetime64[us]"))


def _first_days(periods: Ints, unit: str) -> Ints:
    """Of each month or year from the earliest of these to the one after the latest."""
    span = np.arange(periods.min(), periods.max() + 2)
    return span.astype(f"datetime64[{unit}]").astype("datetime64[D]").astype(np.int64)


def _day_within(periods: Ints, unit: str, days: np.ndarray) -> pd.DatetimeIndex:
    firsts, places = _first_days(periods, unit), periods - periods.min()
    require(days <= np.diff(firsts)[places])
    return _as_dates(firsts[places] + days.astype(np.int64) - 1)


def _mondays(years: Ints, weeks: Ints) -> Ints:
    """Offices differ on which years have a week 53 or 0, so the data say how long each year is."""
    places = years - years.min()
    fourths = _first_days(years, "Y") + 3
    iso_starts = fourths - (fourths + 3) % 7
    last, first = np.zeros(places.max() + 1, int), np.ones(places.max() + 1, int)
    np.maximum.at(last, places, weeks)
    np.minimum.at(first, places, weeks)
    lengths = np.where(last >= 52, last, np.diff(iso_starts) // 7) + 1 - first
    weeks_before = np.cumsum(lengths) - lengths
    return iso_starts[0] + 7 * (weeks_before[places] + weeks - first[places])


def field_within(years: np.ndarray, numbers: np.ndarray) -> str:
    """What the numbers after a year are, as in 2001-4, to judge by how high they go."""
    highest, variety = numbers.max(), len(distinct(numbers))
    if highest <= 4 and np.ptp(years) > 0 and variety > 1:
        return "quarter" if highest > 2 else "half"
    if variety <= 20:
        return "month"
    return "week" if highest <= 53 else "yearday"


def with_centuries(short: np.ndarray) -> Ints:
    """Years of two digits. The century turns where the rows say, or in the longest absence."""
    years = short.astype(np.int64)
    known = distinct(years)
    absences = np.diff(known, append=known[0] + 100)
    if absences.max() > 1:
        last = known[absences.argmax()]
        years = np.where(years > last, years - 100, years)
    elif (counted := unwrapped(years.astype(float), np.zeros(len(years), int), 100)) is not None:
        years = counted.astype(np.int64)
    end = years.max() % 100
    return years - years.max() + end + (2000 if end <= _LAST_SHORT_YEAR else 1900)


def later_by(dates: pd.Index, seconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(dates) + np.round(seconds * 1e6).astype("timedelta64[us]")
