"""Tell what one row under the header is: plain data, or something that needs a closer look."""

import re
from enum import Enum, auto

from cvxgranger.reading.cells import (
    PLAIN_NUMBER,
    is_blank,
    is_number,
    is_stamp,
    is_word,
    period_headings,
)
from cvxgranger.reading.layout.profile import Profile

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


class Kind(Enum):
    PLAIN = auto()
    EMPTY = auto()
    COMMENT = auto()
    HEADER = auto()  # the table's own, again
    SUMMARY = auto()
    TITLE = auto()  # words in one cell alone
    WORDS = auto()  # words, and no number, where the table has numbers
    RAGGED = auto()


class Judge:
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
