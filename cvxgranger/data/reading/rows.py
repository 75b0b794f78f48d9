"""What a format of cells hands to the layout."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from cvxgranger._diagnosis import Diagnosis
from cvxgranger.data.reading.formats.lines import Lines

Row = tuple[int, list[str]]  # a line's number, and its cells
DecimalMark = Literal[".", ","]

HEAD = 300  # the lines from which the delimiter and the layout are worked out


class Cursor(NamedTuple):
    """One pass through a table. Between two rows of a text, its lines may be taken in bulk."""

    rows: Iterator[Row]
    lines: Lines | None = None


class Cells(NamedTuple):
    start: Callable[[], Cursor]
    delimiter: str  # also a hint at the decimal mark
    diagnoses: list[Diagnosis]
