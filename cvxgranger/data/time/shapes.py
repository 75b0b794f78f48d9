"""Where the fields are in a written time.

A cell's shape is its text with every digit as 0. A column has few shapes, however long it is, so
each shape is worked out once, and the digits of all its cells are then read together.
"""

import re
from functools import lru_cache

import numpy as np
import pandas as pd

from cvxgranger._base.types import Ints
from cvxgranger.data.time import words

Layout = dict[
    str, slice | int
]  # each field's digits in the cell, or the value that a word gives it

ORDERS = {
    "day": ("day", "month", "year"),
    "month": ("month", "day", "year"),
    "year": ("year", "month", "day"),
    "hour": ("hour", "minute", "second"),  # as in 18.30.00
}
_LONGEST = 64
_TIME_OF_DAY = re.compile(
    r"""
    (?: (?<![0:]) | (?<=[/a-z]0000:) )
    (?P<hour>0{1,3}) (?: [:h] (?P<minute>00) (?: :(?P<second>00?) )? | (?=\ ?[ap]\.?\ ?m\b) )
    (?: [.,:] (?P<fraction>0{1,9}) )? (?!0)
    \s* (?: (?P<meridiem>[ap]) \.?\ ?m\b \.? )?
    \s* (?P<zone> z\b | utc | mes?z | (?!oct|sept|sat|set|out|okt|ott)[a-z]{2,3}t\b )?
    \s* (?: (?P<sign>[+-]) (?P<zone_hour>00?) (?: :? (?P<zone_minute>00) )? (?![0/.-]) )?
    """,
    re.VERBOSE | re.IGNORECASE,
)
_SUMMER_ZONE = r"\w+dt|[cewm]est|bst|mesz"
_RANGE = re.compile(r"(0000|0.{3,}0)\s*(?:/|-|\u2013|to)\s*\1(?: \(.*\))?")
_PACKED = {6: (4, 2), 8: (4, 2, 2), 10: (4, 2, 2, 2), 12: (4, 2, 2, 2, 2), 14: (4, 2, 2, 2, 2, 2)}


def shapes_of(cells: pd.Series) -> tuple[np.ndarray, Ints, list[str]]:
    """The cells' characters [cell, place], the number of each cell's shape, and the shapes."""
    characters = _from_arrow(cells)
    if characters is None:
        text = cells.to_numpy(dtype=object)
        width = min(max(map(len, text)), _LONGEST) or 1
        characters = text.astype(f"U{width}").view(np.uint32).reshape(len(text), width)
    digits = characters - characters.dtype.type(ord("0"))
    masked = characters - digits * (digits < 10)
    if (masked[1:] == masked[:-1]).all():
        masked = masked[:1]
    text = masked.astype(np.uint32, copy=False).view(f"U{masked.shape[1]}")[:, 0]
    is_new = np.append(True, text[1:] != text[:-1])  # neighbours mostly share a shape
    codes, shapes = pd.factorize(text[is_new].astype(object))
    return characters, np.broadcast_to(codes[np.cumsum(is_new) - 1], len(cells)), list(shapes)


def _from_arrow(cells: pd.Series) -> np.ndarray | None:
    """ASCII cells of one length, if pandas keeps them in Arrow, are such a matrix already."""
    if getattr(cells.dtype, "storage", None) != "pyarrow":
        return None
    array = cells.array.__arrow_array__().combine_chunks().cast("large_string")
    _, ends, content = array.buffers()
    borders = np.frombuffer(ends, np.int64)[array.offset : array.offset + len(array) + 1]
    widths = np.diff(borders)
    if np.ptp(widths) or not 0 < widths[0] <= _LONGEST:
        return None
    characters = np.frombuffer(content, np.uint8)[borders[0] : borders[-1]]
    return characters.reshape(len(array), -1) if characters.max() < 128 else None


def number_at(characters: np.ndarray, span: slice) -> Ints:
    number = np.zeros(len(characters), dtype=np.int32)
    for place in range(span.start, span.stop):
        number = 10 * number + characters[:, place].astype(np.int32) - ord("0")
    return number


@lru_cache(maxsize=4096)
def layout_of(shape: str, first: str) -> Layout | None:
    """None if the shape is no time. `first` is the field that leads where the shape leaves it open."""
    time: Layout = {}
    if found := _RANGE.fullmatch(shape):
        shape = found[1]  # a span of time counts by its start
    if found := _TIME_OF_DAY.search(shape):
        time = _time_of_day(found)
        shape = shape[: found.start()] + " " * len(found[0]) + shape[found.end() :]
    if first == "hour" and shape == "00 - 00":
        return {"hour": slice(0, 2)}
    numbers = _numbers(shape)
    names = [words.folded(word) for word in re.findall(r"[^\W\d_]+", shape)]
    if time and not numbers:
        return time if set(names) <= {"t", "uhr", "h"} else None
    if time and len(numbers) == 1 and names in (["day"], ["days"]):
        return time | {"days": numbers[0]}
    date = _date(numbers, [name for name in names if name not in words.FILLERS], first)
    return None if date is None or date.keys() & time.keys() else date | time


def _time_of_day(found: re.Match[str]) -> Layout:
    numbers = ("hour", "minute", "second", "fraction", "zone_hour", "zone_minute")
    time: Layout = {field: slice(*found.span(field)) for field in numbers if found[field]}
    if found["fraction"]:
        time["decimals"] = len(found["fraction"])
        if found["minute"] and not found["second"]:  # 12:30.5 is minutes and seconds
            time["hour"], time["minute"], time["second"] = 0, time["hour"], time["minute"]
    if found["meridiem"]:
        time["meridiem"] = 1 + (found["meridiem"].lower() == "p")
    if found["sign"]:
        time["sign"] = -1 if found["sign"] == "-" else 1
    elif (found["zone"] or "").lower() in ("z", "utc", "gmt"):
        time["sign"], time["zone_hour"] = 1, 0
    elif found["zone"]:
        time["summer"] = int(bool(re.fullmatch(_SUMMER_ZONE, found["zone"].lower())))
    return time


def _numbers(shape: str) -> list[slice]:
    """The runs of digits, with packed ones such as 20011231 and 2359 taken apart."""
    numbers: list[slice] = []
    for run in re.finditer("0+", shape):
        size = len(run[0])
        widths = _PACKED.get(size, (size,)) if not numbers else (size,)
        if len(numbers) == 3 and size in (4, 6):
            widths = (2,) * (size // 2)
        stops = (run.start() + np.cumsum(widths)).tolist()
        numbers += [slice(stop - width, stop) for stop, width in zip(stops, widths, strict=True)]
    return numbers


def _digits(number: slice) -> int:
    return number.stop - number.start


def _date(numbers: list[slice], names: list[str], first: str) -> Layout | None:
    if any(_digits(number) > 4 for number in numbers):
        return None
    # The last, since a weekday comes first and may look like a month: mar. 3 janv.
    month = next(filter(None, map(words.month_of, reversed(names))), None)
    if month and len(numbers) <= 2:
        return _with_month_name(month, numbers, first)
    if len(numbers) >= 3:  # any word is then a weekday or the like
        return _three_numbers(numbers, names, first)
    if names:
        return _with_mark(numbers, names)
    return _bare(numbers, first)


def _year(number: slice) -> Layout:
    return {"year" if _digits(number) == 4 else "short_year": number}


def _with_month_name(month: int, numbers: list[slice], first: str) -> Layout | None:
    date: Layout = {"month": month}
    if not numbers:
        return date
    year = next((number for number in numbers if _digits(number) == 4), None)
    if year is None and len(numbers) == 1 and first == "year":
        return date | {"day": numbers[0]}  # Jan 05 is tried both as a year and as a day
    year = year or numbers[0 if first == "year" else -1]
    days = [number for number in numbers if number != year]
    return date | _year(year) | dict(zip(["day"], days, strict=False))


def _three_numbers(numbers: list[slice], names: list[str], first: str) -> Layout | None:
    fields = ORDERS[first]
    if _digits(numbers[0]) == 4:
        fields = ("year", "week", "weekday") if names == ["w"] else ORDERS["year"]
    elif first in ("year", "hour") and _digits(numbers[2]) == 4:
        return None
    if len(numbers) > (3 if first == "hour" else 6):
        return None
    date: Layout = {}
    for field, number in zip((*fields, *ORDERS["hour"]), numbers, strict=False):
        date |= _year(number) if field == "year" else {field: number}
    return date


def _with_mark(numbers: list[slice], names: list[str]) -> Layout | None:
    """2001Q1, 1Q01, week 7, 2001 IV, Monday."""
    if not numbers and len(names) == 1 and (weekday := words.weekday_of(names[0])):
        return {"weekday": weekday}
    if len(numbers) < 2 and names[0] in words.ROMAN:
        return {"quarter": words.ROMAN[names[0]]} | (_year(numbers[0]) if numbers else {})
    marked = {words.field_marked(name) for name in names}
    field = marked.pop() if len(marked) == 1 else None
    by_size = sorted(numbers, key=_digits)
    if field and len(numbers) == 2 and _digits(by_size[0]) < _digits(by_size[1]):
        return {field: by_size[0]} | _year(by_size[1])
    if len(numbers) == 1 and len(names) == 1:
        return {field or f"count of {names[0]}": numbers[0]}
    return None


def _bare(numbers: list[slice], first: str) -> Layout | None:
    """2001, 2001-04, 4/2001, 31/12."""
    sizes = sorted(map(_digits, numbers))
    if sizes == [4]:
        return {"year": numbers[0]}
    if len(numbers) != 2 or sizes[0] == 4:
        return None
    if sizes[1] == 4:
        return dict(zip(("within", "year"), sorted(numbers, key=_digits), strict=True))
    if first == "year":
        return {"month": numbers[0], "short_year": numbers[1]}
    return dict(zip(ORDERS[first], numbers, strict=False))
