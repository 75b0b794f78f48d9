"""A long text, line by line or block by block, with little of it in memory."""

from collections.abc import Iterator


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
