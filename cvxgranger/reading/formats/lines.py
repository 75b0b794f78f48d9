"""A long text line by line, with little of it in memory, and the cells of each line."""

import csv
import re
from collections.abc import Iterator

from cvxgranger._base.errors import InputError
from cvxgranger.reading.rows import Row

_WORD = re.compile(r'"((?:[^"]|"")*)"|([^ \t\n]+)')


class Lines:
    """`chunks` each end at a line's end. `number` is that of the last line taken."""

    def __init__(self, chunks: Iterator[str]) -> None:
        self.number = 0
        self._chunks = chunks
        self._text = ""
        self._place = 0

    def __iter__(self) -> "Lines":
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
            "or has a stray quotation mark.",
            kind="reading",
        ) from None
