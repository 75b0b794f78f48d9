"""Dates that are written as numbers: 200112, 20011231, 2001.12, and the seconds since 1970."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from cvxgranger._base.types import Floats
from cvxgranger.data.time import parts
from cvxgranger.data.time.parts import NoSuchTime
from cvxgranger.data.time.patterns import distinct

YEARS = 1500, 2200
_AFTER_A_YEAR = {5: ("half", "quarter"), 6: ("half", "quarter", "month", "week"), 7: ("yearday",)}
_PACKED = {8: (), 10: (3600,), 12: (3600, 60), 14: (3600, 60, 1)}  # the seconds of each later pair
_SINCE_1970 = 3e8, 4e9  # from 1979 to 2096
_SPREADSHEET_DAYS = 15_000, 60_000  # from 1941 to 2064
_SPREADSHEET_1970 = 25_569


def is_whole(values: Floats) -> bool:
    return bool((values == np.round(values)).all())


def within(values: Floats, lowest: float, highest: float) -> bool:
    return bool(values.min() >= lowest and values.max() <= highest)


def are_years(values: Floats) -> bool:
    return within(values, *YEARS) and is_whole(values)


def packed_dates(values: Floats) -> pd.Index | None:
    """The dates, if every value is a year with finer fields written after it."""
    for year, rest, digits in _splits(values):
        with suppress(NoSuchTime):
            if digits >= 8:
                return _days_and_times(year, rest, digits)
            field = "yearday" if digits == 7 else parts.field_within(year, rest)
            if field in _AFTER_A_YEAR[digits]:
                return parts.dates_from({"year": year, field: rest})
    return None


def _splits(values: Floats) -> Iterator[tuple[Floats, Floats, int]]:
    """The ways to cut the values into a year and the rest, with the digits of the whole."""
    for digits in (5, 6, 7, *_PACKED):
        scale = 10.0 ** (digits - 4)
        if within(values, YEARS[0] * scale, YEARS[1] * scale) and is_whole(values):
            yield values // scale, values % scale, digits
    if within(values, *YEARS):
        for digits, highest in ((5, 4), (6, 53), (8, 1231)):
            rest = values % 1 * 10.0 ** (digits - 4)
            slack = min(1.3 * 10.0 ** (digits - 8), 0.013)  # the rounding of single precision
            if np.abs(rest - rest.round()).max() < slack and within(rest.round(), 1, highest):
                yield values // 1, rest.round(), digits


def _days_and_times(year: Floats, rest: Floats, digits: int) -> pd.Index:
    seconds = np.zeros(len(year))
    for size in reversed(_PACKED[digits]):
        rest, pair = np.divmod(rest, 100)
        parts.require(pair <= (24 if size == 3600 else 59))
        seconds += size * pair
    days = parts.dates_from({"year": year, "month": rest // 100, "day": rest % 100})
    return parts.later_by(days, seconds)


def short_dates(values: Floats) -> pd.Index | None:
    """991231, 31121999, 121999 or 9912, in a column that is known to hold dates."""
    # Such numbers leap at the turn of a month or a year, as a plain count of days does not.
    if not is_whole(values) or not within(values, 1, 31_129_999):
        return None
    if np.diff(distinct(values)).max(initial=0) < 69:
        return None
    last, middle, first = values % 100, values // 100 % 100, values // 10**4
    if are_years(year := values % 10**4) and first.min() > 0:
        left, right = np.divmod(first, 100)
        pairs = (left, right), (right, left)
        readings = [{"year": year, "month": month, "day": day} for month, day in pairs]
        readings = readings if left.any() else [{"year": year, "month": right}]
    elif within(first, 0, 99) and first.any():
        readings = [{"year": parts.with_centuries(first), "month": middle, "day": last}]
    else:
        readings = [{"year": parts.with_centuries(middle), "month": last}] * (not first.any())
    dates = []
    for fields in readings:
        with suppress(NoSuchTime):
            dates.append(parts.dates_from(fields))
    return dates[0] if len(dates) == 1 else None


def unix_times(values: Floats) -> pd.Index | None:
    for per_second in (1, 1e3, 1e6, 1e9):
        if within(values, *(per_second * bound for bound in _SINCE_1970)):
            stamps = np.round(values * (1e6 / per_second)).astype("datetime64[us]")
            return pd.DatetimeIndex(stamps, tz="UTC")
    return None


def spreadsheet_dates(values: Floats) -> pd.Index | None:
    if not within(values, *_SPREADSHEET_DAYS):
        return None
    return pd.DatetimeIndex(np.round((values - _SPREADSHEET_1970) * 86400).astype("datetime64[s]"))


def seconds_of_day(values: Floats) -> Floats | None:
    """Times of day as 9, 930 or 93000, or the number of each of a day's equal periods."""
    if not is_whole(values) or values.min() < 0:
        return None
    if values.max() <= 24:
        return 3600 * values
    if values.min() == 1 and values.max() in (48, 96, 144, 288):
        return (values - 1) * 86400 / values.max()
    if values.max() < 100 or (values % 100 >= 60).any():
        return None
    if values.max() <= 2400:
        return 3600 * (values // 100) + 60 * (values % 100)
    hours, minutes = values // 10**4, values // 100 % 100
    valid = hours.max() <= 24 and minutes.max() < 60
    return 3600 * hours + 60 * minutes + values % 100 if valid else None
