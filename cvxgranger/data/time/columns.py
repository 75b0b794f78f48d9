"""What each column tells of the time. Its name is a hint, and its values decide."""

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats, Ints
from cvxgranger._base.wording import say
from cvxgranger.data.names import TIME_OFF, empty_cell
from cvxgranger.data.time import numerals, patterns, text, words
from cvxgranger.data.time.clock import clock_of, is_time
from cvxgranger.data.time.parts import RANGES, NoSuchTime, Part

_A_YEAR = rf"(?<!\d)({words.YEAR})(?!\d)"
_DURATION = r"-?(\d+ days?,? \+?)?\d+:\d\d:\d\d(\.\d+)?"
_PLAINLY_TIME = "year|quarter|month|week"  # of which text is no series, even if it cannot be read


def parts_of(name: str, column: pd.Series, trials: Ints, stated: bool = False) -> list[Part]:
    """Nothing for a series. A column that is `stated` to be time need not look it."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = pd.Series(np.asarray(column))
    hint = words.field_named(name)
    if stated and hint in (None, "maybe"):
        hint = "time"
    if column.dtype.kind in "bc":
        return []
    if column.dtype.kind in "iuf" and hint is None and not _could_be_time(column):
        return []
    if column.hasnans:
        return _with_blanks(name, column, trials, hint, stated)
    if column.dtype.kind == "m":
        return [Part(name, "clock", pd.TimedeltaIndex(column).total_seconds().to_numpy())]
    if is_time(column.dtype):
        is_period = isinstance(column.dtype, pd.PeriodDtype)
        return [Part(name, "stamp", (pd.PeriodIndex if is_period else pd.DatetimeIndex)(column))]
    if column.dtype.kind in "iuf":
        return _of_numbers(name, column.to_numpy(dtype=float), trials, hint)
    return _of_text(name, column, trials, hint)


def _could_be_time(column: pd.Series) -> bool:
    """A glance, which spares measurements a pass over all their rows."""
    head = column.iloc[:200].to_numpy(dtype=float, na_value=np.nan)
    head = head[np.isfinite(head)]
    if len(head) < 3:
        return False
    if head.min() >= 1500 and (numerals.is_whole(head) or head.max() <= 2200 or head.min() > 3e8):
        return True
    strides = [np.diff(head), np.diff(pd.unique(head))]  # the second for units side by side
    return any(steps.any() and patterns.evenness(steps) > 0.45 for steps in strides)


def _with_blanks(
    name: str, column: pd.Series, trials: Ints, hint: str | None, stated: bool
) -> list[Part]:
    known = column.notna().to_numpy()
    found = parts_of(name, column[known], trials[known], stated) if known.any() else []
    is_sure = bool(found) and found[0].sure and (hint or found[0].field not in ("count", "cycle"))
    if not (is_sure or stated):
        return []
    is_heading = is_sure and found[0].field == "year" and known[0] and known.mean() <= 0.5
    if is_heading:  # printed tables give the year only beside its first month
        return parts_of(name, column.ffill(), trials, stated)
    return _refused(name, empty_cell(name, int(np.argmin(known)), "time"))


def _refused(name: str, error: InputError) -> list[Part]:
    """A time that must be mended, unless another column does as well."""
    return [Part(name, "unread", error)]


def _of_numbers(name: str, values: Floats, trials: Ints, hint: str | None) -> list[Part]:
    if not np.isfinite(values).all():
        return []
    if (stamps := _dates(name, values, trials, hint)) is not None:
        return [Part(name, "stamp", stamps)]
    if numerals.are_years(values) and (hint == "year" or _looks_like_years(values, hint)):
        return [Part(name, "year", values)]
    if hint == "day" and numerals.within(values, 1, 366) and values.max() > 31:
        hint = "yearday"
    is_exact = hint == "second" or numerals.is_whole(values)
    if hint in RANGES and numerals.within(values, *RANGES[hint]) and is_exact:
        return [Part(name, hint, values, sure=patterns.goes_round(values, trials))]
    if hint == "year" and numerals.is_whole(values) and numerals.within(values, -9999, 9999):
        moves = np.ptp(values) > 0 and patterns.goes_round(values, trials)
        return [Part(name, "year", values, sure=moves or _is_shuffled_count(values))]
    return _of_counts(name, values, trials, hint)


def _of_counts(name: str, values: Floats, trials: Ints, hint: str | None) -> list[Part]:
    """The plainer the name, the less regular the numbers need be."""
    count, cycle = Part(name, "count", values), Part(name, "cycle", values, sure=False)
    if patterns.runs_one_way(values, trials):
        moves = np.ptp(values) > 0 and (hint == "maybe" or patterns.goes_round(values, trials))
        if hint == "time" or (hint and moves) or patterns.counts(values, trials):
            return [count]
    elif patterns.wraps(values):
        is_cycle = hint != "time" and patterns.repeats(values, trials)
        return [cycle if is_cycle else count]
    if (hint and _is_shuffled_count(values)) or _are_decimal_years(values):
        return [count]
    return [count._replace(sure=False)] if hint in ("time", "hour", "minute") else []


def _looks_like_years(values: Floats, hint: str | None) -> bool:
    if hint in RANGES:
        return False
    are_close = np.ptp(values) <= 10 * (len(patterns.distinct(values)) - 1)
    return are_close and (patterns.fills_a_grid(values) or patterns.wraps(values))


def _are_decimal_years(values: Floats) -> bool:
    if not numerals.within(values, *numerals.YEARS) or numerals.is_whole(values):
        return False
    ordered = np.sort(values)
    return patterns.counts(ordered, np.zeros(len(ordered), dtype=np.int8))


def _is_shuffled_count(values: Floats) -> bool:
    return len(patterns.distinct(values)) >= 8 and patterns.fills_a_grid(values)


def _dates(name: str, values: Floats, trials: Ints, hint: str | None) -> pd.Index | None:
    """Under an unknown name, only dates that are spaced or ordered as no measurement is."""
    if (dates := numerals.packed_dates(values)) is not None:
        is_long = values.min() > 10**7 and len(patterns.distinct(values)) > 12
        ticks = clock_of(dates).ticks
        if hint or is_long or patterns.fills_a_grid(ticks) or patterns.wraps(ticks):
            return dates
    if (dates := numerals.unix_times(values)) is not None:
        steps = np.diff(patterns.distinct(values))
        # No measurement of that size creeps on by under a ten-thousandth in all.
        creeps = patterns.runs_one_way(values, trials) and np.ptp(values) < 1e-4 * values.min()
        is_clock = len(steps) >= 8 and (creeps or patterns.evenness(steps) > 0.6)
        if hint in ("time", "maybe") or is_clock:
            return dates
    if words.names_a_date(name):
        dates = numerals.short_dates(values)
        return numerals.spreadsheet_dates(values) if dates is None else dates
    return None


def _of_text(name: str, column: pd.Series, trials: Ints, hint: str | None) -> list[Part]:
    sample = text.sample_of(column)
    if pd.api.types.infer_dtype(column.iloc[:20]) == "timedelta":
        return parts_of(name, pd.to_timedelta(column), trials)
    if sample.str.fullmatch(_DURATION).all() and column.astype(str).str.startswith("-").any():
        spans = pd.to_timedelta(column, errors="coerce")
        if spans.notna().all():
            return parts_of(name, spans, trials)
    if hint and sample.str.fullmatch(r"-?\d+(\.\d+)?").mean() > 0.5:
        numbers = pd.to_numeric(column, errors="coerce")
        if numbers.notna().all():
            return _of_numbers(name, numbers.to_numpy(dtype=float), trials, hint)
        if hint == "time" or words.called(name, _PLAINLY_TIME):
            return _refused(name, NoSuchTime(numbers.isna().to_numpy()).in_column(name, column))
    fields = text.usual_fields(sample)
    varied = sample.nunique() > min(12, len(sample) / 2)
    is_dated = "year" in fields and len(fields) > 1 and sample.str.contains(words.YEAR).mean() > 0.5
    is_whole = is_dated or (
        varied and ("minute" in fields or {"short_year", "month", "day"} <= fields)
    )
    is_named = hint == "time" or words.called(name, _PLAINLY_TIME)
    if not fields:
        return _unread(name, column, is_named, varied)
    try:
        found = text.parts_of_text(name, column)
    except NoSuchTime as failure:
        if is_dated or is_named:
            return _refused(name, failure.in_column(name, column))
        return _unread(name, column, is_named, varied)
    except InputError as error:
        return _refused(name, error) if is_whole or is_named else []
    if is_whole or is_named or (hint and varied and found[0].field in ("stamp", "clock", "year")):
        return found
    if hint and found[0].field != "stamp":
        return [part._replace(sure=patterns.goes_round(part.values, trials)) for part in found]
    if found[0].field == "stamp":  # such as Jan-01, which could also be a code
        return found if patterns.fills_a_grid(clock_of(found[0].values).ticks) else []
    if found[0].field == "year":
        return _of_numbers(name, found[0].values, trials, hint)
    if patterns.counts(found[0].values, trials) and patterns.runs_one_way(found[0].values, trials):
        return [found[0]._replace(field="count")]
    if found[0].field == "count":
        return _unread(name, column, is_named, varied)
    return [part._replace(sure=False) for part in found]


def _unread(name: str, column: pd.Series, is_named: bool, varied: bool) -> list[Part]:
    """Text in no known form, which is a time to judge by its name or by the years in it."""
    cells = text.sample_of(column)
    years = cells.str.extract(_A_YEAR)[0].astype(float).dropna().to_numpy()
    has_years = (
        len(years) > 0.9 * len(cells)
        and varied
        and patterns.goes_round(years, 0 * years.astype(int))
    )
    if not (is_named or has_years):
        return []
    start = f"The times in {name!r}, such as {cells.iloc[0]!r},"
    if has_years and (np.diff(years) < 0).any():
        finding = f"{start} cannot be read, and their years do not run forward."
        advice = say("Set {time_format}, or sort the rows and {}.", TIME_OFF)
        return _refused(name, InputError(finding, advice=advice, kind="time", series=[name]))
    finding = f"{start} could not order the rows, which are taken as they stand."
    advice = say("Set {time_format}, or make sure that the oldest row comes first.")
    return [Part(name, "unread", None, remark=warning("time", finding, [name], advice=advice))]
