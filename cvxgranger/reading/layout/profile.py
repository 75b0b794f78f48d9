"""What a table's data look like, judged from its first rows."""

import re
from collections import Counter
from itertools import pairwise

from cvxgranger.reading.cells import (
    MISSING,
    YEAR,
    are_periods,
    is_blank,
    is_number,
    is_stamp,
    is_word,
)


class Profile:
    """The places of the columns that are `used`, that are `numeric`, and that are `keys`.

    A key tells the rows apart, as dates or a leading counter do. A word in it marks a row that is no
    data. The `measured` columns are the numeric ones that are no keys.
    """

    def __init__(self, head: list[list[str]], width: int) -> None:
        self.width = width
        self.rows = [cells for cells in head if len(cells) == width]
        lower = self.rows[len(self.rows) // 3 :][-60:] if len(self.rows) > 2 else self.rows[-1:]
        columns = [[cell for cell in column if cell] for column in zip(*lower, strict=True)]
        known = [[cell for cell in column if not is_blank(cell)] for column in columns]
        for k in range(width):
            if not known[k]:  # a series may end early
                earlier = [cells[k] for cells in self.rows if not is_blank(cells[k])]
                if len(earlier) > 2 and _mostly(list(map(is_number, earlier[-60:]))):
                    columns[k] = known[k] = earlier[-60:]
        self.used = [k for k, column in enumerate(columns) if column]
        self.lead = self.used[0]
        self.numeric = [k for k in self.used if _mostly(list(map(is_number, known[k])))]
        self.labels = sorted(set(self.used).difference(self.numeric))
        self.keys = [k for k in self.labels if _mostly(list(map(is_stamp, known[k])))]
        if self.lead in self.numeric and _counts(known[self.lead]):
            self.keys.insert(0, self.lead)
        self.measured = [k for k in self.numeric if k not in self.keys]
        self.sparse = [k for k, column in enumerate(columns) if len(column) <= len(lower) / 4]
        self._forms = {form_of(cell) for k in self.keys for cell in known[k] if is_stamp(cell)}
        self.tallies = [Counter(column) for column in zip(*self.rows, strict=True)]

    def likeness(self, cells: list[str]) -> float:
        """The share of a row's cells that look like data: numbers, and labels that recur."""
        if len(cells) != self.width or self.has_foreign_key(cells) or self.has_periods(cells):
            return 0.0
        labels = [
            self.tallies[k][cells[k]] > 1 for k in self.labels if cells[k].lower() not in MISSING
        ]
        numbers = [is_number(cells[k]) for k in self.numeric if not is_blank(cells[k])]
        votes = numbers + (labels if any(labels) or not self.numeric else [])
        if not self.numeric and self.has_key(cells):
            return 1.0
        return sum(votes) / len(votes) if votes else 0.01  # all missing: barely data

    def has_key(self, cells: list[str]) -> bool:
        fits = (is_stamp(cells[k]) or is_number(cells[k]) for k in self.keys)
        return len(cells) == self.width and bool(self.keys) and all(fits)

    def has_foreign_key(self, cells: list[str]) -> bool:
        """Whether a word such as "Transform:" or "Median" stands where a time belongs."""
        return any(
            _is_wordy(key := cells[k].strip()) and form_of(key) not in self._forms
            for k in self.keys
        )

    def has_periods(self, cells: list[str]) -> bool:
        """Whether a row heads the columns with years, as no row of measurements does."""
        headings = [cells[k] for k in self.measured if cells[k] and not is_word(cells[k])]
        if not are_periods(headings):
            return False
        below = [self.rows[-1][k] for k in self.measured]
        return not all(re.fullmatch(rf"{YEAR}\d*", cell) for cell in below)


def _mostly(votes: list[bool]) -> bool:
    return sum(votes) > len(votes) / 2


def _counts(cells: list[str]) -> bool:
    """Whether these are years, or numbers that mostly advance by one step."""
    if _mostly([bool(re.fullmatch(YEAR, cell)) for cell in cells]):
        return True
    numbers = [
        float(cell.replace(",", ".")) for cell in cells if re.fullmatch(r"-?\d+([.,]\d+)?", cell)
    ]
    steps = Counter(round(later - earlier, 6) for earlier, later in pairwise(numbers))
    step, count = steps.most_common(1)[0] if steps else (0, 0)
    return step != 0 and count >= max(4, 0.6 * len(cells))


def _is_wordy(key: str) -> bool:
    if is_stamp(key) or (re.search(YEAR, key) and len(key.split()) <= 2):
        return False
    return is_word(key) and (key[:1].isalpha() or not re.search(r"\d", key))


def form_of(key: str) -> str:
    """Okt-01 has the form of Jan-02."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+\.?", "a", key))
