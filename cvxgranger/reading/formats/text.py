"""From a text file to its cells: find the delimiter, and split the lines at it."""

import re
from itertools import islice
from pathlib import Path

from cvxgranger._base.errors import InputError
from cvxgranger.reading.formats.bulk import TextBlocks
from cvxgranger.reading.formats.decoding import chunks_of, find_encoding
from cvxgranger.reading.formats.lines import Lines, rows_of
from cvxgranger.reading.rows import FEW, HEAD, Cells, Cursor, usual_width
from cvxgranger.reading.spelling import is_blank, is_number, is_stamp

_DELIMITERS = "\t;|, "  # a tie goes to the one least likely inside a field


def read_text(path: Path, encoding: str | None) -> Cells:
    encoding, notes = find_encoding(path, encoding)
    head = Lines(chunks_of(path, encoding)).peek(2**20)
    hint = re.match(r'"?sep=(.)"?[,;\t]*\n', head)  # Excel's own way to name the delimiter
    delimiter = hint[1] if hint else _find_delimiter(list(islice(Lines(iter([head])), HEAD)))

    def start() -> Cursor:
        lines = TextBlocks(chunks_of(path, encoding), delimiter)
        return Cursor(rows_of(lines, delimiter), lines)

    return Cells(start, delimiter, notes)


def _is_one_column(rows: list[list[str]], delimiter: str) -> bool:
    """One name above decimal commas, or above labels with spaces, only looks like several columns."""
    header, *body = rows
    firsts = [cells[0] for cells in body[:8]]
    numbered = any(firsts == [str(k + start) for k in range(len(firsts))] for start in (0, 1))
    if len(header) > 1 or numbered:
        return False
    if delimiter == ",":
        return all(is_number(cell) or is_blank(cell) for cell in map(",".join, body))
    numbers = (cell for cells in body[-9:] for cell in cells if "." in cell or cell == cells[-1])
    return delimiter == " " and not any(map(is_number, numbers))


def _find_delimiter(lines: list[str]) -> str:
    """The one that cuts most lines into equally many fields, and most of those into values."""
    scores = {"\0": -1.0}
    for delimiter in _DELIMITERS:
        try:
            rows = [cells for _, cells in rows_of(Lines(iter(lines)), delimiter) if any(cells)]
            parsed = True
        except InputError:
            rows = [line.split(delimiter) for line in lines if line.strip()]
            parsed = False
        width = usual_width(rows)
        regular = [cells for cells in rows if len(cells) == width]
        if width < 2:
            continue
        share = len(regular) / len(rows)
        if 1 < len(regular) < FEW and delimiter != " ":
            share = max(share, width * len(regular) / sum(map(len, rows)))
        if share < (0.7 if delimiter == " " else 0.5):
            continue
        if _is_one_column(rows, delimiter):
            continue
        sample = [cell for cells in regular[-20:] for cell in cells[:50]]
        # Spaces also pad fields, and commas also split numbers, so those two must do clearly better.
        handicap = {" ": 0.6, ",": 0.4}.get(delimiter, 0)
        stray = sum(bool(re.search("[;\t]|^,|,$", cell.strip())) for cell in sample) / len(sample)
        scores[delimiter] = (
            sum(is_number(cell) or is_stamp(cell) for cell in sample) / len(sample)
            - handicap
            - stray / 3
        )
        cuts_the_header_too = len(regular) == len(rows) and delimiter != " "
        scores[delimiter] += 3 * share + parsed + cuts_the_header_too / 2
    return max(scores, key=scores.__getitem__)
