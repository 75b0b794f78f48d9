"""The rows of cells that a format hands to the layout, and how a cell spells its value."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Literal, NamedTuple, Protocol

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger.data.time.words import YEAR

Piece = np.ndarray | pd.Series  # of one column: numbers, or its cells as text
Row = tuple[int, list[str]]  # a line's number, and its cells
DecimalMark = Literal[".", ","]

HEAD = 300  # the lines from which the delimiter and the layout are worked out
FEW = 10  # rows, which titles and footnotes may outnumber
UNCOMPUTED = "#formula!"  # stands for a workbook's formula that has no stored value
_SPREADSHEET_ERRORS = {
    UNCOMPUTED,
    "#n/a",
    "#na",
    "#nv",
    "#null!",
    "#div/0!",
    "#value!",
    "#ref!",
    "#num!",
    "#name?",
}
_ABBREVIATIONS = {"na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "(null)", "<na>", "\\n"}
_DASHES = {"-", "--", "---", "\u2013", "\u2014"}
# Missing in any column. The wider set has fine names for categories, so it holds only among numbers.
MISSING = {"", "?", ".", "..", "..."} | _ABBREVIATIONS | _SPREADSHEET_ERRORS
NO_NUMBER = MISSING | _DASHES | {"none", "nil", "missing", "unknown", "n.d.", "nd", ":"}

_ORNAMENTS = re.compile(r"[$€£¥%]|^'|^=?\"|\"$|\b(?:USD|EUR|GBP|CHF)\b")
NUMBER = {  # by decimal mark
    point: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{2}})*(?:[{group} '\u2019]\d{{3}})+)"
        rf"(?:[{point}]\d*)?|[{point}]\d+)(?:[ed][+-]?\d+)?|[+-]?inf(?:inity)?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}
PLAIN_NUMBER = {  # those that a compiled parser reads too
    point: re.compile(rf"[+-]?(?:\d+(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
    for point in ".,"
}

MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_STAMP = re.compile(
    rf"""
      (?:[^\W\d_]{{2,9}}[.,]?\ )? \d{{1,4}} (?P<mark>[-/.]) \d\d? (?P=mark) \d{{1,4}} (?:[T\ ,_].*)?
    | \d{{1,3}}:\d\d.* | \d{{8}}[T\ _]\d.*
    | {YEAR} (?: [-/:]\d\d? | [-/:_\ ]?[QMWSHKT]\d\d? | [-/\ ]?{MONTH}.* )
    | (?: [QHST]\d[-/\ ]? | \d\d?/ ) {YEAR}
    | (?:[a-z]+,?\ )? (?:\d\d?[-/.\ ]*)? {MONTH} [-/\ ]* \d\d?\b.*
    | (?:[a-z]+,?\ )? (?:\d\d?[-/.\ ]*)? {MONTH} [-/\ ]* {YEAR}.*
    | \d\d?\.?[-\ ] [^\W\d_]{{3,9}}\.? [-\ ] {YEAR}.*
    """,
    re.IGNORECASE | re.VERBOSE,
)
# As statistical offices, R and Stata head a year's column: 1990, 1990 [YR1990], X1990, yr1990.
_YEAR_HEADING = re.compile(rf"(?:[xyf_]|yr|year)?[ _]?({YEAR})(?:\.0|\s*\[YR\d+\])?", re.IGNORECASE)


class Blocks(Protocol):
    """The lines after the last row taken, many at a time. `number` is that row's line."""

    number: int

    def peek(self, size: int) -> str: ...

    def skip(self, characters: int, lines: int) -> None: ...

    def split(self, lines: Iterable[str]) -> Iterator[list[str]]: ...

    def parse(
        self, block: str, width: int, mark: str, blanks: Mapping[int, Collection[str]]
    ) -> list[Piece] | None:
        """The columns of these lines, or None unless each line is one record of `width` cells.

        A column in `blanks` comes as numbers if it holds only plain ones and the blanks given for it.
        """


class Cursor(NamedTuple):
    """One pass through a table. Between two rows of a text, its lines may be taken in bulk."""

    rows: Iterator[Row]
    blocks: Blocks | None = None


class Sheet(NamedTuple):
    """The cells of a text file, or of one sheet of a workbook."""

    start: Callable[[], Cursor]
    delimiter: str  # also a hint at the decimal mark
    diagnoses: list[Diagnosis]


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells in a row, or among few rows, the one that holds most cells."""
    counts = Counter(map(len, rows))
    width = max(counts, key=lambda size: (counts[size], size), default=0)
    if counts[width] >= FEW:
        return width
    broad = (size for size in counts if size > 2 * width and counts[size] > 1)
    return max([width, *broad], key=lambda size: size * counts[size])


def bare(cell: str) -> str:
    """A number without its currency, and with a plain minus and plain spaces."""
    cell = _ORNAMENTS.sub("", unicodedata.normalize("NFKC", cell)).strip().lower()
    cell = cell.replace("\u2212", "-").replace("\u2013", "-")
    negative = re.fullmatch(r"\((.+)\)|(.*\d)-|- +(.+)", cell)
    return "-" + "".join(negative.groups("")).strip() if negative else cell


def is_number(cell: str) -> bool:
    if len(cell) >= 400:
        return False
    if PLAIN_NUMBER["."].fullmatch(cell):
        return True
    return any(pattern.fullmatch(bare(cell)) for pattern in NUMBER.values())


def is_blank(cell: str) -> bool:
    """Whether, among numbers, this stands for a missing one."""
    return cell.strip().lower() in NO_NUMBER


def is_word(cell: str) -> bool:
    return not is_blank(cell) and not is_number(cell)


def is_stamp(cell: str) -> bool:
    """Whether this looks like a date, a period or a time of day. A bare number does not."""
    return len(cell) < 60 and bool(_STAMP.fullmatch(cell))


def year_in(heading: str) -> int | None:
    found = _YEAR_HEADING.fullmatch(heading)
    return int(found[1]) if found else None


def are_periods(headings: list[str]) -> bool:
    """Whether headings are times: stamps, or years or months (200112) in mostly even steps."""
    if len(set(headings)) < max(len(headings), 3):
        return False
    if all(map(is_stamp, headings)):
        return True
    if all(re.fullmatch(rf"{YEAR}(0[1-9]|1[0-2])([0-3]\d)?", heading) for heading in headings):
        return headings in (sorted(headings), sorted(headings, reverse=True))
    years = [year for heading in headings if (year := year_in(heading))]
    steps = [later - earlier for earlier, later in pairwise(years)]
    if len(years) < len(headings):
        return False
    usual, count = Counter(steps).most_common(1)[0]
    return abs(usual) <= 10 and count > len(steps) / 2


def period_headings(names: list[str]) -> list[str]:
    """The names that are times, if most of a table's are, or at least ten."""
    stamps = [name for name in names if is_stamp(name)]
    numbers = [
        name for name in names if year_in(name) or re.fullmatch(rf"{YEAR}(\d\d){{1,2}}", name)
    ]
    periods = stamps if len(stamps) >= 3 else numbers  # a year's total may stand among its quarters
    enough = len(periods) >= min(10, max(4, len(names) / 2))
    if periods is numbers and any(map(is_number, set(names).difference(numbers))):
        return []  # wavelengths or codes, of which some happen to look like years
    return periods if enough and are_periods(periods) else []
