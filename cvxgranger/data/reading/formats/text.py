"""From a text file to its cells: find the delimiter, and split the lines at it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from cvxgranger._errors import InputError
from cvxgranger.data.reading.formats.decoding import chunks_of, find_encoding
from cvxgranger.data.reading.formats.lines import Lines
from cvxgranger.data.reading.rows import HEAD, Cells, Cursor, Row
from cvxgranger.data.reading.spelling import is_blank, is_number, is_stamp

_DELIMITERS = "\t;|, "  # a tie goes to the one least likely inside a field
_WORD = re.compile(r'"((?:[^"]|"")*)"|([^ \t\n]+)')


def read_text(path: Path, encoding: str | None) -> Cells:
    encoding, notes = find_encoding(path, encoding)
    head = Lines(chunks_of(path, encoding)).peek(2**20)
    hint = re.match(r'"?sep=(.)"?[,;\t]*\n', head)  # Excel's own way to name the delimiter
    delimiter = hint[1] if hint else _find_delimiter(list(islice(Lines(iter([head])), HEAD)))

    def start() -> Cursor:
        lines = Lines(chunks_of(path, encoding))
        return Cursor(rows_of(lines, delimiter), lines)

    return Cells(start, delimiter, notes)


def padding(delimiter: str) -> re.Pattern[str]:
    """A closing quote with spaces after it."""
    return re.compile(rf'"[ ]+(?={re.escape(delimiter)}|\n|$)')


def rows_of(lines: Lines, delimiter: str) -> Iterator[Row]:
    """Each record, with the number of the line on which it ends. "\\0" delimits nothing."""
    if delimiter == " ":
        for line in lines:
            words = [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
            yield lines.number, words
        return
    padded = padding(delimiter)
    unpadded = (padded.sub('"', line) if '" ' in line else line for line in lines)
    try:
        for cells in csv.reader(unpadded, delimiter=delimiter, skipinitialspace=True, strict=True):
            yield lines.number, cells
    except csv.Error as error:
        raise InputError(
            f"Line {lines.number} cannot be split into fields ({error}). The file is truncated, "
            "or has a stray quotation mark."
        ) from None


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
        width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        regular = [cells for cells in rows if len(cells) == width]
        if width < 2 or count < len(rows) * (0.7 if delimiter == " " else 0.5):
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
        scores[delimiter] += 3 * count / len(rows) + parsed
    return max(scores, key=scores.__getitem__)
