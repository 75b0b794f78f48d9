"""Find a table's header among its first rows, below any title and above any units."""

import re
import unicodedata
from collections import Counter

from cvxgranger.data.reading.spelling import MISSING, is_blank, is_number

_UNIT = re.compile(
    r"|[(\[].*[)\]]|-|%|units?|°.|deg.*|[kMmcnuµμ]?(V|s|Hz|m|g|W|Pa|A|T|l)(/.+)?|a\.u\.|[A-Z]{3}"
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))


def clean_names(cells: list[str], width: int) -> list[str]:
    cells = [unicodedata.normalize("NFC", cell).translate(_INVISIBLE).strip() for cell in cells]
    if cells[0] == "#" and len(cells) > width:  # NumPy's savetxt marks its header as a comment
        cells = cells[1:]
    cells[0] = cells[0].removeprefix("# ")
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return cells


class _Profile:
    """What the data look like, judged from the rows that have the table's width."""

    def __init__(self, head: list[list[str]], width: int) -> None:
        self.width = width
        self.rows = [cells for cells in head if len(cells) == width]
        lower = self.rows[len(self.rows) // 3 :][-60:] if len(self.rows) > 2 else self.rows[-1:]
        columns = [[cell for cell in column if cell] for column in zip(*lower, strict=True)]
        self.numeric = [k for k, c in enumerate(columns) if sum(map(is_number, c)) > len(c) / 2]
        self.used = sum(map(bool, columns))
        self.tallies = [Counter(column) for column in zip(*self.rows, strict=True)]

    def likeness(self, cells: list[str]) -> float:
        """The share of a row's cells that look like data: numbers, and labels that recur."""
        if len(cells) != self.width:
            return 0.0
        labels = [
            self.tallies[k][cell] > 1
            for k, cell in enumerate(cells)
            if cell.lower() not in MISSING and k not in self.numeric
        ]
        numbers = [is_number(cells[k]) for k in self.numeric if not is_blank(cells[k])]
        votes = numbers + (labels if any(labels) or not self.numeric else [])
        return sum(votes) / len(votes) if votes else 0.01  # all missing: barely data

    def spans(self, cells: list[str]) -> bool:
        """Whether a row could name the columns. R leaves out the first name; a title is one cell."""
        cells = clean_names(cells, self.width)
        named = sum(map(bool, cells))
        wide_enough = self.used - 1 <= len(cells) <= self.width + 1
        fewest_names = max(self.used / 2, min(self.used - 1, 2))
        return wide_enough and named >= fewest_names

    def is_units(self, cells: list[str]) -> bool:
        """Names such as m, s and V are units only under other names."""
        return (
            bool(self.numeric)
            and len(cells) == self.width
            and sum(bool(_UNIT.fullmatch(cells[k])) for k in self.numeric) > len(self.numeric) / 2
        )

    def is_numbered_header(self, cells: list[str]) -> bool:
        """Whether a first row of numbers is a header, such as the 0, 1, 2 that pandas writes."""
        names = cells[1:] if cells[0] == "" else cells
        counts = any(names == [str(k + start) for k in range(len(names))] for start in (0, 1))
        foreign = any(self.tallies[k][cell] == 1 for k, cell in enumerate(cells))
        fractional = any("." in cell for row in self.rows[1:6] for cell in row)
        return counts and foreign and (len(names) > 1 or fractional)


def find_header(head: list[list[str]], width: int) -> tuple[int | None, int]:
    """The positions in `head` of the header, if there is one, and of the first row of data."""
    profile = _Profile(head, width)
    likeness = [profile.likeness(cells) for cells in head]
    first = next((k for k, share in enumerate(likeness) if share > 0.5), len(head))
    above = [k for k in range(first) if profile.spans(head[k])]
    if first == len(head):  # nothing recurs, or there is only a header
        return (above[0], above[0] + 1) if above else (None, 0)
    # Rows with a typing error, a rare label or only missing values may precede the first plain one.
    while (
        len(above) > 1
        and above[-1] == first - 1
        and likeness[first - 1] > 0
        and not profile.is_units(head[first - 1])
        and likeness[first - 1] >= likeness[above[-2]]
    ):
        first = above.pop()
    if len(above) > 1 and above[-2] == above[-1] - 1 and profile.is_units(head[above[-1]]):
        if any(head[above[-1]][k] for k in profile.numeric):
            above.pop()
        else:
            first = above.pop()
    if above:
        return above[-1], first
    return (first, first + 1) if profile.is_numbered_header(head[first]) else (None, first)
