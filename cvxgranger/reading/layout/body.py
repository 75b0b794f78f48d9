"""Gather a table's data row by row, and set aside comments, its foot and any second table."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import about
from cvxgranger.data.time.words import YEAR
from cvxgranger.reading.cells import UNCOMPUTED, Piece, Row, is_number, is_word
from cvxgranger.reading.layout.rows import STATISTIC, SUMMARY, Classifier, Kind, form_of

FOOT = 16  # the last rows, among which statistics are looked for
_SPAN = re.compile(rf"\d+%|{YEAR} ?[-\u2013] ?{YEAR}")  # of a quantile or an average


class Preamble(Exception):
    """The first table is only a few rows above the real one, which begins at line `end`."""

    def __init__(self, end: int) -> None:
        self.end = end


class _Odd(NamedTuple):
    number: int
    cells: list[str]
    kind: Kind


def lines(numbers: list[int]) -> str:
    return about(numbers, "[line|lines] {}")


def skipped(numbers: list[int], what: str) -> list[Diagnosis]:
    return [note("reading", f"Skipped {lines(sorted(numbers))}: {what}.")] if numbers else []


class Body:
    """An odd row waits for the next plain one, or for the end, which shows what it was."""

    def __init__(self, classifier: Classifier, names: list[str]) -> None:
        self.columns: list[list[Piece]] = [[] for _ in names]
        self.length = 0  # of the columns
        self.last_lines: list[int] = []
        self.ended = False
        self._classifier, self._profile = classifier, classifier.profile
        self._named = max((k + 1 for k, name in enumerate(names) if name), default=len(names))
        self._rows: list[Row] = []  # not yet in the columns
        self._first_key = ""
        self._waiting: list[_Odd] = []
        self._empty: list[int] = []
        self._aside: list[int] = []
        self._footer: list[int] = []
        self._doubtful: list[int] = []
        self._second_table: list[Diagnosis] = []

    @property
    def is_settled(self) -> bool:
        return not self._waiting

    def add(self, number: int, cells: list[str], rest: Iterator[Row]) -> None:
        width = len(self.columns)
        if len(cells) != width and len(cells) >= self._named and not "".join(cells[width:]).strip():
            cells = (cells + [""] * width)[:width]  # only trailing delimiters differ
        kind = self._classifier.kind(cells)
        if kind is not Kind.PLAIN:
            self._waiting.append(_Odd(number, cells, kind))
        elif self._waiting and self._starts_a_table(cells):
            self._end_at_second_table(cells, rest)
        else:
            if self._waiting:
                self._settle()
            self._first_key = self._first_key or self._key(cells)
            self._rows.append((number, cells))
            if len(self._rows) > 2 * FOOT + 10**5 / width:  # lists of lists take much room
                self.pack(keep=FOOT)

    def pack(self, keep: int = 0) -> None:
        """Move all but the last `keep` rows into the columns."""
        count = len(self._rows) - keep
        if count:
            table = np.array([cells for _, cells in self._rows[:count]], dtype=object)
            self.extend(list(table.T))
            del self._rows[:count]

    def extend(self, pieces: list[Piece]) -> None:
        for column, piece in zip(self.columns, pieces, strict=True):
            column.append(piece)
        self.length += len(pieces[0])

    def finish(self) -> None:
        self._settle_the_end()
        self._cut_foot()
        self.last_lines = [number for number, _ in self._rows[-FOOT:]]
        self.pack()

    def notes(self, statistics: int) -> list[Diagnosis]:
        """What was set aside, if the last `statistics` rows of the columns go too."""
        count = len(self.last_lines) - statistics
        notes = skipped(self._aside, "comments, subtotals or the header again")
        notes += skipped(self._footer, "a footer or a total")
        if self._doubtful:
            message = (
                f"Skipped {lines(self._doubtful)}, whose label is the name of a statistic. If it "
                "is a category, rename it."
            )
            notes.append(warning("reading", message))
        notes += skipped(self.last_lines[count:], "sums, means or deviations of the rows above")
        if inside := [number for number in self._empty if number < self.last_lines[count - 1]]:
            message = (
                f"Skipped the empty {lines(inside)}. If a sample is missing there, write NA in it."
            )
            notes.append(warning("missing values", message))
        return notes + self._second_table

    def _key(self, cells: list[str]) -> str:
        return cells[self._profile.keys[0]].strip() if self._profile.keys else ""

    def _settle(self) -> None:
        """Data follow the waiting rows."""
        is_new_page = any(row.kind is Kind.HEADER for row in self._waiting)
        for number, cells, kind in self._waiting:
            if kind is Kind.EMPTY and len(cells) == len(self.columns) == 1:
                self._rows.append((number, ["NA"]))  # a lone "" is a missing value
            elif kind is Kind.EMPTY:
                self._empty.append(number)
            elif (
                kind in (Kind.COMMENT, Kind.HEADER)
                or (kind is Kind.TITLE and is_new_page)
                or (kind is Kind.SUMMARY and not self._classifier.leads_with_labels)
            ):
                self._aside.append(number)
            else:
                self._keep(number, cells)
        self._waiting = []

    def _keep(self, number: int, cells: list[str]) -> None:
        if len(cells) != len(self.columns):
            raise InputError(
                f"Line {number} has {len(cells)} fields, where the table has {len(self.columns)}. "
                "The file is truncated, or a field holds an unquoted delimiter. Correct or remove "
                "that line.",
                kind="reading",
            )
        self._rows.append((number, cells))

    def _starts_a_table(self, cells: list[str]) -> bool:
        """Whether the waiting rows head another table, of which this is the first row."""
        kinds = [row.kind for row in self._waiting]
        if not self._rows:
            return False
        if self._is_annual(cells):
            return True
        after_a_break = kinds[0] in (Kind.EMPTY, Kind.TITLE, Kind.SUMMARY) and len(kinds) > 1
        if after_a_break and Kind.WORDS in kinds[1:]:
            return True
        if Kind.HEADER not in kinds or self._continues(cells):
            return False
        # The header again, with no title, may join two files. Their times then have one form.
        if self._profile.keys:
            return Kind.TITLE in kinds or not self._is_usual(self._key(cells))
        return after_a_break

    def _is_annual(self, cells: list[str]) -> bool:
        """Whether bare years follow finer times."""
        return bool(re.fullmatch(YEAR, self._key(cells))) and len(self._key(self._rows[-1][1])) > 5

    def _continues(self, cells: list[str]) -> bool:
        """Whether the times go on where they stopped, as on a report's next page."""
        keys = self._first_key, self._key(self._rows[-1][1]), self._key(cells)
        first, last, now = ([int(part) for part in re.findall(r"\d+", key)] for key in keys)
        largest_first = len(now) == 1 or re.match(YEAR, keys[2])
        comparable = largest_first and form_of(keys[1]) == form_of(keys[2])
        return bool(comparable) and (first < last < now or first > last > now)

    def _end_at_second_table(self, cells: list[str], rest: Iterator[Row]) -> None:
        heading = (row for row in self._waiting if row.kind not in (Kind.EMPTY, Kind.SUMMARY))
        start = next(heading, self._waiting[-1]).number
        ours = self.length + len(self._rows)
        is_short = ours <= FOOT
        theirs = sum(1 for _ in islice(rest, 3 * FOOT if is_short else ours // 2))
        if is_short and theirs > max(3 * ours, FOOT) and not self._is_annual(cells):
            raise Preamble(start)
        self._leave_second_table(start, self._is_annual(cells) or theirs < ours // 2)
        self.ended = True

    def _leave_second_table(self, start: int, is_minor: bool) -> None:
        self._waiting = [row for row in self._waiting if row.number < start]
        message = f"Skipped line {start} and all below it: a second table."
        advice = "If its rows are wanted, save them as a file of their own, or join the two."
        self._second_table = [
            note("reading", message) if is_minor else warning("reading", message, advice=advice)
        ]

    def _settle_the_end(self) -> None:
        """No plain row follows the waiting ones. They are a footer, once one of them is no data."""
        after_a_gap = False
        while self._waiting:
            number, cells, kind = self._waiting[0]
            if kind is Kind.EMPTY:
                after_a_gap = True
            elif kind in (Kind.COMMENT, Kind.HEADER):
                self._aside.append(number)
            elif self._is_late_data(cells, kind, after_a_gap):
                self._keep(number, cells)
            else:
                break
            del self._waiting[0]
        rest = [row for row in self._waiting if row.kind is not Kind.EMPTY]
        numbered = [
            row for row in rest if row.kind is Kind.RAGGED and any(map(is_number, row.cells))
        ]
        if len(numbered) > 2:
            half = (self.length + len(self._rows)) // 2
            self._leave_second_table(rest[0].number, is_minor=len(numbered) < half)
        else:
            self._leave_footer([(row.number, row.cells) for row in rest])

    def _leave_footer(self, rows: list[Row]) -> None:
        """Where labels lead the rows, a full row called max may as well be a rare category."""
        classifier, profile = self._classifier, self._profile
        has_categories = classifier.leads_with_labels and not classifier.rows_are_series
        for number, cells in rows:
            is_full = len(cells) == profile.width and any(map(is_number, cells))
            is_doubtful = has_categories and is_full and profile.lead not in profile.sparse
            (self._doubtful if is_doubtful else self._footer).append(number)

    def _is_late_data(self, cells: list[str], kind: Kind, after_a_gap: bool) -> bool:
        """Such a last row is no footer: it is data, or it was cut short."""
        lead = cells[0].strip()
        if kind is Kind.SUMMARY or (after_a_gap and any(map(is_word, cells))):
            return False
        if STATISTIC.fullmatch("".join(cells[len(self.columns) :]).strip()):
            return False
        if len(cells) == len(self.columns):
            is_sentence = kind is Kind.TITLE and " " in "".join(cells).strip()
            if not is_sentence:
                return not self._profile.has_foreign_key(cells)
        return (
            lead in "+-"
            or lead[0].isdigit()
            or is_number(lead)
            or any(row[0].strip().startswith(lead) for _, row in self._rows[-FOOT:])
            or any(row[0].startswith(lead) and row[0] != lead for row in self._profile.rows)
        )

    def _cut_foot(self) -> None:
        """Cut the last rows if they have a statistic's name, or nothing, in place of a time."""
        count = 0
        for place, (_, cells) in enumerate(reversed(self._rows[1:][-FOOT // 2 :]), 1):
            if self._is_statistic([cell.strip() for cell in cells]):
                count = place
            elif self._key(cells) or self._classifier.is_label(cells[self._profile.lead].strip()):
                break
        if count:
            self._leave_footer(self._rows[-count:])
            del self._rows[-count:]

    def _is_statistic(self, cells: list[str]) -> bool:
        profile = self._profile
        if set(cells) == {"", UNCOMPUTED} or set(cells) == {UNCOMPUTED}:
            return True
        if self._classifier.rows_are_series:
            return False
        keys = [cells[k] for k in profile.keys]
        if keys and self._is_usual(keys[0]) and not profile.has_foreign_key(cells):
            return False
        margins = [cells[k] for k in (*profile.sparse, profile.lead)]
        return (
            profile.has_foreign_key(cells)
            or any(_SPAN.fullmatch(key) for key in keys)
            or any(SUMMARY.fullmatch(cells[k]) for k in (*profile.keys, *profile.numeric))
            or (not all(keys) and any(map(SUMMARY.fullmatch, cells)))
            or any(
                STATISTIC.fullmatch(cell) and not self._classifier.is_label(cell)
                for cell in margins
            )
        )

    def _is_usual(self, key: str) -> bool:
        return form_of(key) == form_of(self._first_key)
