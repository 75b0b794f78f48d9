"""What a format of cells hands to the layout."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Literal, NamedTuple, Protocol

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis

Piece = np.ndarray | pd.Series  # of one column: numbers, or its cells as text
Row = tuple[int, list[str]]  # a line's number, and its cells
DecimalMark = Literal[".", ","]

HEAD = 300  # the lines from which the delimiter and the layout are worked out
FEW = 10  # rows, which titles and footnotes may outnumber


class Blocks(Protocol):
    """The lines after the last row taken, many at a time. `number` is that row's line."""

    number: int

    def peek(self, size: int) -> str: ...

    def skip(self, characters: int, lines: int) -> None: ...

    def split(self, lines: Iterable[str]) -> Iterator[list[str]]: ...

    def parse(
        self, block: str, width: int, mark: str, blanks: Mapping[int, Collection[str]]
    ) -> list[Piece] | None:
        """The columns of these lines, or None unless each line is one record of `width` cells.

        A column in `blanks` comes as numbers if it holds only plain ones and the blanks given for it.
        """


class Cursor(NamedTuple):
    """One pass through a table. Between two rows of a text, its lines may be taken in bulk."""

    rows: Iterator[Row]
    blocks: Blocks | None = None


class Cells(NamedTuple):
    start: Callable[[], Cursor]
    delimiter: str  # also a hint at the decimal mark
    diagnoses: list[Diagnosis]


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells in a row, or among few rows, the one that holds most cells."""
    counts = Counter(map(len, rows))
    width = max(counts, key=lambda size: (counts[size], size), default=0)
    if counts[width] >= FEW:
        return width
    broad = (size for size in counts if size > 2 * width and counts[size] > 1)
    return max([width, *broad], key=lambda size: size * counts[size])
