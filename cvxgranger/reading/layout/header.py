"""Find a table's header among its first rows, below any title and above any units or codes."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import accumulate, groupby, pairwise, takewhile
from typing import NamedTuple

from cvxgranger.data.time.words import TIME_IN_HEADER
from cvxgranger.reading.cells import PLAIN_NUMBER, Row, is_stamp, is_word
from cvxgranger.reading.layout.rows import Profile

_UNIT = re.compile(
    r"|[(\[].*[)\]]|-|%|units?|°.|deg.*|[kMmcnuµμ]?(V|s|Hz|m|g|W|Pa|A|T|l)(/.+)?|a\.u\.|[A-Z]{3}"
)
_ANNOTATION = re.compile(
    r".*:|#.*|(pre)?units?|einheit|cdid|idbank|t?codes?|transform\w*|types?|.*notes?", re.IGNORECASE
)
_MOST_LEVELS = 4
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))


class Header(NamedTuple):
    """`rows`, `first` and `doubtful` are positions in the head of the file."""

    names: list[str]  # "" where there is none
    rows: list[int]
    first: int  # the first row of data
    doubtful: int | None = None  # a row that was taken for no data by its numbers alone


def find_header(head: list[Row], profile: Profile) -> Header:
    rows = [cells for _, cells in head]
    bottom, first = _bottom_and_first(rows, profile)
    doubtful = None
    if first < len(rows) - 1:
        if bottom is None and _is_numbered_header(rows[first], profile):
            bottom, first = first, first + 1
        elif _stands_apart(rows[first], rows[first + 1 :], profile):
            doubtful = first
            distinct = len(set(rows[first])) == profile.width
            bottom, first = first if bottom is None and distinct else bottom, first + 1
    if bottom is None:
        return Header([""] * profile.width, [], first, doubtful)
    while first - 1 > bottom and profile.has_key(rows[first - 1]):  # a time with no values yet
        first -= 1

    # Under a header of several rows, pandas gives the name of the index a row of its own.
    has_index_row = bottom + 1 < first and _names_only_the_index(rows[bottom + 1], profile)
    has_index_row = has_index_row and not _ANNOTATION.fullmatch(rows[bottom + 1][profile.lead])
    used = _stack(head, bottom, has_index_row, profile)
    if len(used) == 1:
        return Header(_names(rows[bottom], rows[first:], profile.width), used, first, doubtful)
    names = _joined([rows[k] for k in used], profile)
    if has_index_row:
        used.append(bottom + 1)
        names = [own or name for own, name in zip(rows[bottom + 1], names, strict=True)]
    return Header(names, used, first, doubtful)


def _bottom_and_first(rows: list[list[str]], profile: Profile) -> tuple[int | None, int]:
    """The positions of the header's last row, if there is one, and of the first row like data."""
    first = _first_like_data(rows, profile)
    above = [k for k in range(first) if _spans(rows[k], profile)]
    if first == len(rows):  # nothing recurs, or there is only a header
        return (above[0], above[0] + 1) if above else (None, 0)
    # Rows with a typing error, a rare label or only missing values may precede the first plain one.
    while (
        len(above) > 1
        and above[-1] == first - 1
        and (likeness := profile.likeness(rows[first - 1])) > 0
        and not _is_units(rows[first - 1], profile)
        and likeness >= profile.likeness(rows[above[-2]])
        and not _completes(rows[above[-2]], rows[first - 1], profile)
    ):
        first = above.pop()
    if len(above) > 1 and _names_only_the_index(rows[above[-1]], profile):
        above.pop()
    if not above:
        return None, first
    bottom = _above_annotations(rows, above, profile)
    if bottom < above[-1] and not any(_series(rows[above[-1]], profile)):
        first = above[-1]  # no units, but data with labels alone
    return bottom, first


def _first_like_data(rows: list[list[str]], profile: Profile) -> int:
    first = next((k for k, cells in enumerate(rows) if profile.likeness(cells) > 0.5), len(rows))
    for k, cells in enumerate(rows[first : first + 3], first):
        if profile.has_key(cells):
            break
        if _names_only_the_index(cells, profile):  # so the numbers above it were names
            return k + 1
    return first


def _above_annotations(rows: list[list[str]], above: list[int], profile: Profile) -> int:
    """Under a row that names every series, rows of units or codes add nothing to the names."""
    fitting = list(takewhile(lambda k: len(rows[k]) == profile.width, reversed(above)))
    for k in fitting:
        if _names_the_time(rows[k], profile) and not _is_units(rows[k], profile, sure=True):
            if _is_complete(rows[k], profile):
                return k
            break
    bottom = above[-1]
    for lower, upper in pairwise(reversed(above)):
        if lower not in fitting or not _annotates(rows[lower], profile):
            break
        if _is_complete(rows[upper], profile) and not _is_codes(rows[upper], profile):
            bottom = upper
    return bottom


def _names_the_time(cells: list[str], profile: Profile) -> bool:
    return any(TIME_IN_HEADER.fullmatch(cells[k]) for k in profile.keys) and not _is_dates(
        cells, profile
    )


def _is_dates(cells: list[str], profile: Profile) -> bool:
    """Such as each series' date of release."""
    return any(map(is_stamp, _series(cells, profile))) and not profile.has_periods(cells)


def _spans(cells: list[str], profile: Profile) -> bool:
    """Whether a row could name the columns. R leaves out the first name; a title is one cell."""
    cells = _clean(cells, profile.width)
    used = len(profile.used)
    wide_enough = used - 1 <= len(cells) <= profile.width + 1
    return wide_enough and sum(map(bool, cells)) >= max(used / 2, min(used - 1, 2))


def _series(cells: list[str], profile: Profile) -> list[str]:
    """A row's cells above the series."""
    return [cells[k] for k in profile.measured or profile.used if k not in profile.keys]


def _is_complete(cells: list[str], profile: Profile) -> bool:
    """Whether a row gives each series a name, and nearly each a name of its own."""
    if len(cells) != profile.width:
        return len(cells) > profile.width  # as with NumPy's #; a shorter row may be a title
    names = _series(cells, profile)
    is_title = profile.width > 1 and cells[0] and not any(cells[1:])
    return not is_title and all(names) and len(set(names)) > 0.8 * len(names)


def _completes(upper: list[str], lower: list[str], profile: Profile) -> bool:
    """Whether a row is names that a row of groups tells apart, and no odd row of data."""
    if len(upper) != profile.width or _is_complete(upper, profile):
        return False
    names = _series(_joined([upper, lower], profile), profile)
    return all(map(is_word, _series(lower, profile))) and len(set(names)) == len(names)


def _is_units(cells: list[str], profile: Profile, sure: bool = False) -> bool:
    """Names such as m, s and V are units only under other names. USD is one, but so seems GDP."""
    if len(cells) != profile.width:
        return False
    units = [cells[k] for k in profile.numeric if _UNIT.fullmatch(cells[k])]
    return sum(not (sure and unit.isalpha()) for unit in units) > len(profile.numeric) / 2


def _is_codes(cells: list[str], profile: Profile) -> bool:
    """Numbers such as FRED's "Transform:,5,5,2". After the word "date", numbers are names."""
    return (
        len(cells) == profile.width
        and not any(map(is_word, _series(cells, profile)))
        and not profile.has_periods(cells)
        and not TIME_IN_HEADER.fullmatch(cells[profile.lead])
    )


def _annotates(cells: list[str], profile: Profile) -> bool:
    labelled = profile.lead in profile.keys and _ANNOTATION.fullmatch(cells[profile.lead])
    return bool(labelled) or any(test(cells, profile) for test in (_is_units, _is_codes, _is_dates))


def _names_only_the_index(cells: list[str], profile: Profile) -> bool:
    return (
        len(cells) == profile.width
        and profile.has_foreign_key(cells)
        and not any(_series(cells, profile))
    )


def _is_numbered_header(cells: list[str], profile: Profile) -> bool:
    """Whether a first row of numbers is a header: the 0, 1, 2 of pandas, or codes after a word."""
    names = cells[1:] if cells[0] == "" else cells
    counts = any(names == [str(k + start) for k in range(len(names))] for start in (0, 1))
    foreign = any(profile.tallies[k][cell] == 1 for k, cell in enumerate(cells))
    fractional = any("." in cell for row in profile.rows[1:6] for cell in row)
    if counts and foreign and (len(names) > 1 or fractional):
        return True
    if len(set(cells)) < len(cells):
        return False
    if profile.lead in profile.keys and not cells[profile.lead]:
        return True
    numbers = [cells[k] for k in profile.numeric if not is_word(cells[k])]
    return len(numbers) < len(profile.numeric) and all(map(str.isdigit, numbers))


def _stands_apart(cells: list[str], below: list[list[str]], profile: Profile) -> bool:
    """Whether a row is whole numbers above fractions, and has no time or else lies far from them."""
    if len(profile.measured) < 2 or any(cells[k] for k in profile.keys):
        return False
    distances = []  # from the column's range, in units of it
    for k in profile.measured:
        if not cells[k].isdecimal():
            return False
        column = (row[k].replace(",", ".") for row in below if len(row) == profile.width)
        values = [float(cell) for cell in column if PLAIN_NUMBER["."].fullmatch(cell)]
        if len(set(values)) < 10 or sum(map(float.is_integer, values)) > len(values) / 2:
            return False
        low, high, value = min(values), max(values), float(cells[k])
        distances.append(max(low - value, value - high) / (high - low))
    like_codes = len(set(cells)) > 1 and all(len(cell) == 1 and cell != "0" for cell in cells)
    return bool(profile.keys) or min(distances) > 1 or (like_codes and max(distances) > 0.25)


def _stack(head: list[Row], bottom: int, has_index_row: bool, profile: Profile) -> list[int]:
    """The header's rows: the last, and those right above it that the names need or are grouped by."""
    top = bottom
    while top and head[top - 1][0] + 1 == head[top][0]:
        if {len(head[top - 1][1]), len(head[top][1])} != {profile.width}:
            break
        top -= 1
    rows = [cells for _, cells in head[: bottom + 1]]
    starts = range(bottom, max(top, bottom - _MOST_LEVELS + 1) - 1, -1)
    if len(starts) == 1:
        return [bottom]
    start = max(starts, key=lambda k: len({*_series(_joined(rows[k:], profile), profile)} - {""}))
    while start - 1 in starts and (
        _groups(rows[start - 1], profile)
        or (has_index_row and all(_series(rows[start - 1], profile)))
    ):
        start -= 1
    return list(range(start, bottom + 1))


def _groups(cells: list[str], profile: Profile) -> bool:
    """Whether a row has several headings that each span several series, as merged cells do."""
    if any(_ANNOTATION.fullmatch(cell) for cell in cells):
        return False
    headings = groupby(_series(_spread(cells, profile), profile))
    return (
        sum(
            len(list(run)) > 1
            for name, run in headings
            if not _UNIT.fullmatch(name) or name.isupper()
        )
        > 1
    )


def _spread(cells: list[str], profile: Profile) -> list[str]:
    """A heading also stands above the empty cells to its right, unless it is that of a key."""
    own = ["" if k in profile.keys else cell for k, cell in enumerate(cells)]
    spread: Iterable[str] = accumulate(own, lambda left, cell: cell or left)
    return [cell or heading for cell, heading in zip(cells, spread, strict=True)]


def _joined(stack: list[list[str]], profile: Profile) -> list[str]:
    *upper, bottom = ([*map(_tidy, cells)] for cells in stack)
    spread = [_spread(cells, profile) for cells in upper]
    names = []
    for k, own in enumerate(bottom):
        parts = [cells[k] for cells in (spread if own else upper) if cells[k]] + [own] * bool(own)
        names.append(" ".join(parts[-1:] if k in profile.keys else dict.fromkeys(parts)))
    return names


def _names(header: list[str], below: list[list[str]], width: int) -> list[str]:
    names = _clean(header, width)
    if len(names) == width - 1 and any(cells[-1] for cells in below):
        names.insert(0, "")  # R writes no name for its row names
    return names + [""] * (width - len(names))


def _clean(cells: list[str], width: int) -> list[str]:
    cells = [*map(_tidy, cells)]
    if cells[0] == "#" and len(cells) > width:  # NumPy's savetxt marks its header as a comment
        cells = cells[1:]
    cells[0] = cells[0].removeprefix("# ")
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return cells


def _tidy(name: str) -> str:
    if re.fullmatch(r"-?\d\.\d{17}e[+-]\d+", name):  # a workbook's number
        return repr(float(name))
    if re.fullmatch(r"Unnamed: \d+_level_\d+", name):
        return ""
    return unicodedata.normalize("NFC", name).translate(_INVISIBLE).strip()
