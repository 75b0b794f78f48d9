"""From a text file to its cells: find the delimiter, and split the lines at it.

_Lines are split one by one through `csv`, or many at once through pandas' compiled parser, if that
splits them just as `csv` would.
"""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._base.errors import InputError
from cvxgranger.reading.cells import (
    FEW,
    HEAD,
    Cursor,
    Piece,
    Row,
    Sheet,
    is_blank,
    is_number,
    is_stamp,
    usual_width,
)
from cvxgranger.reading.formats.decoding import chunks_of, find_encoding

_DELIMITERS = "\t;|, "  # a tie goes to the one least likely inside a field
_WORD = re.compile(r'"((?:[^"]|"")*)"|([^ \t\n]+)')


def read_text(path: Path, encoding: str | None) -> Sheet:
    encoding, notes = find_encoding(path, encoding)
    head = _Lines(chunks_of(path, encoding)).peek(2**20)
    hint = re.match(r'"?sep=(.)"?[,;\t]*\n', head)  # Excel's own way to name the delimiter
    delimiter = hint[1] if hint else _find_delimiter(list(islice(_Lines(iter([head])), HEAD)))

    def start() -> Cursor:
        lines = _TextBlocks(chunks_of(path, encoding), delimiter)
        return Cursor(_rows_of(lines, delimiter), lines)

    return Sheet(start, delimiter, notes)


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
            rows = [cells for _, cells in _rows_of(_Lines(iter(lines)), delimiter) if any(cells)]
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


class _Lines:
    """`chunks` each end at a line's end. `number` is that of the last line taken."""

    def __init__(self, chunks: Iterator[str]) -> None:
        self.number = 0
        self._chunks = chunks
        self._text = ""
        self._place = 0

    def __iter__(self) -> "_Lines":
        return self

    def __next__(self) -> str:
        line = self.peek(1)
        if not line:
            raise StopIteration
        self.skip(len(line), 1)
        return line

    def peek(self, size: int) -> str:
        """The next whole lines, of at least `size` characters if so many are left."""
        while len(self._text) - self._place < size and (chunk := next(self._chunks, "")):
            self._text, self._place = self._text[self._place :] + chunk, 0
        end = self._text.find("\n", self._place + size - 1) + 1
        return self._text[self._place : end or None]

    def skip(self, characters: int, lines: int) -> None:
        self._place += characters
        self.number += lines


def _padding(delimiter: str) -> re.Pattern[str]:
    """A closing quote with spaces after it."""
    return re.compile(rf'"[ ]+(?={re.escape(delimiter)}|\n|$)')


def _rows_of(lines: _Lines, delimiter: str) -> Iterator[Row]:
    """Each record, with the number of the line on which it ends. "\\0" delimits nothing."""
    if delimiter == " ":
        for line in lines:
            words = [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
            yield lines.number, words
        return
    padded = _padding(delimiter)
    unpadded = (padded.sub('"', line) if '" ' in line else line for line in lines)
    try:
        for cells in csv.reader(unpadded, delimiter=delimiter, skipinitialspace=True, strict=True):
            yield lines.number, cells
    except csv.Error as error:
        raise InputError(
            f"Line {lines.number} cannot be split into fields ({error}). The file is truncated, "
            "or has a stray quotation mark.",
            kind="reading",
        ) from None


class _TextBlocks(_Lines):
    """The `Blocks` of a delimited text."""

    def __init__(self, chunks: Iterator[str], delimiter: str) -> None:
        super().__init__(chunks)
        self._delimiter = delimiter

    def parse(
        self, block: str, width: int, mark: str, blanks: Mapping[int, Collection[str]]
    ) -> list[Piece] | None:
        return _columns(block, self._delimiter, width, mark, blanks)

    def split(self, lines: Iterable[str]) -> Iterator[list[str]]:
        ended = _Lines(line + "\n" for line in lines)
        return (cells for _, cells in _rows_of(ended, self._delimiter))


def _columns(
    block: str, delimiter: str, width: int, mark: str, blanks: Mapping[int, Collection[str]]
) -> list[Piece] | None:
    if delimiter == "\0":
        delimiter = "\x01"  # pandas needs one; a line that holds it is then too wide
    if not delimiter.isascii():
        return None
    is_quoted = '"' in block
    if is_quoted and delimiter != " " and '" ' in block and _padding(delimiter).search(block):
        return None
    # A first row of our own sets the width, and keeps text as text more quickly than a dtype does.
    model = delimiter.join("0" if k in blanks else "x" for k in range(width))
    content = f"{model}\n".encode() + block.encode()
    lines = _count("\n", content)
    # pandas refuses a long row, but fills a short one in silence. The delimiters' count gives that
    # away, or if not all of them delimit, one more cell at the end of each line.
    is_simple = not is_quoted and delimiter != " "
    if is_simple and _count(delimiter, content) != lines * (width - 1):
        return None
    if not is_simple:
        content = content.replace(b"\n", f"{delimiter}0\n".encode())
        if not _quotes_enclose_cells(content, delimiter):
            return None
    try:
        table = _parse(
            content, delimiter, decimal=mark, na_values={k: [*blanks[k]] for k in blanks}
        )
    except (ValueError, OverflowError):
        return None
    if len(table) != lines or not (is_simple or table[width].dtype.kind == "i"):
        return None
    columns = dict(table.items())
    if wordy := [k for k in blanks if columns[k].dtype.kind not in "if"]:
        columns.update(_parse(content, delimiter, usecols=wordy, dtype=str).items())
    return [
        columns[k].to_numpy()[1:] if columns[k].dtype.kind in "if" else columns[k].iloc[1:]
        for k in range(width)
    ]


def _count(character: str, content: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(content, dtype=np.uint8) == ord(character)))


def _parse(content: bytes, delimiter: str, **options: Any) -> pd.DataFrame:
    return pd.read_csv(
        io.BytesIO(content),
        sep=r"\s+" if delimiter == " " else delimiter,
        header=None,
        engine="c",
        low_memory=False,
        skipinitialspace=True,
        skip_blank_lines=False,
        keep_default_na=False,
        **_exact_floats(),
        **options,
    )


@cache
def _exact_floats() -> dict[str, Any]:
    """Older pandas counts leading zeros among its 17 digits, unless it is told to be exact."""
    small = "0.00000000000000000001234"
    exact = pd.read_csv(io.StringIO(f"x\n{small}"))["x"][0] == float(small)
    return {} if exact else {"float_precision": "round_trip"}


def _quotes_enclose_cells(content: bytes, delimiter: str) -> bool:
    """Whether each quote opens a cell, closes one or is doubled. On others, parsers disagree."""
    codes = np.frombuffer(content, dtype=np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    is_border = np.zeros(256, dtype=bool)
    is_border[list(f'{delimiter}\n"'.encode())] = True
    opening, closing = quotes[0::2], quotes[1::2]
    if len(opening) != len(closing) or not is_border[codes[closing + 1]].all():
        return False
    before = opening - 1
    if delimiter != " ":
        before -= codes[before] == ord(" ")
        if ((codes[before] == ord('"')) & (before < opening - 1)).any():
            return False
    return bool(is_border[codes[before]].all())
