"""Times that are written as text, in any of the forms that `shapes.py` knows."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import note
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import say
from cvxgranger.data.names import TIME_OFF
from cvxgranger.data.time import parts, shapes
from cvxgranger.data.time.clock import clock_of
from cvxgranger.data.time.parts import NoSuchTime, Part, require
from cvxgranger.data.time.patterns import distinct, evenness
from cvxgranger.data.time.shapes import ORDERS, layout_of

_CHUNK = 2**14
_OF_THE_DAY = {"hour", "minute", "second", "fraction", "decimals", "meridiem", "days"}
_OF_THE_ZONE = {"sign", "zone_hour", "zone_minute", "summer"}


class _Parsed(NamedTuple):
    fields: dict[str, np.ndarray]
    codes: Ints  # the number of each cell's shape
    shapes: list[str]


def sample_of(column: pd.Series) -> pd.Series:
    """A few hundred cells from all over a column, as text."""
    return column.iloc[:: len(column) // 300 + 1].dropna().astype(str)


def usual_fields(sample: pd.Series) -> set[str]:
    """The fields that most of these cells hold, to judge by their shapes alone."""
    _, codes, found = shapes.shapes_of(sample)
    layouts = [layout_of(shape, "day") or {} for shape in found]
    tally = Counter(field for code in codes for field in layouts[code])
    return {field for field, cells in tally.items() if cells >= len(codes) / 2}


def parts_of_text(name: str, column: pd.Series) -> list[Part]:
    """Raises NoSuchTime if no order of day, month and year suits every cell."""
    sample, seen = sample_of(column), list[str]()
    tried: list[str] = []
    readings: dict[str, list[Part]] = {}
    failures: list[NoSuchTime] = []
    for first in [first for first in ORDERS if _suits(sample, first)] or _least_bad(sample):
        if any(all(layout_of(s, first) == layout_of(s, other) for s in seen) for other in tried):
            continue
        tried.append(first)
        try:
            cells = _parsed(column, first)
            seen = cells.shapes
            readings[first] = _parts(name, cells.fields)
        except NoSuchTime as failure:
            failures.append(failure)
            tried.remove(first)
    if not readings:
        raise max(failures, key=lambda failure: failure.row)
    best = _most_even(name, column, readings)
    _refuse_swapped(name, column, best[0], cells)
    return best


def _suits(sample: pd.Series, first: str) -> bool:
    try:
        _parts("", _parsed(sample, first).fields)
    except NoSuchTime:
        return False
    return True


def _least_bad(sample: pd.Series) -> list[str]:
    """The order that suits most cells, so that the cell which is refused is the odd one."""
    few = [sample.iloc[[k]] for k in range(0, len(sample), len(sample) // 20 + 1)]
    return [max(ORDERS, key=lambda first: sum(_suits(cell, first) for cell in few))]


def _parsed(column: pd.Series, first: str) -> _Parsed:
    fields: dict[str, np.ndarray] = {}
    known: dict[str, int] = {}
    codes = np.empty(len(column), dtype=np.int32)
    for start in range(0, len(column), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        characters, local, found = shapes.shapes_of(column.iloc[chunk].astype(str))
        for code, shape in enumerate(found):
            rows = slice(None) if len(found) == 1 else np.flatnonzero(local == code)
            own = characters[rows]
            codes[chunk][rows] = known.setdefault(shape, len(known))
            for field, place in (layout_of(shape, first) or {}).items():
                if field not in fields:
                    fields[field] = np.zeros(
                        len(column), np.int32 if field == "fraction" else np.int16
                    )
                value = shapes.number_at(own, place) if isinstance(place, slice) else place
                fields[field][chunk][rows] = value
    _require_alike([layout_of(shape, first) for shape in known], codes)
    return _Parsed(fields, codes, list(known))


def _require_alike(layouts: list[shapes.Layout | None], codes: Ints) -> None:
    """Every cell must state the same fields of the date. A time of day may be left out."""
    kinds = [
        None
        if layout is None
        else {f.removeprefix("short_") for f in layout} - _OF_THE_DAY - _OF_THE_ZONE
        for layout in layouts
    ]
    tallies = np.bincount(codes)
    usual = max(kinds, key=lambda kind: tallies[[other == kind for other in kinds]].sum())
    require(np.array([kind is not None and kind == usual for kind in kinds])[codes])


def _parts(name: str, fields: dict[str, np.ndarray]) -> list[Part]:
    date = _date_fields(fields)
    seconds = _seconds(fields, of_a_day=bool(date)) if "hour" in fields else None
    if "year" in date and len(date) > 1:
        dates = parts.dates_from(date)
        if seconds is not None and isinstance(dates, pd.DatetimeIndex):
            dates = parts.later_by(dates, seconds)
        return [Part(name, "stamp", dates, offsets=_offsets(fields), from_utc="sign" in fields)]
    if "day" in date:
        parts.dates_from(date | {"year": np.full(len(date["day"]), 2000)})  # a check of the days
    found = [
        Part(name, _field_or_count(f, values), values.astype(float)) for f, values in date.items()
    ]
    if seconds is not None:
        found.append(
            Part(name, "clock", seconds, offsets=_offsets(fields), from_utc="sign" in fields)
        )
    return found


def _field_or_count(field: str, values: np.ndarray) -> str:
    """Week 60 counts weeks from some start."""
    fits = field in parts.RANGES and values.max() <= parts.RANGES[field][1]
    return field if fits or field == "year" else "count"


def _date_fields(fields: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    date = {f: values for f, values in fields.items() if f not in _OF_THE_DAY | _OF_THE_ZONE}
    for field in {"short_year", "day"} & set(date) if "month" in date and len(date) == 2 else ():
        if np.array_equal(date[field], date["month"]):  # as in 01 - Jan
            del date[field]
    if (short := date.pop("short_year", None)) is not None:
        whole = date.get("year", 0 * short)
        date["year"] = np.where(whole > 0, whole, 0)
        date["year"][whole == 0] = parts.with_centuries(short[whole == 0])
    if (within := date.pop("within", None)) is not None:
        is_split_year = (within == (date["year"] + 1) % 100).all()  # as in 2001/02
        if not is_split_year:
            date[parts.field_within(date["year"], within)] = within
    return date


def _seconds(fields: dict[str, np.ndarray], of_a_day: bool) -> np.ndarray:
    hours, minutes, seconds = (fields.get(f, np.zeros(1)) for f in ("hour", "minute", "second"))
    require((minutes < 60) & (seconds <= 60) & ((hours <= 24) | (not of_a_day)))
    if (meridiem := fields.get("meridiem")) is not None:
        hours = np.where(meridiem, hours % 12 + 12 * (meridiem - 1), hours)
    total = 3600.0 * hours + 60.0 * minutes + seconds
    if "days" in fields:
        total += 86400.0 * fields["days"]
    if "fraction" in fields:
        total += fields["fraction"] / (10.0 ** np.arange(10))[fields["decimals"]]
    return total


def _offsets(fields: dict[str, np.ndarray]) -> Ints | None:
    if "sign" in fields:
        minutes = 60 * fields["zone_hour"].astype(np.int32) + fields.get("zone_minute", 0)
        return 60 * fields["sign"] * minutes
    return 3600 * fields["summer"].astype(np.int32) if "summer" in fields else None


def _ticks(reading: list[Part]) -> np.ndarray:
    if reading[0].field == "stamp":
        return clock_of(reading[0].values).ticks
    weights = {"month": 31 * 86400, "day": 86400}
    return np.sum([weights.get(part.field, 1) * part.values for part in reading], axis=0)


def _most_even(name: str, column: pd.Series, readings: dict[str, list[Part]]) -> list[Part]:
    """Of day first and month first, the true reading is the one with even steps."""
    if len(readings) == 1:
        return next(iter(readings.values()))
    ticks = {first: _ticks(reading) for first, reading in readings.items()}
    scores = {k: (evenness(np.diff(distinct(t))), evenness(np.diff(t))) for k, t in ticks.items()}
    best = max(scores, key=lambda first: (scores[first], _likelihood(readings[first][0])))
    order = np.argsort(ticks[best], kind="stable")
    for other in readings:
        # A narrow lead is chance, unless the steps are truly even.
        is_rival = scores[other] == scores[best] or (scores[best][0] < 0.6 and other != best)
        if (
            is_rival
            and (np.diff(ticks[other][order]) < 0).any()
            and not _only_one_way(ticks, best, other)
        ):
            raise InputError(
                f"The dates of {name!r}, such as {str(column.iloc[0])!r}, could have the day or the "
                "month first.",
                advice=say("Write them as 2001-12-31, or set {time_format}."),
                kind="time",
                series=[name],
            )
    first, *rest = readings[best]
    stamp = first.values[-1] if first.field == "stamp" else f"having the {best} first"
    finding = (
        f"Read {str(column.iloc[-1])!r} in {name!r} as {stamp}, which gives the most even steps."
    )
    advice = say("If that is wrong, set {time_format}.")
    return [first._replace(remark=note("time", finding, advice=advice)), *rest]


def _likelihood(part: Part) -> float:
    """To settle a tie: a month is known by its first day, and other dates lie close together."""
    if not isinstance(dates := part.values, pd.DatetimeIndex):
        return -np.inf
    is_monthly = dates.is_normalized and (dates.day == 1).all() and dates.is_unique
    return 0.0 if is_monthly else (dates.min() - dates.max()).total_seconds()


def _only_one_way(ticks: dict[str, np.ndarray], best: str, other: str) -> bool:
    """Whether the rows are in order by the best reading, and not by the other."""
    in_order = [len(set(np.sign(np.diff(ticks[k])).tolist()) - {0}) == 1 for k in (best, other)]
    return len(ticks[best]) > 4 and in_order == [True, False]


def _refuse_swapped(name: str, column: pd.Series, part: Part, cells: _Parsed) -> None:
    """A spreadsheet rewrites the dates that it can take the wrong way round, and leaves the rest."""
    marks = [re.match(r"0{4}\D|0+(\W)|", shape) for shape in cells.shapes]
    forms = pd.factorize(np.array([mark and (mark[1] or len(mark[0])) for mark in marks], object))[
        0
    ]
    if part.field != "stamp" or "day" not in cells.fields or not forms.any():
        return
    stamps = part.values.asi8
    steps = np.sign(np.diff(stamps))
    against = steps == (-1 if steps.sum() >= 0 else 1)
    starts_again = pd.Index(stamps).duplicated()[1:]
    if len(rows := 1 + np.flatnonzero(against & ~starts_again)):
        raise InputError(
            f"The dates of {name!r} are written in several ways, and {str(column.iloc[rows[0]])!r} in "
            f"row {rows[0] + 1} of the data is out of order, so its day and month may be swapped.",
            advice=say("Write them all as 2001-12-31, or sort the rows and {}.", TIME_OFF),
            kind="time",
            series=[name],
        )
