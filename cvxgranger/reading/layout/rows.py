"""What a table's data look like, judged from its first rows, and what each later row is."""

import re
from collections import Counter
from enum import Enum, auto
from itertools import pairwise

from cvxgranger.data.time.words import YEAR
from cvxgranger.reading.cells import (
    MISSING,
    PLAIN_NUMBER,
    are_periods,
    is_blank,
    is_number,
    is_stamp,
    is_word,
    period_headings,
)

_STATISTIC = (
    r"(sub|grand )?totals?|sum|means?|averages?|avg|medians?|min(imum)?|max(imum)?|count|variance"
    r"|s\.?[de]\.?|std?\.? ?(dev|err)\w*|std|standard (deviation|error)s?|summe|gesamt|insgesamt"
    r"|mittelwert|durchschnitt|moyenne|écart.type|media|promedio|totale"
)
SUMMARY = re.compile(rf"({_STATISTIC})\b.{{0,20}}|.{{0,20}}\b({_STATISTIC})\W*", re.IGNORECASE)
STATISTIC = re.compile(rf"({_STATISTIC})[.:]?", re.IGNORECASE)  # the word alone
# As "Jan 5" and "Mon, 5" do. Written so that pandas' engines of expressions read it alike.
STARTS_AS_DATE = (
    "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|Mon|Tue|Wed|Thu|Fri|Sat|Sun)"
    "[a-z]{0,6}[-,. ]+(?:[A-Z][a-z]{2} +)?[0-9]"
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


class Kind(Enum):
    PLAIN = auto()
    EMPTY = auto()
    COMMENT = auto()
    HEADER = auto()  # the table's own, again
    SUMMARY = auto()
    TITLE = auto()  # words in one cell alone
    WORDS = auto()  # words, and no number, where the table has numbers
    RAGGED = auto()


class Classifier:
    """Tells a row of plain data from one that needs a closer look."""

    def __init__(self, profile: Profile, header: list[list[str]]) -> None:
        self.profile = profile
        self.rows_are_series = bool(header and not profile.keys and period_headings(header[-1]))
        self._header = header
        self._header_leads = {cells[profile.lead] for cells in header if len(cells) > profile.lead}
        self.has_blank_header = any(map(is_blank, self._header_leads))
        recurring = profile.tallies[profile.lead].items() if self.leads_with_labels else ()
        self._labels = (
            {label for label, count in recurring if count > 1} - self._header_leads - {""}
        )

    @property
    def leads_with_labels(self) -> bool:
        return self.profile.lead not in (*self.profile.numeric, *self.profile.keys)

    def vouches(self, lead: str) -> bool:
        """Whether this first cell makes plain data of any row of the table's width."""
        return (
            lead[:1].isdigit()
            or self.is_label(lead)
            or any(number.fullmatch(lead) for number in PLAIN_NUMBER.values())
            or (self.profile.lead in self.profile.keys and bool(re.match(STARTS_AS_DATE, lead)))
            or lead.lower().lstrip("+-") in ("inf", "infinity")
        )

    def is_label(self, lead: str) -> bool:
        return lead in self._labels

    def warns(self, lead: str) -> bool:
        """Whether a row with this first cell may be no data, even if it has the values of some."""
        return lead.startswith("# ") or lead in self._header_leads or self._is_summary(lead)

    def kind(self, cells: list[str]) -> Kind:
        profile = self.profile
        fits = len(cells) == profile.width
        if fits and self.vouches(cells[profile.lead].strip()):
            return Kind.PLAIN
        cells = [cell.strip() for cell in cells]
        filled = [cell for cell in cells if cell]
        if not filled:
            return Kind.EMPTY
        lead = cells[profile.lead if fits else 0]
        if lead.startswith("# ") or (lead.startswith("#") and not fits):
            return Kind.COMMENT
        if profile.width > 1 and cells in self._header:
            return Kind.HEADER
        if self._is_summary(lead):
            return Kind.SUMMARY
        is_alone = len(filled) == 1 and (profile.width > 1 or profile.numeric)
        if is_alone and is_word(filled[0]) and not is_stamp(filled[0]):
            return Kind.TITLE
        if not fits:
            return Kind.RAGGED
        if lead in self._header_leads and profile.has_foreign_key(cells):
            return Kind.WORDS  # another header, of numbers
        values = [cells[k] for k in profile.measured]
        return (
            Kind.WORDS
            if any(map(is_word, values)) and not any(map(is_number, values))
            else Kind.PLAIN
        )

    def _is_summary(self, lead: str) -> bool:
        if self.profile.width == 1:
            return False
        # Among labels, "mean temperature" is one more.
        return bool((STATISTIC if self.leads_with_labels else SUMMARY).fullmatch(lead))
