"""From a column of dates or times to ticks: numbers that are evenly spaced when the rows are."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from cvxgranger._errors import InputError
from cvxgranger._types import Floats
from cvxgranger.data.recording import Calendar

_PERIODS = {  # a pattern with a year and a part of it, and the parts in a year
    r"(?P<year>\d{4})[-:/ ]?[Qq](?P<part>[1-4])": 4,
    r"[Qq](?P<part>[1-4])[-/ ]?(?P<year>\d{4})": 4,
    r"(?P<year>\d{4})[-: ]?[Mm](?P<part>\d\d?)": 12,
}
_TIME_OF_DAY = r"(\d{1,3}):(\d\d)(?::(\d\d))?([.,]\d+)? ?([AaPp][Mm])?"
_DATES = ["%b-%y", "%b %Y", "%B %Y", "%b-%Y", "%m/%Y", "%m.%Y", "%d-%b-%y", "%G-W%V"]
_DATES += [s.join([a, b, "%y"]) for s in "/.-" for a, b in (("%d", "%m"), ("%m", "%d"))]
_DAY_AND_MONTH = r"(?<![\d:])(\d\d?)[/. -]+(\d\d?)(?![\d:])"  # in either order
_NAMED_ZONE = r":\d\d.* (?!GMT)[A-Z]{2,4}T\b"  # such as EST
_DAY = 86400.0
_WEEKS = 365.2425 / 7
_EPOCH = pd.Timestamp("1970-01-05")  # a Monday


class Clock(NamedTuple):
    ticks: Floats
    seconds: float | None = None  # in a tick, if a rate makes sense
    season: float | None = None  # the ticks in a day, a week or a year, if they are of the calendar
    zero: float = 0.0  # the ticks from a fixed date to tick 0

    def calendar(self, step: float, firsts: Floats) -> Calendar | None:
        """That of trials that start at these ticks, if a whole number of steps fills a season."""
        rows = self.season / step if self.season and step > 0 else 0
        if (
            self.season in (5, 7) and abs(rows - 1) < 0.01
        ):  # weeks, of which a year has a bit over 52
            years = (firsts + self.zero) / self.season / _WEEKS
            return Calendar(52, tuple(np.round(52 * years).astype(int).tolist()))
        if not (self.season and 2 <= round(rows) <= 96 and abs(rows - round(rows)) < 0.01):
            return None
        starts = np.floor((firsts + self.zero) * round(rows) / self.season + 1e-6)
        return Calendar(round(rows), tuple(starts.astype(int).tolist()))


def is_time(dtype: Any) -> bool:
    return dtype.kind in "mM" or isinstance(dtype, pd.PeriodDtype)


def ticks_of(stamps: pd.Series) -> Clock:
    """Months if the dates are months apart, working days if none is at a weekend, else seconds."""
    if isinstance(stamps.dtype, pd.PeriodDtype):
        stamps = stamps.dt.to_timestamp()
    seconds = (stamps - stamps.min()).dt.total_seconds().to_numpy(dtype=float)
    steps = np.diff(np.unique(seconds))
    if stamps.dtype.kind == "m" or not len(steps):
        return Clock(seconds, 1.0, season=_DAY)
    dates = pd.DatetimeIndex(stamps).tz_localize(None)
    zero = (dates.min() - _EPOCH).total_seconds()
    if steps.min() < 0.9 * _DAY:
        return Clock(seconds, 1.0, season=_DAY, zero=zero)
    if steps.min() >= 27 * _DAY and (np.ptp(dates.day) <= 4 or np.median(steps) > 28 * _DAY):
        return Clock((12 * dates.year + dates.month).to_numpy(dtype=float), season=12)
    if (dates.day_of_week < 5).all():
        days = dates.to_numpy().astype("datetime64[D]")
        return Clock(np.busday_count(np.datetime64(_EPOCH, "D"), days).astype(float), season=5)
    return Clock(seconds / _DAY, season=7, zero=zero / _DAY)


def clock_of(column: pd.Series) -> Clock | None:
    """The ticks of a column of dates or times with no missing values; None if it is not one."""
    if is_time(column.dtype):
        return ticks_of(column)
    if (
        not len(column)
        or not re.search(r"\d", str(column.iloc[0]))
        or pd.api.types.is_numeric_dtype(column)
    ):
        return None
    text = column.astype(str)
    for pattern, parts in _PERIODS.items():
        if _all_match(text, pattern):
            found = text.str.extract(pattern).astype(float)
            return Clock((parts * found["year"] + found["part"]).to_numpy(), season=parts)
    if _all_match(text, _TIME_OF_DAY):
        return _times_of_day(text)
    readings = [ticks_of(dates) for dates in _date_readings(text)]
    if not readings:
        return None
    # Of day first and month first, the true reading is the one with even steps.
    readings.sort(key=_unevenness)
    for other in readings[1:]:
        ours, theirs = (np.argsort(r.ticks, kind="stable") for r in (readings[0], other))
        if _unevenness(other) == _unevenness(readings[0]) and (ours != theirs).any():
            raise InputError(
                f"The dates of {column.name!r}, such as {text.iloc[0]!r}, could have the day or the "
                "month first. Write them as 2001-12-31, or sort the rows and turn time off."
            )
    return readings[0]


def _all_match(text: pd.Series, pattern: str) -> bool:
    return all(re.fullmatch(pattern, cell) for cell in text)


def _unevenness(clock: Clock) -> int:
    steps = np.diff(clock.ticks)
    return int(np.count_nonzero(~np.isclose(steps, np.median(steps)))) if len(steps) else 0


def _times_of_day(text: pd.Series) -> Clock:
    found = text.str.extract(_TIME_OF_DAY)
    hours, minutes, seconds = (found[k].astype(float).fillna(0).to_numpy() for k in range(3))
    fraction = found[3].fillna("0").str.replace(",", ".").astype(float).to_numpy()
    half = found[4].fillna("").str.lower().to_numpy()
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "pm"))
    short = found[2].isna().all() and fraction.any()  # 12:30.5 is minutes and seconds
    ticks = fraction + (60 * hours + minutes) * (1 if short else 60) + seconds
    return Clock(np.unwrap(ticks, period=3600 if short else _DAY), 1.0)


def _date_readings(text: pd.Series) -> list[pd.Series]:
    """Every way of reading all the cells as dates."""
    first = text.iloc[0]
    if len(re.findall(r"\d+|[A-Za-z]{3,}", first)) < 2:
        return []
    formats = ["ISO8601"]
    if not re.match(r"\d{4}-", first) or "W" in first:
        formats = _guessed_formats(first)
        formats += [date + time for date in _DATES for time in ("", " %H:%M", " %H:%M:%S")]
    readings = []
    for form in dict.fromkeys(formats):
        if "%V" in form:
            form += "-%u"  # a week parses only with a day, so take its Monday
            if "W" in first and text.iloc[0] == first:
                text = text + "-1"
        with suppress(ValueError, OverflowError, re.error):
            pd.to_datetime(text[:5], format=form, utc=True)  # fails quickly, if it is going to
            dates = pd.to_datetime(text, format=form, utc=True)
            readings.append(_across_centuries(dates) if "%y" in form else dates)
    return readings


def _guessed_formats(stamp: str) -> list[str]:
    """The formats that pandas sees in a stamp, with the month first and with the day first.

    pandas warns of an order that the stamp rules out and of a zone that it does not know. Warnings
    cannot be silenced for one thread alone, so it is shown neither.
    """
    if re.search(_NAMED_ZONE, stamp):
        return []
    pair = re.search(_DAY_AND_MONTH, stamp)
    if stamp[:4].isdigit() or (pair and int(pair[2]) > 12):
        day_first = [False]
    elif pair and int(pair[1]) > 12:
        day_first = [True]
    else:
        day_first = [False, True]
    guesses = (guess_datetime_format(stamp, dayfirst=flag) for flag in day_first)
    return [guess for guess in guesses if guess]


def _across_centuries(dates: pd.Series) -> pd.Series:
    """With years of two digits, the century turns wherever the rows say it does."""
    years = dates.dt.year.to_numpy(dtype=float)
    shifts = np.unwrap(years, period=100) - years
    return pd.Series(
        [
            date + pd.DateOffset(years=round(shift))
            for date, shift in zip(dates, shifts, strict=True)
        ]
    )
