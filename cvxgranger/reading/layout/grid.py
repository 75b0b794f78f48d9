"""From rows of cells to a table: find the header, gather the data, and give them their types."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Bools
from cvxgranger._base.wording import about, given, listed
from cvxgranger.data.names import INDEX, distinct_names
from cvxgranger.data.recording import Recording, diagnosed
from cvxgranger.reading import limits
from cvxgranger.reading.cells import (
    HEAD,
    PLAIN_NUMBER,
    UNCOMPUTED,
    Blocks,
    DecimalMark,
    Piece,
    Row,
    Sheet,
    is_blank,
    is_number,
    usual_width,
)
from cvxgranger.reading.layout.body import FOOT, Body, Preamble, lines, skipped
from cvxgranger.reading.layout.dtypes import (
    Notation,
    WrongGuess,
    is_empty,
    is_parsed,
    proven_mark,
    typed_columns,
)
from cvxgranger.reading.layout.header import Header, find_header
from cvxgranger.reading.layout.rows import STARTS_AS_DATE, Classifier, Kind, Profile
from cvxgranger.reading.layout.values import (
    statistics_at_foot,
    whole_where_possible,
    with_every_year,
    without_annual_rows,
    without_codes,
)

_RATE = re.compile(r"sampl(?:e|ing)[ _]?(?:rate|frequency)[\s:=]*(\d+(?:\.\d+)?) ?hz\b", re.I)
_HEAD_CELLS = 50_000  # a wide table's head is cut short
_SMALLEST = 2**15  # characters in a block
_LARGEST = 2**22


class _Layout(NamedTuple):
    """What the head of a file says about all of it."""

    header: Header
    start: int  # the number of the first line of data
    classifier: Classifier
    notation: Notation
    numeric: set[int]  # the columns guessed to hold plain numbers only


def table_of(source: Sheet, decimal: DecimalMark | None) -> Recording:
    notes, start = list(source.diagnoses), 0
    while True:
        try:
            return _table_from(start, source, decimal, list(notes))
        except Preamble as preamble:
            start = preamble.end
            notes = [*source.diagnoses, _table_above(start)]


def _table_from(
    start: int, source: Sheet, decimal: str | None, notes: list[Diagnosis]
) -> Recording:
    head = _head(row for row in source.start().rows if row[0] >= start)
    layout = _layout(head, decimal, source.delimiter, notes)
    while True:
        body = _body(source, layout)
        column_notes: list[Diagnosis] = []
        places = _named_columns(body, layout.header, column_notes)
        columns = {name: body.columns[k] for name, k in places.items()}
        try:
            table = typed_columns(columns, layout.notation, column_notes)
            break
        except WrongGuess as guess:
            layout.numeric.difference_update(places[name] for name in guess.names)

    statistics = 0
    if not layout.classifier.rows_are_series:
        keys = [name for name, k in places.items() if k in layout.classifier.profile.keys]
        statistics = statistics_at_foot(table, keys, min(FOOT // 2, len(body.last_lines) - 1))
        table = without_codes(table.iloc[: len(table) - statistics], column_notes)
        table = with_every_year(without_annual_rows(table, column_notes), column_notes)
    notes += body.notes(statistics) + column_notes
    rate = _stated_rate([cells for number, cells in head if number < layout.start], notes)
    return diagnosed(Recording(whole_where_possible(table), rate=rate), notes)


def _stated_rate(above: list[list[str]], notes: list[Diagnosis]) -> float | None:
    """A recorder's own word is surer than its stamps, which come in bursts."""
    found = {float(rate) for cells in above for rate in _RATE.findall(" ".join(cells))}
    if len(found) != 1 or not (rate := found.pop()):
        return None
    notes.append(note("reading", f"The lines above the table give the rate as {rate:g} Hz."))
    return rate


def _table_above(line: int) -> Diagnosis:
    message = (
        f"Above line {line} is another table, which was skipped. If its rows are wanted, save "
        "them as a file of their own."
    )
    return warning("reading", message)


def _head(rows: Iterator[Row]) -> list[Row]:
    """The first rows that are not empty, stripped."""
    head, size = [], 0
    for number, cells in rows:
        if "".join(cells).strip():
            head.append((number, [cell.strip() for cell in cells]))
            size += len(cells)
            if len(head) == HEAD or (size > _HEAD_CELLS and size > 40 * len(cells)):
                break
    if not head:
        raise InputError(
            "It is empty. A table needs a column for each series, and a row for each time.",
            kind="reading",
        )
    return head


def _layout(
    head: list[Row], decimal: str | None, delimiter: str, notes: list[Diagnosis]
) -> _Layout:
    width = usual_width([cells for _, cells in head])
    limits.check_size(width, limits.COLUMNS, "columns")
    profile = Profile([cells for _, cells in head], width)
    header = find_header(head, profile)
    if header.first == len(head):
        raise InputError("It has a header, but no rows under it.", kind="reading")
    notes += _header_notes(head, header)

    classifier = Classifier(
        profile, [head[k][1] for k in header.rows] + [header.names] * bool(header.rows)
    )
    sample = [cells for _, cells in head[header.first :] if classifier.kind(cells) is Kind.PLAIN]
    columns = [list(column) for column in zip(*sample, strict=True)]
    proven = proven_mark(columns)
    if decimal and proven and not any(decimal in cell for cells in sample for cell in cells):
        finding = (
            given(decimal=decimal) + f" was given, but the numbers have {proven!r} as their mark."
        )
        notes.append(warning("option", finding, advice="Leave it out."))
    mark = decimal or proven
    plain = PLAIN_NUMBER[mark or "."].fullmatch
    numeric = {
        k
        for k, column in enumerate(columns)
        if all(plain(c.strip()) or is_blank(c) for c in column)
    }
    if mark is None and delimiter == ";":  # 1.234 could be a thousand, which only its text shows
        numeric = set()
    return _Layout(header, head[header.first][0], classifier, Notation(mark, delimiter), numeric)


def _header_notes(head: list[Row], header: Header) -> list[Diagnosis]:
    above = [
        row
        for k, row in enumerate(head[: header.first])
        if k not in (*header.rows, header.doubtful)
    ]
    notes = skipped([number for number, _ in above], "a title, comments, units or codes")
    if sum(sum(map(is_number, cells)) > max(1, len(cells) / 2) for _, cells in above) >= 10:
        notes.append(_table_above(head[min(header.rows, default=header.first)][0]))
    if header.doubtful is not None:
        role = "the header" if header.doubtful in header.rows else "codes, and skipped"
        message = (
            f"Line {head[header.doubtful][0]} holds whole numbers unlike those below it, so it "
            f"was taken for {role}. If it is data, write it with decimals."
        )
        notes.append(warning("reading", message))
    if len(header.rows) > 1:
        numbers = [head[k][0] for k in header.rows]
        notes.append(note("reading", f"Joined {lines(numbers)} into the columns' names."))
    if not header.rows:
        message = "There is no header, so the columns are named x0, x1 and so on."
        notes.append(note("reading", message))
    return notes


def _body(source: Sheet, layout: _Layout) -> Body:
    rows, blocks = source.start()
    body = Body(layout.classifier, layout.header.names)
    bulk = blocks and _Bulk(blocks, layout.classifier, layout.notation.mark or ".", layout.numeric)
    careful_until = layout.start + FOOT
    for number, cells in rows:
        if number >= layout.start:
            body.add(number, cells, rows)
        if body.ended:
            break
        if bulk and number >= careful_until and body.is_settled:
            careful_until = bulk.take(body)
    body.finish()
    if not body.length:
        raise InputError("It has a header, but no rows under it.", kind="reading")
    return body


def _named_columns(body: Body, header: Header, notes: list[Diagnosis]) -> dict[str, int]:
    """The name and place of each column that holds anything."""
    names = header.names
    hollow = [k for k, pieces in enumerate(body.columns) if is_empty(pieces, UNCOMPUTED)]
    if empty := [names[k] or k + 1 for k in hollow if is_empty(body.columns[k])]:
        message = about(empty, "Left out the empty [column|columns] {}.", 99)
        notes.append(note("reading", message, [name for name in empty if isinstance(name, str)]))
    if uncomputed := [names[k] or k + 1 for k in hollow if not is_empty(body.columns[k])]:
        message = (
            f"Left out the columns {listed(uncomputed, 99)}: they hold formulas with no stored "
            "values. Open the workbook in a spreadsheet program, and save it."
        )
        if len(hollow) == len(names):
            raise InputError(message, kind="values")
        notes.append(warning("reading", message))
    filled = sorted(set(range(len(names))).difference(hollow))
    kept = []
    for place, k in enumerate(filled):
        stand_in = f"x{place}" if not header.rows or place > 0 else INDEX
        kept.append(names[k] or stand_in)
    return dict(zip(distinct_names(kept, notes), filled, strict=True))


class _Bulk:
    """The quick way through a text: whole blocks of lines, where every row is seen to be plain.

    A block that holds anything else is halved, and a small one is left to the careful way, row by
    row. So the two ways give one answer, and an odd row costs only the time of its neighbours.
    `numeric` are the columns guessed to hold plain numbers with the decimal `mark`.
    """

    def __init__(
        self, lines: Blocks, classifier: Classifier, mark: str, numeric: Collection[int]
    ) -> None:
        self._lines, self._classifier, self._mark = lines, classifier, mark
        # A blank is left to the parser only once its column has shown it, so that it gets its note.
        self._blanks = {k: {""} for k in numeric}
        self._learned = 0  # pieces
        self._scale = min(
            1 + classifier.profile.width // 200, 8
        )  # each column has a cost per block

    def take(self, body: Body) -> int:
        """Add blocks to the body while they are plain. Return the line up to which to go by rows."""
        size, grows = _SMALLEST * self._scale, True
        while True:
            block = self._lines.peek(size)
            # The last lines may be the table's foot, so they are checked, but left for later.
            end = len(block.rsplit("\n", FOOT + 1)[0]) + 1
            if pieces := self._plain_pieces(block, body):
                body.pack()
                body.extend([_without_foot(piece) for piece in pieces])
                self._lines.skip(end, len(pieces[0]) - FOOT)
                size = min(4 * size, _LARGEST * self._scale) if grows else size
            elif len(block) > 2 * _SMALLEST * self._scale and block.count("\n") > 4 * FOOT:
                size, grows = min(size, len(block)) // 4, False
            elif grows and len(block) >= size and block.count("\n") <= 2 * FOOT:
                size *= 2  # the lines are long
            else:
                return self._lines.number + max(block.count("\n"), FOOT)

    def _plain_pieces(self, block: str, body: Body) -> list[Piece] | None:
        if len(block.split("\n", 2 * FOOT + 1)) <= 2 * FOOT + 1:
            return None
        self._learn_blanks(body)
        width = self._classifier.profile.width
        pieces = self._lines.parse(block, width, self._mark, self._blanks)
        if pieces is None:
            return None
        if len(suspects := np.flatnonzero(~self._evidently_plain(pieces))):
            lines = block.split("\n")
            rows = self._lines.split({lines[k] for k in suspects})
            if any(self._classifier.kind(cells) is not Kind.PLAIN for cells in rows):
                return None
        return pieces

    def _learn_blanks(self, body: Body) -> None:
        for k, blanks in self._blanks.items():
            for piece in body.columns[k][self._learned :]:
                if not is_parsed(piece):
                    blanks.update(filter(is_blank, piece.tolist()))
        self._learned = len(body.columns[0])

    def _evidently_plain(self, pieces: list[Piece]) -> Bools:
        """Rows that the classifier would find plain. It must be asked about the others."""
        classifier, profile = self._classifier, self._classifier.profile
        lead = pieces[profile.lead]
        if isinstance(lead, np.ndarray):
            plain = ~np.isnan(lead)
            # A blank leads no comment and no total, but may lead the header again.
            harmless = np.full(len(lead), not classifier.has_blank_header)
        else:
            plain = ((lead >= "0") & (lead < ":")).to_numpy(dtype=bool, copy=True)  # a digit first
            if profile.lead in profile.keys and not plain.all():
                plain |= lead.str.match(STARTS_AS_DATE).to_numpy(dtype=bool)
            codes, distinct = pd.factorize(lead[~plain])
            cells = [cell.strip() for cell in distinct.tolist()]
            harmless = plain.copy()
            harmless[~plain] = ~np.array([*map(classifier.warns, cells)], dtype=bool)[codes]
            plain[~plain] = np.array([*map(classifier.vouches, cells)], dtype=bool)[codes]
        if plain.all():
            return plain
        if not profile.measured:
            filled = sum(
                np.asarray(p.str.strip() != "") for p in pieces if isinstance(p, pd.Series)
            )
            return plain | (harmless & (filled > 1))
        for k in profile.measured:
            if isinstance(values := pieces[k], np.ndarray):
                plain |= harmless & ~np.isnan(values)
        return plain


def _without_foot(piece: Piece) -> Piece:
    return piece[:-FOOT] if isinstance(piece, np.ndarray) else piece.iloc[:-FOOT]
